"""``--within`` and ``--avoid-area``: reading a polygon, in the coordinates of the map."""

import re
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.registry import open_file
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.routes.maps.features import Features, MapFile
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE, Frame, off_the_globe
from eulerstr_spark.routes.maps.lines import Lines, parse_shapes
from eulerstr_spark.routes.maps.osm import OsmFile
from eulerstr_spark.routes.positions.rule_files import rule_texts

# An edge still lies on the border if rounding has moved either by this much.
BORDER_DEGREES, BORDER_SHARE = 1e-6, 1e-9
BYTES_PER_BYTE = 20
FORMATS = "GeoJSON, KML, WKT, a GeoPackage, a Shapefile, Osmosis's .poly or a closed GPX track"
_BETWEEN_SHAPES = re.compile(r"(?<=\))\s+(?=[A-Za-z])")


def read_area(flag: str, name: str, frame: Frame, has_border: bool = True) -> Any:
    """Return the union of a file's polygons as a Shapely geometry. Raises InputError."""
    require_extra("maps", flag, "shapely", "pyproj")
    import shapely

    found: list[Any] = []
    try:
        for text in rule_texts(name):
            polygons, crs = _polygons(text)
            if not len(polygons):
                raise InputError(f"{text.label} has no polygon: give {FORMATS}")
            if not np.isfinite(shapely.get_coordinates(polygons)).all():
                raise InputError(f"{text.label}: a corner of the polygon is not a number")
            found += list(shapely.make_valid(_converted(polygons, crs, frame)))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
    area = shapely.union_all(found)
    border = BORDER_DEGREES if frame.geographic else BORDER_SHARE * np.abs(area.bounds).max()
    if area.area:
        area = area.buffer(border if has_border else -border, quad_segs=2)
    if not area.area:
        raise InputError(f"{flag}: the polygon in {name} encloses nothing")
    return area


def _polygons(text: TextFile) -> tuple[np.ndarray, str | None]:
    """Return a file's polygons and their CRS. Closed lines stand in if it has no polygon."""
    import shapely

    if text.label.lower().endswith(".poly"):
        return np.array([_osmosis_polygon(text)]), DEGREES.crs
    start = b"" if b"\0" in text.magic else text.start.lstrip().upper()
    if start.startswith((b"POLYGON", b"MULTIPOLYGON", b"SRID=")):
        prefix, _, wkt = text.whole(BYTES_PER_BYTE).strip().rpartition(";")
        if shapely.is_missing(listed := parse_shapes(_BETWEEN_SHAPES.split(wkt))).any():
            raise InputError(f"{text.label}: not readable as WKT")
        return shapely.get_parts(listed), prefix.upper().replace("SRID=", "EPSG:") or None
    is_geojson = start.startswith(b"{") and b'"COORDINATES"' in start  # It may be a bare polygon.
    file = open_file(text, ReadOptions(format="geojson" if is_geojson else None), None)
    if not isinstance(file, MapFile) or isinstance(file, OsmFile):
        return np.array([]), None
    file.wants_polygons = True
    batches = [batch for batch in file.rows() if isinstance(batch, Features)]
    polygons = [polygon for batch in batches for polygon in batch.polygons]
    lines = (line for batch in batches for line in batch.lines.split() if len(line) > 3)
    rings = [shapely.Polygon(line) for line in lines if (line[0] == line[-1]).all()]
    return np.array(polygons or rings), batches[0].crs if batches else None


def _osmosis_polygon(text: TextFile) -> Any:
    """Read a .poly file: a title, then rings of a name, corners and END. ``!`` marks a hole."""
    import shapely

    rows = [row.split() for row in text.whole(BYTES_PER_BYTE).splitlines()[1:] if row.strip()]
    area = shapely.Polygon()
    try:
        while rows[0] != ["END"]:
            end = rows.index(["END"])
            ring = shapely.make_valid(shapely.Polygon(np.array(rows[1:end], float)))
            area = area.difference(ring) if rows[0][0].startswith("!") else area.union(ring)
            rows = rows[end + 1 :]
    except (IndexError, ValueError, shapely.errors.GEOSException) as error:
        raise InputError(f"{text.label}: a damaged or truncated .poly file") from error
    return area


def _converted(polygons: np.ndarray, crs: str | None, frame: Frame) -> np.ndarray:
    """Convert polygons to the map's CRS. Numbers that cannot be degrees are the map's own."""
    import pyproj
    import shapely

    own = Frame.named(crs, "its file") if crs else DEGREES
    is_misnamed = own.geographic and off_the_globe(shapely.get_coordinates(polygons)).any()
    if own == frame or PLANE in (own, frame) or is_misnamed:
        return polygons
    transformer = pyproj.Transformer.from_crs(own.crs, frame.crs, always_xy=True)
    moved = shapely.transform(polygons, lambda xy: np.column_stack(transformer.transform(*xy.T)))
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(f"the polygon misses the map: it lies outside the range of {frame.crs}")
    return moved


def as_shapes(lines: Lines) -> np.ndarray:
    """Return the lines as Shapely geometries."""
    import shapely

    return shapely.linestrings(lines.points, indices=lines.owners())
