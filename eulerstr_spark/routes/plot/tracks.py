"""A walk on the globe: GPX 1.1 to follow on a phone, GeoJSON (RFC 7946) for a GIS."""

import json
import math
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.routes.maps.frames import PLANE
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.course import not_on_the_globe
from eulerstr_spark.routes.plot.cues import STRAIGHT, find_turns
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.walk import OSM_AUTHORS, OSM_CREDIT, OSM_LICENCE, printable
from eulerstr_spark.routes.positions.vertices import geometry_column

ROWS_AT_ONCE = 1 << 14
NOTICEABLE_GAP = 25  # in metres
GPX_SIGNATURE, GEOJSON_SIGNATURE = 'creator="eulerstr-spark"', '"generator": "eulerstr-spark"'

_GPX_HEADER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    f'<gpx version="1.1" {GPX_SIGNATURE} xmlns="http://www.topografix.com/GPX/1/1">\n'
)
_GPX_CREDIT = (
    f'<metadata><desc>{OSM_CREDIT}</desc><copyright author="{OSM_AUTHORS}">'
    f"<license>{OSM_LICENCE}</license></copyright></metadata>\n"
)

SPLIT_TOLERANCE = 10  # in metres; a track that is split anyway gets enough parts for this


def write_gpx(measured: MeasuredWalk, path: Path, max_points: int | None = None) -> None:
    """Write a track for each trail. The point at which a step begins has its street's name."""
    walk, lines = measured.walk, on_the_globe(measured)
    names = np.full(len(lines.points), "", object)
    names[lines.offsets[:-1]] = walk.streets.to_pylist()
    with path.open("w", encoding="utf-8") as stream:
        stream.write(_GPX_HEADER + (_GPX_CREDIT if walk.is_from_osm else ""))
        firsts = walk.trails[0]
        for first in np.sort(firsts[np.unique(walk.tail[firsts], return_index=True)[1]]):
            start = f"Start: {walk.start_name(first)}"
            stream.write(_gpx_point("wpt", lines.points[lines.offsets[first]], start))
        for title, chosen in _tracks(measured, max_points):
            stream.write(f"<trk>{_gpx_name(title)}<trkseg>\n")
            stream.writelines(_gpx_point("trkpt", lines.points[at], names[at]) for at in chosen)
            stream.write("</trkseg></trk>\n")
        stream.write("</gpx>\n")


def _tracks(measured: MeasuredWalk, max_points: int | None) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each track's name, and the positions of its points among those of all steps."""
    walk, lines = measured.walk, on_the_globe(measured)
    is_turn = np.zeros(len(lines.points), bool)
    if max_points:
        is_turn[lines.offsets[:-1]] = find_turns(measured) != STRAIGHT
    stray, split = 0.0, 0
    for name, listed in zip(walk.trail_names(), walk.trail_points(lines), strict=True):
        title = walk.title if len(walk.trails[0]) == 1 else f"{walk.title}, {name}"
        if not max_points:
            yield title, listed
            continue
        parts, gap = fit_track(measured.flat.points[listed], is_turn[listed], max_points)
        stray, split = max(stray, gap), split + (len(parts) > 1)
        for number, part in enumerate(parts, 1):
            yield title + f", part {number} of {len(parts)}" * (len(parts) > 1), listed[part]
    if split:
        log.info("split %s, whose turns alone exceed --max-points", counted(split, "track"))
    if stray > NOTICEABLE_GAP:
        gap_text = measured.units.stretch(stray)
        log.warning("to fit --max-points, a track cuts bends by up to about %s", gap_text)


def write_geojson(measured: MeasuredWalk, path: Path) -> None:
    """Write a LineString feature for each step, with the result's columns as its properties."""
    walk, lines = measured.walk, on_the_globe(measured)
    geometry = geometry_column(walk.steps)
    names = [name for name in walk.steps.column_names if name != geometry]
    credit = f'"attribution": "{OSM_CREDIT}, {OSM_LICENCE}", ' if walk.is_from_osm else ""
    with path.open("w", encoding="utf-8") as stream:
        stream.write(f'{{"type": "FeatureCollection", {GEOJSON_SIGNATURE}, {credit}"features": [\n')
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


