"""Every format: its name for --format, and its reader in this folder. They are tried in order.

Nothing is imported until a file is read, so that ``--help`` can list the names at once.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eulerstr_spark.io.formats.edge_file import EdgeFile

READERS = {
    "parquet": "parquet.ParquetFile",
    "orc": "orc.OrcFile",
    "feather": "feather.FeatherFile",
    "gpkg": "maps.gis.GeoPackageFile",
    "shp": "maps.gis.Shapefile",
    "osm": "maps.osm.OsmFile",
    "geojson": "maps.geojson.GeoJsonFile",
    "overpass": "maps.overpass.OverpassFile",
    "gpx": "maps.tracks.GpxFile",
    "kml": "maps.tracks.KmlFile",
    "wkt": "maps.tables.WktFile",
    "graphml": "graphml.GraphmlFile",
    "gexf": "gexf.GexfFile",
    "gml": "gml.GmlFile",
    "dot": "dot.DotFile",
    "pajek": "pajek.PajekFile",
    "tntp": "tntp.TntpFile",
    "mtx": "matrix_market.MatrixMarketFile",
    "jsonl": "json_lines.JsonLinesFile",
    "json": "json_document.JsonFile",
    "markdown": "markdown.MarkdownFile",
    "sif": "sif.SifFile",
    "arrows": "arrows.ArrowsFile",
    "dimacs": "dimacs.DimacsFile",
    "metis": "metis.MetisFile",
    "adjlist": "adjacency_list.AdjacencyListFile",
    "matrix": "adjacency_matrix.AdjacencyMatrixFile",
    "csv": "delimited.DelimitedFile",
}
WORKBOOK, CATALOG_TABLE = "xlsx", "table"  # each becomes one of the above before it is read
FORMATS = (*READERS, WORKBOOK, CATALOG_TABLE)


def reader(name: str) -> type[EdgeFile]:
    module, _, kind = READERS[name].rpartition(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)
