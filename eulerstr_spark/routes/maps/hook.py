"""What the readers load once a file or a table may be a map."""

from typing import ClassVar

from eulerstr_spark.routes.maps import detection, geojson, gis, lines, osm, overpass, tables, tracks
from eulerstr_spark.routes.maps.features import MapFile
from eulerstr_spark.routes.maps.source import MapSource


class MapReaders:
    READERS: ClassVar[dict[str, type[MapFile]]] = {
        "gpkg": gis.GeoPackageFile,
        "shp": gis.Shapefile,
        "osm": osm.OsmFile,
        "geojson": geojson.GeoJsonFile,
        "overpass": overpass.OverpassFile,
        "gpx": tracks.GpxFile,
        "kml": tracks.KmlFile,
        "wkt": tables.WktFile,
    }
    choose_reading = staticmethod(detection.choose_reading)
    open_map = MapSource
    parse_lines = staticmethod(lines.parse_lines)
