"""Which format a file has, and which reader. Content decides; the name only breaks ties."""

from __future__ import annotations

import re
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.line_columns import line_columns
from eulerstr_spark.readers.schema.names import heads_edge_list
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import TextFile

if TYPE_CHECKING:
    from eulerstr_spark.routes.maps.hook import MapReaders

READERS = {
    "csv": "delimited.DelimitedFile",
    "markdown": "delimited.markdown.MarkdownFile",
    "parquet": "columnar.parquet.ParquetFile",
    "orc": "columnar.OrcFile",
    "feather": "columnar.FeatherFile",
    "graphml": "graphml.GraphmlFile",
    "gexf": "gexf_gml.GexfFile",
    "gml": "gexf_gml.GmlFile",
    "dot": "dot.DotFile",
    "pajek": "pajek.PajekFile",
    "tntp": "tntp.TntpFile",
    "json": "json_document.JsonFile",
    "jsonl": "json_lines.JsonLinesFile",
    "adjlist": "adjacency_list.AdjacencyListFile",
    "sif": "adjacency_list.SifFile",
    "arrows": "arrows.ArrowsFile",
    "dimacs": "dimacs_metis.DimacsFile",
    "metis": "dimacs_metis.MetisFile",
    "matrix": "matrices.AdjacencyMatrixFile",
    "mtx": "matrices.MatrixMarketFile",
}
"""Each name that --format takes, and its reader, which is imported only if it is needed."""
MAPS = ("gpkg", "shp", "osm", "geojson", "overpass", "gpx", "kml", "wkt")
WORKBOOK = "xlsx"  # A sheet becomes one of the above before it is read.

_DELIMITED = "csv"
_HEADER_AND_CELL = re.compile(rb'([\w "]+(?:[,;\t][\w "]*)+)\r?\n"?([\w ]*)')


def open_file(text: TextFile, options: ReadOptions, first: EdgeFile | None) -> EdgeFile | None:
    """Detect a file's format and return its reader, or None if the file is blank.

    ``first`` is the input's first file, when this is a later part.
    """
    text, options, is_sheet = _unwrap(text, options)
    name = detect_format(text, options, type(first) if first else None)
    if name is None:
        return None
    if first and reader(name) is not type(first):
        raise InputError(
            f"{text.label}: this is {reader(name).title}, but {first.label} is {first.title}; "
            "a glob can choose among a folder's files"
        )
    file = reader(name)(text, options, first)
    file.points_are_decimal |= is_sheet
    file.require_edges()
    return file


def detect_format(
    text: TextFile, options: ReadOptions, earlier: type[EdgeFile] | None = None
) -> str | None:
    """Return the format's name, or None if the file is blank. The surest tests come first.

    They are the first bytes, the first words, and the form of the lines. After each, formats that
    are known but not read are refused by name. What remains is delimited text.
    """
    if options.format:
        is_binary = text.magic and not reader(options.format).is_text
        return options.format if is_binary or text.start else None
    if _starts_with_edge_header(text):  # The commonest case needs no other test.
        return _DELIMITED
    from eulerstr_spark.readers.formats import signatures

    if name := next((name for name, fits in signatures.MAGIC.items() if fits(text)), None):
        return name
    signatures.refuse_by_magic(text)
    if not text.start:
        return None
    if name := next((name for name, fits in signatures.SIGNATURES.items() if fits(text)), None):
        return name
    signatures.refuse_by_signature(text)
    if earlier is reader(_DELIMITED):  # a few rows may take any shape by chance
        return _DELIMITED
    for name in signatures.WITHOUT_SIGNATURE:
        if reader(name).has_shape(text, options):
            return name
    if options.delimiter is None:
        signatures.refuse_by_lines(text)
    return _DELIMITED


def reader(name: str) -> type[EdgeFile]:
    if name in MAPS:
        return maps().READERS[name]
    module, _, kind = READERS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)


def maps() -> MapReaders:
    """Load the readers of maps. This is the only way from the readers to the package ``routes``."""
    from eulerstr_spark.routes.maps.hook import MapReaders

    return MapReaders()


def choose_reading(file: EdgeFile, sample: Rows, options: ReadOptions) -> ReadOptions | None:
    """Return None for a map, and otherwise the options by which the edge list is read."""
    has_ends = file.endpoints or options.src or options.dst
    columns = [] if file.is_map or has_ends else line_columns(sample)
    if file.is_map or columns:
        return maps().choose_reading(file, sample, columns, options)
    file.refuse_options_except("src", "dst", "bipartite", read_as="an edge list")
    return options


def _starts_with_edge_header(text: TextFile) -> bool:
    """Test for a first line that names the endpoints, and is not the header of a matrix."""
    lines = _HEADER_AND_CELL.match(text.magic)
    if not lines or text.is_archive:
        return False
    names = re.split("[,;\t]", lines[1].decode().replace('"', ""))
    return lines[2].decode() not in names and heads_edge_list(names)


def _unwrap(text: TextFile, options: ReadOptions) -> tuple[TextFile, ReadOptions, bool]:
    """Take the graph out of an archive, or a sheet out of a workbook, and say if it is a sheet."""
    if text.is_archive:
        from eulerstr_spark.readers.formats import containers, signatures, workbooks

        signatures.refuse_by_magic(text)
        if not containers.is_workbook(text):
            text = containers.unpack_graph(text)
        if containers.is_workbook(text):
            given = None if options.format == WORKBOOK else options.format
            as_text = replace(options, format=given, delimiter="tab")
            return workbooks.sheet_as_text(text, options), as_text, True
    if options.sheet is not None or options.format == WORKBOOK:
        raise InputError(f"{text.label}: not an .xlsx workbook, which the options ask for")
    return text, options, False
