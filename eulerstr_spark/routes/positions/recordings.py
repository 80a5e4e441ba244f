"""``--done``: reading recorded tracks, without their gaps and with less of their noise."""

from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.formats.registry import open_file
from eulerstr_spark.readers.formats.signatures import SIGNATURES
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE, Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.tracks import GpxFile
from eulerstr_spark.routes.positions.edge_lines import Segments, cut_into_segments
from eulerstr_spark.routes.positions.rule_files import rule_texts

# Tracks and streets are cut into segments of SEGMENT. A track's segment covers the nearest street
# segment that is within REACH and runs its way, to within 41 degrees, and any that is at most SLACK
# further. An edge is done when more than LEAST_SHARE of it is covered. So crossing a street, or
# running along the next one, does not cover it.
SEGMENT, REACH, SLACK = 4.0, 20.0, 3.5  # metres
LEAST_COSINE = 0.75
LEAST_SHARE = 0.77

GAP_METRES, GAP_TIMES_USUAL = 60.0, 5
SMOOTHING_METRES = 24.0
SAME_POINT_METRES = 0.5
NEARBY_DEGREES = 0.5


def read_recordings(name: str, edges: Lines, frame: Frame) -> tuple[Segments, Segments]:
    """Return the segments of the edges and of the tracks, on one plane that is in metres."""
    require_extra("maps", "--done", "pyproj", "scipy", "shapely")
    from scipy.spatial import KDTree

    if frame == PLANE:
        raise InputError("--done needs a map with a place on Earth: --crs names its coordinates")
    degrees = frame.in_degrees(edges.points)
    try:
        tracks = list(_tracks(name))
    except InputError as error:
        raise InputError(f"--done: {error}") from error
    flatten = DEGREES.flattening(degrees)
    streets = Lines(flatten(degrees), edges.offsets)
    points_of_map = KDTree(streets.points)
    low, high = degrees.min(axis=0) - NEARBY_DEGREES, degrees.max(axis=0) + NEARBY_DEGREES
    stretches = [np.zeros((0, 2))]
    for track in tracks:
        is_nearby = ((low < track) & (track < high)).all(axis=1)
        for places in np.split(np.arange(len(track)), np.flatnonzero(np.diff(is_nearby)) + 1):
            if len(places) > 1 and is_nearby[places[0]]:
                points = flatten(track[places])
                # A route that was planned on the map has no noise, and long straight segments.
                is_planned = np.mean(points_of_map.query(points)[0] < SAME_POINT_METRES) > 0.9
                stretches += [points] if is_planned else map(_smoothed, _between_gaps(points))
    lines = Lines.of_sizes(np.concatenate(stretches), np.array([*map(len, stretches)]))
    return cut_into_segments(streets, SEGMENT), cut_into_segments(lines, SEGMENT)


def _tracks(name: str) -> Iterator[np.ndarray]:
    """Yield the longitudes and latitudes of each segment of each track."""
    others, count = [], 0
    for text in rule_texts(name):
        is_named = text.label.lower().removesuffix(".gz").endswith(".gpx")
        if not is_named and not SIGNATURES["gpx"](text):
            others.append(text.label)
            continue
        file = open_file(text, ReadOptions(), None)
        if not isinstance(file, GpxFile):
            raise InputError(f"{text.label} is not GPX")
        lines = [line for batch in file.rows() for line in batch.lines.split() if len(line) > 1]
        if not lines:
            log.warning("--done: %s has no track", text.label)
        count += len(lines)
        yield from lines
    if not count:
        raise InputError(f"{others[0]} is not GPX" if others else f"{name} has no track")
    if others:
        skipped = counted(len(others), "file")
        log.warning("--done: skipped %s in other formats than GPX, such as %s", skipped, others[0])


def _between_gaps(points: np.ndarray) -> list[np.ndarray]:
    """Cut a track wherever the recording jumps, since the way between is unknown."""
    spans = np.hypot(*np.diff(points, axis=0).T)
    is_gap = spans > max(GAP_METRES, GAP_TIMES_USUAL * float(np.median(spans)))
    return np.split(points, np.flatnonzero(is_gap) + 1)


def _smoothed(points: np.ndarray) -> np.ndarray:
    """Average each point with its neighbours, so that a segment's heading is the runner's."""
    lag = min(12, len(points) - 1)  # over so many points, progress outweighs noise
    if not lag:
        return points
    pace = np.median(np.hypot(*(points[lag:] - points[:-lag]).T)) / lag
    half = round(SMOOTHING_METRES / 2 / max(pace, 0.5))
    place = np.arange(len(points))
    reach = np.minimum(half, np.minimum(place, place[::-1]))
    for _ in range(2):  # one pass leaves the headings of a dense track jagged
        sums = np.vstack([np.zeros(2), np.cumsum(points, axis=0)])
        points = (sums[place + reach + 1] - sums[place - reach]) / (2 * reach + 1)[:, None]
    return points
