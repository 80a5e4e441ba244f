"""How each known format begins, whether it is read or not. Each table is tried from the top.

A format that is not read is refused by name, so that it cannot pass for delimited text. The tests
stand apart from the readers, so that a file loads only the reader that it needs.
"""

import json
import re
from collections.abc import Callable
from itertools import product

from eulerstr_spark.core.errors import InputError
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
_WKT_TYPE = rb"(?:(?:MULTI)?(?:LINESTRING|POLYGON|POINT)|GEOMETRYCOLLECTION)[ZM ]*"
_OSM_MEMBER = rb'"(?:osm3s|lat|members)"\s*:|"nodes"\s*:\s*\[\s*-?\d'
_VERTEX = re.compile("[0-9]{1,18}")
_JUDGED_LINES = 500


_AS_TABLE = "save its edges as CSV or Parquet"
_AS_GRAPH = "save the graph as GraphML or as an edge list"
_NO_GRAPH = "it holds no list of edges"
_UNPACK = "unpack it first"
_AS_MAP = "convert it to GeoJSON or GeoPackage, with QGIS or `ogr2ogr`"
_AS_GPX = "export it as GPX, or convert it with GPSBabel"
_AS_OSM = "convert it with `osmium cat FILE -o map.osm.pbf`"
_AS_LINES = "save its lines as a table with the columns x1, y1, x2 and y2, or as WKT"
_SEQUENCES = "it holds sequences, which `eulerstr tigs` reads"
_AS_TIGS = f"`eulerstr tigs` reads its sequences; to tour its links, {_AS_TABLE}"
_GEODA = "GeoDa's GAL or GWT"
_UNSAFE = "loading one can run code, so " + _AS_GRAPH

