"""Find where a graph's edges run, for the rules that ask about their places and lengths."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.frames import DEGREES, PLANE, Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.positions.metres import METRES_IN
from eulerstr_spark.routes.positions.vertices import (
    geometry_column,
    numbered_ends,
    vertex_positions,
)

UNIT_TOLERANCE = 0.03


class Segments(NamedTuple):
    """Short straight parts of lines, each with the number of its line."""

    middle: np.ndarray
    heading: np.ndarray
    """A unit vector for each segment."""
    length: np.ndarray
    line: np.ndarray


def edge_lines(source: EdgeSource, edges: pa.Table, flag: str) -> tuple[Lines, Frame]:
    """Return each edge's geometry, or a straight line if it has none. Errors name ``flag``."""
    ids, ends = numbered_ends(edges.column(0), edges.column(1))
    xy, frame = vertex_positions(source, edges, ids, ends, flag)
    straight = Lines.of_sizes(xy[ends.ravel()], np.full(len(ends), 2))
    if (column := geometry_column(edges)) is None:
        return straight, frame
    drawn = Lines.from_wkt(as_text(edges[column]))
    chosen = np.arange(len(ends)) + len(ends) * (drawn.sizes == 0)
    return Lines.concatenate([drawn, straight]).take(chosen, np.zeros(len(ends), bool)), frame


def cut_into_segments(lines: Lines, longest: float) -> Segments:
    """Cut each straight part of the lines into the fewest equal segments of at most ``longest``."""
    segments, spans = lines.segments(), lines.spans()
    counts = np.ceil(spans / longest).astype(np.int64)
    part = np.repeat(np.arange(len(spans)), counts)
    first = segments[part]
    vector = lines.points[first + 1] - lines.points[first]
    along = (ramps(counts) + 0.5) / counts[part]
    return Segments(
        lines.points[first] + vector * along[:, None],
        vector / spans[part, None],
        spans[part] / counts[part],
        lines.owners()[first],
    )


def end_bearings(edges: pa.Table, crs: str) -> np.ndarray:
    """Return the angles in degrees at which each edge of a map leaves its two vertices."""
    bearings = np.full((len(edges), 2), np.nan)
    if (column := geometry_column(edges)) is None:
        return bearings
    lines = Lines.from_wkt(as_text(edges[column]))
    tips = lines.ends[lines.sizes > 1]
    x, y = np.moveaxis(lines.points[tips + np.array([1, -1])] - lines.points[tips], 2, 0)
    if Frame.named(crs, "the map").geographic:
        x = x * np.cos(np.radians(lines.points[tips, 1]))
    bearings[lines.sizes > 1] = np.degrees(np.arctan2(y, x))
    return bearings


def in_weight_units(length: float | str, source: EdgeSource, edges: pa.Table) -> float:
    """Convert a length such as ``10000.0m`` to the weights' unit. A number stays as it is.

    The weights' unit is found by measuring the edges on the ground, since a map's own column of
    lengths may be in any. Raises InputError if the weights are not lengths in a usual unit.
    """
    if not isinstance(length, str):
        return length
    refusal = InputError(
        "--max-length has a unit, and the weights are not known to be lengths on the ground in "
        "metres, kilometres, feet or miles: give a plain number, in the weights' own units"
    )
    if source.weight_column is None:
        raise refusal
    try:
        lines, frame = edge_lines(source, edges, "--max-length")
    except InputError:
        raise refusal from None
    if frame == PLANE:
        raise refusal
    require_extra("maps", "a length with a unit", "pyproj")
    metres = DEGREES.lengths(Lines(frame.in_degrees(lines.points), lines.offsets))
    weights = edges.column(source.weight_column).to_numpy()
    if (is_measured := (weights > 0) & (metres > 0)).any():
        ratios = np.quantile(metres[is_measured] / weights[is_measured], [0.25, 0.75])
        for unit in METRES_IN.values():
            if np.allclose(ratios, unit, rtol=UNIT_TOLERANCE):
                return float(length.removesuffix("m")) / unit
    raise refusal
