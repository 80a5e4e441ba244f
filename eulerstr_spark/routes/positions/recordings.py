"""``--done``: reading recorded tracks, without their gaps and with less of their noise."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log, meter
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE, Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.maps.tracks import GpxFile, TcxFile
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

_XML_ROOTS: dict[bytes, Any] = {b"gpx": GpxFile, b"TrainingCenterDatabase": TcxFile}
_FIT_PLACE = "position_long", "position_lat"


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
    """Yield the longitudes and latitudes of each segment of each track.

    Years of recordings always hold a bad one. To skip it only leaves more streets to cover.
    """
    failures, others, empty, count = [], [], [], 0
    with meter("--done", None, "files") as advance:
        for text in rule_texts(name):
            advance(1)
            try:
                lines = _read_lines(text)
            except InputError as error:
                failures.append(error)
                continue
            if lines is None:
                others.append(text.label + " (an archive: unpack it)" * text.is_archive)
            elif lines := [line for line in lines if len(line) > 1]:
                count += 1
                yield from lines
            else:
                empty.append(text.label)
    if not count:
        is_other = others and not empty
        cause = f"{others[0]} is not GPX, TCX or FIT" if is_other else f"{name} has no track"
        raise failures[0] if failures else InputError(cause)
    for failure in failures:
        log.warning("--done: skipped a file: %s", failure.message)
    for files, kind in (others, "in other formats"), (empty, "without a track outdoors"):
        if files:
            skipped = counted(len(files), "file")
            log.warning("--done: skipped %s %s, such as %s", skipped, kind, files[0])


def _read_lines(text: TextFile) -> list[np.ndarray] | None:
    """Read a recording, or return None for a file in another format."""
    if text.magic[8:12] == b".FIT":
        return [_read_fit(text)]
    reader = None
    with suppress(InputError):  # It is not text.
        root = re.search(rb"<(?:\w+:)?(\w+)", re.sub(rb"(?s)<!--.*?(-->|\Z)", b"", text.start))
        if root:
            reader = _XML_ROOTS.get(root[1])
        elif b"<!--" in text.start:  # A long comment hides the root.
            reader = {"gpx": GpxFile, "tcx": TcxFile}.get(text.suffix)
    if not reader:
        if text.suffix in ("gpx", "tcx", "fit"):
            raise InputError(f"{text.label} is not GPX, TCX or FIT, or is damaged")
        return None
    batches = reader(text, ReadOptions(), None).rows()
    return [line for batch in batches for line in batch.lines.split()]


def _read_fit(text: TextFile) -> np.ndarray:
    require_extra("maps", "reading FIT", "fitdecode")
    from fitdecode import CrcCheck, ErrorHandling, FitDataMessage, FitReader

    # Watches write fields of odd sizes, which do no harm. The checksum finds real damage.
    checks = {"check_crc": CrcCheck.RAISE, "error_handling": ErrorHandling.IGNORE}
    places = []
    try:
        with text.open() as stream:
            for frame in FitReader(stream, processor=None, **checks):
                if not isinstance(frame, FitDataMessage):
                    continue
                if frame.name == "record":
                    places.append([frame.get_value(name, fallback=None) for name in _FIT_PLACE])
                elif frame.get_value("sub_sport", fallback=None) == "virtual_activity":
                    return np.zeros((0, 2))  # It was ridden indoors, on a picture of real streets.
        degrees = np.array(places, float).reshape(-1, 2) * 180 / 2**31
    except Exception as error:  # Damage makes fitdecode raise all sorts.
        raise InputError(f"{text.label} is a damaged or truncated FIT file: {error}") from error
    return degrees[~np.isnan(degrees).any(axis=1)]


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
