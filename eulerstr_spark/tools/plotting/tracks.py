"""A walk on the globe: GPX 1.1 to follow on a phone, GeoJSON (RFC 7946) for a GIS."""

import json
import math
from collections.abc import Sequence
from typing import Any, TextIO
from xml.sax.saxutils import escape

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.io.formats.maps.frames import PLANE
from eulerstr_spark.io.formats.maps.lines import Lines
from eulerstr_spark.io.positions.vertices import geometry_column
from eulerstr_spark.io.results.csv_text import as_text
from eulerstr_spark.tools.plotting.lines import Course
from eulerstr_spark.tools.plotting.walk import OSM_AUTHORS, OSM_CREDIT, OSM_LICENCE, Walk, printable

ROWS_AT_ONCE = 1 << 14

_GPX_HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="eulerstr-spark" xmlns="http://www.topografix.com/GPX/1/1">\n'
)
_GPX_CREDIT = (
    f'<metadata><desc>{OSM_CREDIT}</desc><copyright author="{OSM_AUTHORS}">'
    f"<license>{OSM_LICENCE}</license></copyright></metadata>\n"
)


def write_gpx(walk: Walk, course: Course | None, stream: TextIO) -> None:
    """One track for each trail. The point at which a step begins has its street's name."""
    points, offsets = _on_the_globe(walk, course)
    streets = walk.streets().to_pylist()
    firsts, lasts = walk.trails()

    stream.write(_GPX_HEADER + (_GPX_CREDIT if walk.is_from_osm else ""))
    for first in firsts:
        start = f"Start: {walk.name(walk.tail[first])}"
        stream.write(_gpx_point("wpt", points[offsets[first]], start))
    for number, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        title = walk.title if len(firsts) == 1 else f"{walk.title}, trail {number}"
        stream.write(f"<trk>{_gpx_name(title)}<trkseg>\n")
        for step in range(first, last + 1):
            # A step's last point is the next one's first.
            corner, *bends = points[offsets[step] : offsets[step + 1] - (step < last)].tolist()
            stream.write(_gpx_point("trkpt", corner, streets[step]))
            stream.writelines(_gpx_point("trkpt", bend, "") for bend in bends)
        stream.write("</trkseg></trk>\n")
    stream.write("</gpx>\n")


def write_geojson(walk: Walk, course: Course | None, stream: TextIO) -> None:
    """One LineString feature for each step, with the result's columns as its properties."""
    lines = _on_the_globe(walk, course)
    geometry = geometry_column(walk.steps)
    names = [name for name in walk.steps.column_names if name != geometry]
    credit = f'"attribution": "{OSM_CREDIT}, {OSM_LICENCE}", ' if walk.is_from_osm else ""
    stream.write(f'{{"type": "FeatureCollection", {credit}"features": [\n')
    for start in range(0, len(walk), ROWS_AT_ONCE):
        columns = [_json_values(walk.steps[name].slice(start, ROWS_AT_ONCE)) for name in names]
        for step, values in enumerate(zip(*columns, strict=True), start):
            points = lines.points[lines.offsets[step] : lines.offsets[step + 1]]
            feature = {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": points.tolist()},
                "properties": dict(zip(names, values, strict=True)),
            }
            stream.write((",\n" if step else "") + json.dumps(feature, ensure_ascii=False))
    stream.write("\n]}\n")


def _on_the_globe(walk: Walk, course: Course | None) -> Lines:
    if course is not None and course.frame != PLANE:
        return course.lines._replace(points=course.frame.in_degrees(course.lines.points))
    if walk.report.get("crs"):
        raise InputError(
            "GPX and GeoJSON need longitude and latitude, and this map was read as a plane: "
            "tour it again with --crs, or draw a .png or .svg"
        )
    found = "no coordinates" if course is None else "x and y that do not look like degrees"
    raise InputError(
        f"GPX and GeoJSON need longitude and latitude, and this graph has {found}: "
        "give --nodes FILE with the columns id, lon and lat, or draw a .png or .svg"
    )


def _gpx_point(tag: str, point: Sequence[float], name: str) -> str:
    lon, lat = point
    lon = -180 if round(lon, 7) == 180 else lon  # the schema's range is half open
    return f'<{tag} lat="{lat:.7f}" lon="{lon:.7f}">{_gpx_name(name)}</{tag}>\n'


def _gpx_name(name: str) -> str:
    return f"<name>{escape(printable(name))}</name>" if name else ""


def _json_values(column: pa.ChunkedArray) -> list[Any]:
    """JSON has no NaN and no infinity, and dates, decimals and bytes only as text."""
    if pa.types.is_floating(column.type):
        return [x if x is None or math.isfinite(x) else None for x in column.to_pylist()]
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.to_pylist()
    texts, present = as_text(column).to_pylist(), column.is_valid().to_pylist()
    return [text if is_present else None for text, is_present in zip(texts, present, strict=True)]
