"""The name of each format for --format, and its reader. Detection tries them in this order.

A reader is imported only when detection reaches it, which spares the commonest inputs the rest.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerstr_spark.io.formats.edge_file import EdgeFile

READERS = {
    "parquet": "columnar.parquet.ParquetFile",
    "orc": "columnar.orc.OrcFile",
    "feather": "columnar.feather.FeatherFile",
    "gpkg": "maps.gis.GeoPackageFile",
    "shp": "maps.gis.Shapefile",
    "osm": "maps.osm.OsmFile",
    "geojson": "maps.geojson.GeoJsonFile",
    "overpass": "maps.overpass.OverpassFile",
    "gpx": "maps.tracks.GpxFile",
    "kml": "maps.tracks.KmlFile",
    "wkt": "maps.tables.WktFile",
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
WORKBOOK = "xlsx"  # A sheet becomes one of the above before it is read.


def reader(name: str) -> type[EdgeFile]:
    module, _, kind = READERS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)
