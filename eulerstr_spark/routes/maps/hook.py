"""What the readers load once an input may be a map, and the decision whether it is one."""

from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.column_sample import FEW_ROWS
from eulerstr_spark.readers.schema.endpoints import choose_by_points
from eulerstr_spark.readers.schema.line_columns import LineEnds
from eulerstr_spark.readers.schema.names import named_endpoints
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.routes.maps import geojson, gis, lines, osm, tracks
from eulerstr_spark.routes.maps.features import MapFile, WktFile, table_features
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.osm import OsmFile
from eulerstr_spark.routes.maps.source import MapSource


def choose_reading(
    file: EdgeFile, sample: Rows, columns: list[str], options: ReadOptions
) -> ReadOptions | None:
    """Return None for a map, and otherwise options that name the two columns of endpoints.

    ``file`` is in a format of maps, or is a table that has lines in these ``columns``.
    """
    is_osm = isinstance(file, OsmFile)
    is_map = is_osm or not (options.src and options.dst)
    if columns and options.snap is None and options.crs is None:
        names = list(sample.columns)
        ends = named_endpoints(names) if file.named else None
        if ends and len(columns) == 1 and columns[0] in (names[end] for end in ends):
            pass  # The ids only look like lines.
        elif len(sample) and len(names) > 1:
            ends = choose_by_points(file, sample, options, file.notes, _line_ends(sample, columns))
        elif ends and names[ends[0]] in columns:
            ends = None
        if ends:
            is_map, options = False, replace(options, src=names[ends[0]], dst=names[ends[1]])
    if not is_map:
        file.refuse_options_except("src", "dst", "bipartite", read_as="an edge list")
        return options
    applicable = ("network", "snap") if is_osm else ("network", "snap", "crs")
    file.refuse_options_except(*applicable, read_as="a table of lines" if columns else file.title)
    return None


def _line_ends(sample: Rows, columns: list[str]) -> LineEnds:
    """Find where the first rows' lines start and end. Damage is left for the map's reader."""
    first = {name: sample.columns[name][:FEW_ROWS] for name in columns}
    rows = Rows(first, sample.label, sample.numbers[:FEW_ROWS], sample.unit)
    points = np.full((len(rows), 2, 2), np.nan)
    with suppress(InputError, ImportError):  # an edge list does not need the libraries for maps
        features = table_features(rows, columns)
        is_single = np.bincount(features.line_rows)[features.line_rows] == 1
        ends = features.lines.points[features.lines.ends][:, :, :2]
        points[features.line_rows[is_single]] = ends[is_single]
        return LineEnds(columns, points, _meet_only_at_ends(features.lines))
    return LineEnds(columns, points)


def _meet_only_at_ends(lines: Lines) -> bool:
    """Test that no line has a point on the inner part of another, where a map would cut that."""
    import shapely

    if not len(lines.points) or not np.isfinite(lines.points).all() or lines.sizes.min() < 2:
        return False
    flat, owners = lines.points[:, :2], lines.owners()
    tree = shapely.STRtree(shapely.linestrings(flat, indices=owners))
    points, touched = tree.query(shapely.points(flat), "dwithin", 1e-9 * np.abs(flat).max())
    is_at_end = (flat[lines.ends[touched]] == flat[points, None]).all(axis=2).any(axis=1)
    return bool((is_at_end | (owners[points] == touched)).all())


class MapReaders:
    """All that the readers may ask about maps."""

    READERS: ClassVar[dict[str, type[MapFile]]] = {
        "gpkg": gis.GeoPackageFile,
        "shp": gis.Shapefile,
        "osm": osm.OsmFile,
        "geojson": geojson.GeoJsonFile,
        "overpass": osm.OverpassFile,
        "gpx": tracks.GpxFile,
        "kml": tracks.KmlFile,
        "wkt": WktFile,
    }
    choose_reading = staticmethod(choose_reading)
    open_map = MapSource
    parse_lines = staticmethod(lines.parse_lines)