_REFUSED_MAGIC = [
    ("a 7z or RAR archive", rb"7z\xbc\xaf|Rar!\x1a", _UNPACK),
    ("LZ4 or Snappy data", rb"\x04\x22\x4d\x18|\xff\x06\x00\x00sNaPpY", _UNPACK),
    ("an .xls or encrypted workbook", rb"\xd0\xcf\x11\xe0", "save it as plain .xlsx or CSV"),
    ("an OpenDocument file", rb"PK\x03\x04(?s:.{26})mimetype", "save it as .xlsx or CSV"),
    ("a Python pickle", rb"\x80[\x02-\x05]", _UNSAFE),
    ("an SQLite database", rb"SQLite format 3\x00", f"{_AS_TABLE}; if it is SpatiaLite, {_AS_MAP}"),
    ("a FIT activity", rb"[\x0c\x0e](?s:.{7})\.FIT", _AS_GPX),
    ("FlatGeobuf", rb"fgb\x03fgb", _AS_MAP),
    ("OpenStreetMap's O5M", rb"\xff\xe0\x04o5[mc]2", _AS_OSM),
    ("a DWG drawing", rb"AC10\d\d\x00", f"save it as DXF, and {_AS_MAP}"),
    ("a TIFF picture", rb"II\*\x00|MM\x00\*", _NO_GRAPH),
    ("an HDF5 file", rb"\x89HDF", _AS_TABLE),
    ("a NumPy array", rb"\x93NUMPY", _AS_TABLE),
    ("an Avro file", rb"Obj\x01", _AS_TABLE),
    ("a Stata file", rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00", _AS_TABLE),
    ("a MATLAB file", rb"MATLAB \d\.\d MAT", _AS_TABLE),
    ("an R data file", rb"RD[XA][23]\n|X\n\x00\x00\x00", _AS_TABLE),
    (
        "TinkerPop's GraphSON",
        rb'\s*[\[{](?s:.*)("(outE|inE)"\s*:\s*\{|"@type"\s*:\s*"(g|tinker):)',
        _AS_GRAPH,
    ),
    ("a PDF document", rb"%PDF-\d", _NO_GRAPH),
    ("a PNG, JPEG or GIF picture", rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", _NO_GRAPH),
]
_PROLOG = rb"(?:<\?.*?\?>\s*|<!--(?s:.*?)-->\s*)*+"
_REFUSED_SIGNATURES = [
    ("an SVG drawing", _PROLOG + rb"<(!DOCTYPE )?svg\b", _AS_LINES),
    (
        "an HTML page",
        _PROLOG + rb"<(!DOCTYPE )?(html|table|head|body|div|style)[ >]",
        f"if a download gave it, fetch the raw file; or {_AS_TABLE}",
    ),
    ("a TCX activity", _PROLOG + rb"<TrainingCenterDatabase\b", _AS_GPX),
    ("a list of changes to OpenStreetMap", _PROLOG + rb"<osmChange\b", "use a whole extract"),
    (
        "a map server's error report",
        _PROLOG + rb"<(\w+:|Service)?ExceptionReport\b",
        "download it again",
    ),
    ("Geography Markup Language", _PROLOG + rb"<[^>]*opengis\.net/(gml|wfs)", _AS_MAP),
    ("a SUMO network", _PROLOG + rb"<net\s", "save its edges as CSV, with SUMO's `xml2csv.py`"),
    (
        "a MATSim network",
        _PROLOG + rb"<(!DOCTYPE )?network[\s>]",
        "save its links as CSV, with from and to",
    ),
    ("XGMML", _PROLOG + rb"<graph\s[^>]*XGMML", "export it from Cytoscape as GraphML"),
    ("a draw.io diagram", _PROLOG + rb"<mx(file|GraphModel)\b", _AS_TABLE),
    (
        "XML, but not GraphML, GEXF, OpenStreetMap, GPX or KML",
        rb"<[?!]|<[\w:.-]+(\s+[\w:.-]+\s*=|>\s*\n?\s*<\w.*</|>\n)",
        _AS_TABLE,
    ),
    ("RDF", rb"@(prefix|base)\s.*<|<\w+:[^>\s]*>\s+<[^>\s]*>\s+.* \.\n", _AS_TABLE),
    (
        "a GFA assembly graph",
        rb"(#.*\n)*+(H\t\w\w:[AZif]:|S\t\S+\t(\*\t|[ACGTN]+\t\w\w:))",
        _AS_TIGS,
    ),
    ("FASTA", rb"(;.*\n)*+>.*\n+[A-Z*-]+(\n|\Z)", _SEQUENCES),
    ("FASTQ", rb"@.*\n[A-Z.]+\n\+", _SEQUENCES),
    ("graph6 or sparse6", rb">>(di)?(graph|sparse)6<<", _AS_GRAPH),
    ("LaTeX", rb"(%.*\n)*+\s*\\(begin|documentclass)\b", _AS_TABLE),
    ("NetworkX's network text", "╙──|╟──|╙$".encode() + rb"|\+-- ", _AS_GRAPH),
    (
        "a multiline adjacency list",
        rb"#.*\n# GMT (?s:.*?)\{.*\}\n"
        rb"|(#.*\n)*+(.+\W0\n)*+[^{\n]+\W\d+\n(\(.*\)|[^\s,;|]+)\W\{.*\}\n",
        _AS_GRAPH,
    ),
    ("GDF", rb"nodedef>", _AS_GRAPH),
    ("UCINET's DL", rb"dl[\s,]+n[rcm]?\s*=", _AS_GRAPH),
    ("Netdraw's VNA", rb"\*(node|tie) data", _AS_GRAPH),
    ("LEDA's format", rb"(#.*\n)*+LEDA\.GRAPH", _AS_GRAPH),
    ("Tulip's TLP", rb"\(tlp\s", _AS_GRAPH),
    ("TSPLIB", rb"NAME\s*:.*\n(.*\n){0,9}?DIMENSION\s*:", _AS_GRAPH),
    ("an arc-routing benchmark", rb"NOMBRE\s*:.*\n(.*\n){0,9}?\s*VERTICES\s*:", _AS_TABLE),
    (_GEODA, rb"0 \d+ \S*[a-z]\S* [a-z_]\S* *\n\s*\S+ +\S+( +[\d.e+-]+)? *\n", _AS_TABLE),
    ("SteinLib's STP", rb"33D32945", _AS_GRAPH),
    (
        "a Mermaid or PlantUML diagram",
        rb"(graph|flowchart) (TB|TD|BT|LR|RL)\b.*(\n.*){0,9}?--|@startuml",
        _AS_GRAPH,
    ),
    ("a DXF drawing", rb"(999\n.*\n\s*)*0\nSECTION\n", _AS_MAP),
    ("MapInfo's MIF", rb"version\s+\d+\s+charset\s", _AS_MAP),
    ("OpenStreetMap's OPL", rb"[nw]\d+ v\d+ d[VD] c\d", _AS_OSM),
    (
        "an EPANET or SWMM model",
        rb"(;.*\s+)*+\[(TITLE|JUNCTIONS)\]\s",
        "save the rows of [PIPES] or [CONDUITS], and any pumps and valves, as CSV",
    ),
    ("a MATPOWER case", rb"(%.*\s+)*+function\s+mpc\s*=", "save the rows of mpc.branch as CSV"),
    ("a part of a JSON object", rb'"\w+"\s*:\s*[\[{]', "put it between { and }"),
    ("a literal of a program", rb"([\w ]+=\s*)?\{\s*(['\"]).*?\2\s*:", "save it as JSON"),
    ("YAML", rb"%YAML|---\n(- |[\w-]+:)|!!python/", _AS_TABLE),
    ("an SQL script", rb"(--.*\s+)*+(create table|insert into|begin transaction;)", _AS_TABLE),
]
_REFUSED_LINES = [  # most lines have this form
    (
        "a GFA assembly graph",
        r"S\t\S+\t(\*|[ACGTN]+)(\t.*)?|L\t\S+\t[-+]\t\S+\t[-+]\t.*",
        _AS_TIGS,
    ),
    ("YAML or a list of settings", r"\s*(- [^-\d].*|[\w.-]+(:( .*)?| += .*))", _AS_TABLE),
    ("Python's print of tuples", r"\w*[(\[]+[^()\[\]]*,[^()\[\]]*[)\]]+,?|\w*\(?\[\(.*", _AS_TABLE),
    ("G-code", r"(N\d+ )?[GM]\d+( [A-Z]-?[\d.]+)* [XYZ]-?\d*\.\d*( [A-Z]-?[\d.]+)*", _AS_LINES),
    ("a Wavefront OBJ mesh", r"v[nt]?( +-?\d+\.[\de-]+){2,4}|f( +\d[\d/]*){3,}", _AS_TABLE),
]


def _bytes_match(pattern: bytes) -> Test:
    return lambda text: bool(re.match(pattern, text.magic, re.DOTALL))


def _text_matches(pattern: bytes) -> Test:
    return lambda text: bool(re.match(pattern, text.start, re.IGNORECASE))


def _has_xml_root(tag: str) -> Test:
    prolog = r"<\?.*?\?>|<!--(?s:.*?)-->|<!DOCTYPE[^\[>]*(?:\[(?s:.*?)\])?\s*>|\s"
    return _text_matches(rf"(?:{prolog})*+<(?:\w+:)?{tag}[\s/>]".encode())


def _is_parquet(text: TextFile) -> bool:
    """Test for the magic word and binary data, since text may start with the gene PAR1."""
    is_damaged = text.suffix == "parquet" and min(text.magic[:5], default=0) < ord("\t")
    return is_damaged or bool(re.match(rb"PAR[1E](?![\t -\xff])", text.magic))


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
    "osm": _text_matches(_PROLOG + rb"<osm[\s>]"),
    "geojson": _is_geojson,
    "overpass": _is_overpass,
    "gpx": _has_xml_root("gpx"),
    "kml": _has_xml_root("kml"),
    "wkt": _text_matches(
        rb'("?\w+"?\s*\n\s*)?"?(SRID=\d+;)?%b(\(([-+\d .,()e]|%b)*+("?[ \t]*\n|\Z)|EMPTY"?\s*\n)'
        % (_WKT_TYPE, _WKT_TYPE)
    ),
    "graphml": _has_xml_root("graphml"),
    "gexf": _has_xml_root("gexf"),
    "gml": _text_matches(rb'(?:#.*\s+|(?!graph\b)\w+[ \t]*(?:"[^"]*"|[\d.]+)\s+){0,50}+graph\s*\['),
    "dot": _text_matches(
        rb'%b(?:strict\s+)?(?:di)?graph\b%b(?:"(?:[^"\\]|\\.)*"|[^\s{,;"=]+)?%b\{(?![\'}].)'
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


def refuse_by_magic(text: TextFile) -> None:
    for name, pattern, advice in _REFUSED_MAGIC:
        if re.match(pattern, text.magic):
            raise _refusal(text, name, advice)


def refuse_json_map(text: TextFile, document: dict[str, object]) -> None:
    """Refuse the JSON of a map whose arcs or features would otherwise pass for edges."""
    if document.get("type") == "Topology":
        raise _refusal(text, "TopoJSON", _AS_MAP)
    if str(document.get("geometryType")).startswith("esriGeometry"):
        raise _refusal(text, "Esri's JSON", f"ask the server for f=geojson, or {_AS_MAP}")


def refuse_by_signature(text: TextFile) -> None:
    if text.suffix in ("gal", "gwt", "kwt"):
        raise _refusal(text, _GEODA, _AS_TABLE)
    for name, pattern, advice in _REFUSED_SIGNATURES:
        if re.match(pattern, text.start, re.IGNORECASE):
            raise _refusal(text, name, advice)


def refuse_by_lines(text: TextFile) -> None:
    every = text.start.decode(errors="replace").splitlines()
    lines = [line[:500] for line in every if line.strip() and line[0] not in "#%"][:100]
    for name, pattern, advice in _REFUSED_LINES:
        if 2 * sum(map(bool, map(re.compile(pattern).fullmatch, lines))) > len(lines):
            raise _refusal(text, name, f"{advice} (--format csv takes it as a table)")
    if _lists_by_line(rows := [line.replace(",", " ").split() for line in every[:_JUDGED_LINES]]):
        advice = " (--format csv takes it as one)" * (len({*map(len, rows[:-1])}) == 1)
        name = "a list of neighbours without each line's own vertex"
        raise _refusal(text, name, _AS_GRAPH + advice)
    like_edge_lists = {
        "LGL": text.suffix == "lgl" or _is_lgl(every),
        "the Trivial Graph Format": text.suffix == "tgf" or _is_tgf(every),
        "graph6 or sparse6": text.suffix in ("g6", "s6"),
    }
    for name in filter(like_edge_lists.get, like_edge_lists):
        raise _refusal(text, name, f"{_AS_GRAPH} (--format csv takes it as one)")


def _lists_by_line(rows: list[list[str]]) -> bool:
    """Test whether line i lists j just if line j lists i, perhaps after a count or the degrees."""
    words = [word for row in rows for word in row]
    if max(map(len, rows), default=0) < 3 or not all(map(_VERTEX.fullmatch, words)):
        return False
    for body, first in product((rows, rows[1:]), (0, 1)):
        has_degrees = all(int(row[0]) == len(row) - 1 for row in body[:-1] if row)
        listed = enumerate((row[has_degrees:] for row in body), first)
        last = first + len(body) - 1  # The sample may end within this line.
        arcs = {(own, int(word)) for own, row in listed if own < last for word in row}
        inner = {(src, dst) for src, dst in arcs if dst < last}
        if len(inner) >= 6 and all(src != dst and (dst, src) in inner for src, dst in inner):
            return True
    return False


def _is_lgl(lines: list[str]) -> bool:
    """Test for lines of ``# vertex``, each followed by its neighbours and perhaps weights."""
    heads = {line[2:] for line in lines if re.fullmatch(r"# \S+", line)}
    others = [line.split() for line in lines if line.strip() and line[2:] not in heads]
    is_listed = any(words[0] in heads for words in others) and lines[0][2:] in heads
    return len(heads) > 1 and is_listed and all(len(words) <= 2 for words in others)


def _is_tgf(lines: list[str]) -> bool:
    """Test for vertices, then a line of one ``#``, and then edges between those vertices."""
    if "#" not in lines[1:]:
        return False
    at = lines.index("#", 1)
    vertices = [line.split()[0] for line in lines[:at] if line.strip()]
    ends = {word for line in lines[at + 1 : -1] or lines[at + 1 :] for word in line.split()[:2]}
    return len(set(vertices)) == len(vertices) and bool(ends) and ends <= set(vertices) - {"#"}


def _refusal(text: TextFile, name: str, advice: str) -> InputError:
    return InputError(f"{text.label}: this is {name}, which is not read: {advice}")
