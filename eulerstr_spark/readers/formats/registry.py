"""The name of each format for --format, and its reader. Detection tries them in this order.

A reader is imported only when detection reaches it, which spares the commonest inputs the rest.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerstr_spark.readers.formats.edge_file import EdgeFile

READERS = {
    "parquet": "readers.formats.columnar.parquet.ParquetFile",
    "orc": "readers.formats.columnar.orc.OrcFile",
    "feather": "readers.formats.columnar.feather.FeatherFile",
    "gpkg": "routes.maps.gis.GeoPackageFile",
    "shp": "routes.maps.gis.Shapefile",
    "osm": "routes.maps.osm.OsmFile",
    "geojson": "routes.maps.geojson.GeoJsonFile",
    "overpass": "routes.maps.overpass.OverpassFile",
    "gpx": "routes.maps.tracks.GpxFile",
    "kml": "routes.maps.tracks.KmlFile",
    "wkt": "routes.maps.tables.WktFile",
    "graphml": "readers.formats.graph_languages.graphml.GraphmlFile",
    "gexf": "readers.formats.graph_languages.gexf.GexfFile",
    "gml": "readers.formats.graph_languages.gml.GmlFile",
    "dot": "readers.formats.graph_languages.dot.DotFile",
    "pajek": "readers.formats.graph_languages.pajek.PajekFile",
    "tntp": "readers.formats.edge_lists.tntp.TntpFile",
    "mtx": "readers.formats.matrices.matrix_market.MatrixMarketFile",
    "jsonl": "readers.formats.json.lines.JsonLinesFile",
    "json": "readers.formats.json.document.JsonFile",
    "markdown": "readers.formats.delimited.markdown.MarkdownFile",
    "sif": "readers.formats.edge_lists.sif.SifFile",
    "arrows": "readers.formats.edge_lists.arrows.ArrowsFile",
    "dimacs": "readers.formats.edge_lists.dimacs.DimacsFile",
    "metis": "readers.formats.edge_lists.metis.MetisFile",
    "adjlist": "readers.formats.edge_lists.adjacency_list.AdjacencyListFile",
    "matrix": "readers.formats.matrices.adjacency_matrix.AdjacencyMatrixFile",
    "csv": "readers.formats.delimited.DelimitedFile",
}
WORKBOOK = "xlsx"  # A sheet becomes one of the above before it is read.


def reader(name: str) -> type[EdgeFile]:
    module, _, kind = READERS[name].rpartition(".")
    return getattr(import_module(f"eulerstr_spark.{module}"), kind)
