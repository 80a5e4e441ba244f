"""How each format that is read begins. Detection tries each table from top to bottom.

The tests stand apart from the readers, so that a file loads only the reader that it needs.
"""

import json
import re
from collections.abc import Callable

from eulerstr_spark.readers.schema.names import named_endpoints
from eulerstr_spark.readers.text.text_file import START_BYTES, TextFile

Test = Callable[[TextFile], bool]

MARKDOWN_RULE = r"[ \t]*[|+]?[ :]*[-=]+[ :]*(?:[|+][ :]*[-=]+[ :]*)+[|+]?[ \t]*"
_DOT_COMMENTS = rb"(?:\s|//.*|#.*|/\*(?s:.*?)\*/)*+"
_JSON_LINE = rb'\{\s*["}]|\[\s*(?:["\[]|-?[\d.]+\s*,[^\[\n]*\][ \t]*(?:\n|\Z))'
_SECOND_JSON_VALUE = rb"[^\n]*[}\]][ \t]*\n\s*+[^,\]}]"
_FEATURE = rb'"type"\s*:\s*"Feature(Collection)?"'
_FEATURE_MEMBER = rb'"(features"\s*:\s*\[|geometry"\s*:\s*[{n])'
_BARE_GEOMETRY = (
    rb'"type"\s*:\s*"(GeometryCollection|(Multi)?LineString)"\s*,\s*"(coordinates|geometries)"'
    rb'|"coordinates"\s*:[^"]*"type"\s*:\s*"(Multi)?LineString"'
)
_OSM_ELEMENTS = (
    rb'"osm3s"\s*:\s*\{'
    rb'|"elements"\s*:\s*\[\s*\{(?!\s*"(?:data|group)")(?s:.*?)"type"\s*:\s*"(?:node|way|relation)"'
)
_OSM_MEMBER = rb'"(?:osm3s|lat|members)"\s*:|"nodes"\s*:\s*\[\s*-?\d'


def _bytes_match(pattern: bytes) -> Test:
    return lambda text: bool(re.match(pattern, text.magic, re.DOTALL))


def _text_matches(pattern: bytes) -> Test:
    return lambda text: bool(re.match(pattern, text.start, re.IGNORECASE))


def _has_xml_root(tag: str) -> Test:
    prolog = r"<\?.*?\?>|<!--(?s:.*?)-->|<!DOCTYPE[^\[>]*(?:\[(?s:.*?)\])?\s*>|\s"
    return _text_matches(rf"(?:{prolog})*+<(?:\w+:)?{tag}[\s/>]".encode())


def _is_parquet(text: TextFile) -> bool:
    if not (text.magic.startswith(b"PAR") or text.suffix == "parquet"):
        return False
    from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile

    return ParquetFile.has_magic(text)


def _is_orc(text: TextFile) -> bool:
    """Test for the magic word and binary data, since text may start with the gene ORC1."""
    return text.magic.startswith(b"ORC") and min(text.magic) < ord("\t")


def _is_geojson(text: TextFile) -> bool:
    """Test for features or a bare geometry, whose members may come in any order."""
    if not (opening := re.match(rb"[\s\x1e]*(\[\s*)?\{\s*", text.start)):
        return False
    has_features = re.search(_FEATURE, text.start) and re.search(_FEATURE_MEMBER, text.start)
    return bool(has_features or re.match(_BARE_GEOMETRY, text.start[opening.end() :]))


def _is_overpass(text: TextFile) -> bool:
    """Tell OpenStreetMap's JSON from Cytoscape's, which has a list of ``elements`` too."""
    patterns = (_OSM_MEMBER, _OSM_ELEMENTS)
    return text.start[:1] == b"{" and all(re.search(pattern, text.start) for pattern in patterns)


def _is_json_lines(text: TextFile) -> bool:
    """Test that a second value follows the first line, or that the only line is one edge."""
    if not re.match(_JSON_LINE, text.start):
        return False
    end = b""
    for chunk in text.chunks(START_BYTES):
        end = (end[-256:] + chunk.data).lstrip()
        if b"\n" in end.rstrip():
            return bool(re.match(_SECOND_JSON_VALUE, end))
    try:
        value = json.loads(text.start)
    except (ValueError, RecursionError):
        return False
    cells = list(value.values()) if isinstance(value, dict) else value
    ends = named_endpoints(list(value)) if isinstance(value, dict) else None
    cells = [cells[end] for end in ends] if ends else cells
    return bool(cells) and not any(isinstance(cell, dict | list) for cell in cells)


MAGIC: dict[str, Test] = {
    "parquet": _is_parquet,
    "orc": _is_orc,
    "feather": _bytes_match(rb"ARROW1\x00\x00|\xff{4}..\x00\x00"),
    "gpkg": _bytes_match(rb"SQLite format 3\0.{52}GP"),
    "shp": _bytes_match(rb"\0\0\x27\x0a\0{20}"),
    "osm": _bytes_match(rb"\0\0..\x0a\x09OSMHeader"),
}
"""The binary formats, by their first bytes."""

SIGNATURES: dict[str, Test] = {
    "osm": _text_matches(rb"(<\?xml[^>]*>\s*)?(<!--(?s:.*?)-->\s*)*+<osm[\s>]"),
    "geojson": _is_geojson,
    "overpass": _is_overpass,
    "gpx": _has_xml_root("gpx"),
    "kml": _has_xml_root("kml"),
    "wkt": _text_matches(
        rb'("?\w+"?\s*\n\s*)?"?(SRID=\d+;)?(MULTI)?LINESTRING[ZM ]*'
        rb'\([-+\d .,()e]*(\)"?[ \t]*\n|\Z)'
    ),
    "graphml": _has_xml_root("graphml"),
    "gexf": _has_xml_root("gexf"),
    "gml": _text_matches(rb'(?:#.*\s+|(?!graph\b)\w+[ \t]*(?:"[^"]*"|[\d.]+)\s+){0,50}+graph\s*\['),
    "dot": _text_matches(
        rb'%b(?:strict\s+)?(?:di)?graph\b%b(?:"(?:[^"\\]|\\.)*"|[^\s{,;"]+)?%b\{(?![\'}].)'
        % ((_DOT_COMMENTS,) * 3)
    ),
    "pajek": _text_matches(
        rb"(?:%.*\s+)*+\*(?:vertices\s+\d|network\b"
        rb"|(?:partition|vector|permutation)\b.*\s+(?:%.*\s+)*+\*vertices|(?:cluster|hierarchy)\s)"
    ),
    "tntp": _text_matches(
        rb"(?:~.*\s+|<[\w ]+>.*\s+){0,50}?<(?:NUMBER OF (?:ZONES|NODES|LINKS)|END OF METADATA)>"
    ),
    "mtx": _text_matches(rb"%\s?MatrixMarket|(?s:.*?)%%\s?MatrixMarket"),
    "jsonl": _is_json_lines,
    "json": _text_matches(
        rb'(//.*\s+|```.*\s+)?(\[\s*)*(\{\s*["}]|\[\s*([\["\]]|-?[\d.]+\s*,.*\]\s*[,\]]))|\[\s*\['
    ),
    "markdown": _text_matches(rf"(?:[^|\n]*\n){{0,30}}.*\|.*\n{MARKDOWN_RULE}(?:\n|\Z)".encode()),
}
"""The formats of text, by their first words in any letter case."""

WITHOUT_SIGNATURE = ("mtx", "sif", "arrows", "dimacs", "metis", "adjlist", "matrix")
"""The formats that only the form of their lines may give away. Each reader has ``has_shape``."""
