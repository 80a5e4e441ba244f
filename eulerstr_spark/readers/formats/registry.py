"""The name of each format for --format, and its reader, which is imported only if it is needed."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerstr_spark.readers.formats.edge_file import EdgeFile
    from eulerstr_spark.routes.maps.hook import MapReaders

READERS = {
    "parquet": "columnar.parquet.ParquetFile",
    "orc": "columnar.orc.OrcFile",
    "feather": "columnar.feather.FeatherFile",
    "graphml": "graph_languages.graphml.GraphmlFile",
    "gexf": "graph_languages.gexf.GexfFile",
    "gml": "graph_languages.gml.GmlFile",
    "dot": "graph_languages.dot.DotFile",
    "pajek": "graph_languages.pajek.PajekFile",
    "tntp": "edge_lists.tntp.TntpFile",
    "mtx": "matrices.matrix_market.MatrixMarketFile",
    "jsonl": "json.lines.JsonLinesFile",
    "json": "json.document.JsonFile",
    "markdown": "delimited.markdown.MarkdownFile",
    "sif": "edge_lists.sif.SifFile",
    "arrows": "edge_lists.arrows.ArrowsFile",
    "dimacs": "edge_lists.dimacs.DimacsFile",
    "metis": "edge_lists.metis.MetisFile",
    "adjlist": "edge_lists.adjacency_list.AdjacencyListFile",
    "matrix": "matrices.adjacency_matrix.AdjacencyMatrixFile",
    "csv": "delimited.DelimitedFile",
}
MAPS = ("gpkg", "shp", "osm", "geojson", "overpass", "gpx", "kml", "wkt")
WORKBOOK = "xlsx"  # A sheet becomes one of the above before it is read.


def reader(name: str) -> type[EdgeFile]:
    if name in MAPS:
        return maps().READERS[name]
    module, _, kind = READERS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)


def maps() -> MapReaders:
    """Load the readers of maps. This is the only way from the readers to the package ``routes``."""
    from eulerstr_spark.routes.maps.hook import MapReaders

    return MapReaders()