def on_the_globe(measured: MeasuredWalk) -> Lines:
    """Return the steps in longitude and latitude, or say in an error how to get them."""
    if measured.degrees is not None:
        return measured.degrees
    course = measured.course
    if course is not None and course.frame != PLANE:
        course.frame.in_degrees(course.lines.points)  # This raises, and names the cause.
    raise not_on_the_globe(bool(measured.walk.report.get("crs")), course is not None)


def _gpx_point(tag: str, point: np.ndarray, name: str) -> str:
    lon, lat = point.tolist()
    lon = -180 if round(lon, 7) == 180 else lon  # the schema's range is half open
    return f'<{tag} lat="{lat:.7f}" lon="{lon:.7f}">{_gpx_name(name)}</{tag}>\n'


def _gpx_name(name: str) -> str:
    return f"<name>{escape(printable(name))}</name>" if name else ""


def _json_values(column: pa.ChunkedArray) -> list[Any]:
    """Convert values for JSON, where NaN and infinity are null, and dates and the like are text."""
    if pa.types.is_floating(column.type):
        return [x if x is None or math.isfinite(x) else None for x in column.to_pylist()]
    if pa.types.is_integer(column.type) or pa.types.is_boolean(column.type):
        return column.to_pylist()
    texts, present = as_text(column).to_pylist(), column.is_valid().to_pylist()
    return [text if is_present else None for text, is_present in zip(texts, present, strict=True)]


def fit_track(points: np.ndarray, is_turn: np.ndarray, most: int) -> tuple[list[np.ndarray], float]:
    """Choose the points of a track, so that it has at most ``most`` and loses no turn.

    The other points are the bends that matter most, as Douglas and Peucker's method ranks them. If
    the turns and the two ends alone are too many, the track is split, and each part begins where
    the last one ends. Returns the parts, as positions in ``points``, and about how far the new
    track strays from the old one.
    """
    if len(points) <= most:
        return [np.arange(len(points))], 0.0
    tolerances, depths = _tolerances(points, is_turn)
    parts = 1
    if np.isinf(tolerances).sum() > most:
        parts = math.ceil(((tolerances > SPLIT_TOLERANCE).sum() - 1) / (most - 1))
    ranked = np.lexsort((depths, -tolerances))
    kept, dropped = np.split(ranked, [parts * (most - 1) + 1])
    kept.sort()
    cuts = np.arange(parts + 1) * (len(kept) - 1) // parts
    stray = float(tolerances[dropped].max(initial=0))
    return [kept[first : last + 1] for first, last in pairwise(cuts)], stray


def _tolerances(points: np.ndarray, is_turn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the largest tolerance at which each point is kept, and its depth in the recursion.

    Shapely takes a tolerance and no number of points, which is why this ranks them itself.
    Each round keeps the farthest point of every stretch between two points that are kept.
    """
    tolerances, depths = np.where(is_turn, np.inf, np.nan), np.zeros(len(points), np.int64)
    tolerances[[0, -1]] = np.inf
    while len(rest := np.flatnonzero(is_open := np.isnan(tolerances))):
        kept = np.flatnonzero(~is_open)
        stretch = np.searchsorted(kept, rest)
        before, after = kept[stretch - 1], kept[stretch]
        gaps = _distances_to_segments(points[rest], points[before], points[after])
        # Of equals the middle one is taken, so that a straight line needs few rounds.
        order = np.lexsort((np.abs(2 * rest - before - after), -gaps.round(3), stretch))
        farthest = order[np.diff(stretch[order], prepend=-1) > 0]
        limit = np.minimum(tolerances[before], tolerances[after])
        tolerances[rest[farthest]] = np.minimum(gaps, limit)[farthest]
        depths[rest] += 1
    return tolerances, depths


def _distances_to_segments(points: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    spans, offsets = stops - starts, points - starts
    squares = (spans**2).sum(axis=1)
    shares = np.clip((offsets * spans).sum(axis=1) / np.where(squares > 0, squares, 1), 0, 1)
    return np.hypot(*(offsets - shares[:, None] * spans).T)
