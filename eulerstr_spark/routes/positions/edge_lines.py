"""Where a graph's edges run, for the rules that choose edges by their place."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.readers.results.csv_text import as_text
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.frames import Frame
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.positions.nearest import vertex_positions
from eulerstr_spark.routes.positions.vertices import geometry_column, numbered_ends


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
