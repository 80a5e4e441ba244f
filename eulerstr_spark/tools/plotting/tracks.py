"""A walk on the globe: GPX 1.1 to follow on a phone, GeoJSON (RFC 7946) for a GIS."""

import json
import math
from collections.abc import Sequence
from typing import Any, TextIO
from xml.sax.saxutils import escape

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.io.results.csv_text import as_text
from eulerstr_spark.tools.plotting.lines import GEOMETRY_NAMES, Lines, step_lines
from eulerstr_spark.tools.plotting.nodes import Positions
from eulerstr_spark.tools.plotting.walk import Walk, column_named, printable

STREET_NAMES = ("name", "street", "street_name", "road", "trail_input", "label")
ROWS_AT_ONCE = 1 << 14

_GPX_HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<gpx version="1.1" creator="eulerstr-spark" xmlns="http://www.topografix.com/GPX/1/1">\n'
)


def write_gpx(walk: Walk, positions: Positions | None, stream: TextIO) -> None:
    """One track for each trail. The point at which a step begins has its street's name."""
    lines = _on_the_globe(walk, positions)
    points, offsets = lines.points, lines.offsets
    column = column_named(walk.steps, STREET_NAMES)
    streets = as_text(walk.steps[column]).to_pylist() if column else [""] * len(walk)
    firsts, lasts = walk.trails()

    stream.write(_GPX_HEADER)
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


def write_geojson(walk: Walk, positions: Positions | None, stream: TextIO) -> None:
    """One LineString feature for each step, with the result's columns as its properties."""
    lines = _on_the_globe(walk, positions)
    geometry = column_named(walk.steps, GEOMETRY_NAMES)
    names = [name for name in walk.steps.column_names if name != geometry]
    stream.write('{"type": "FeatureCollection", "features": [\n')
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


def _on_the_globe(walk: Walk, positions: Positions | None) -> Lines:
    if positions is not None and positions.geographic:
        return step_lines(walk, positions.xy)
    found = "no coordinates" if positions is None else "x and y that do not look like degrees"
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
