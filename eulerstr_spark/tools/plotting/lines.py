"""The line that each step follows, in the direction walked."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.columns import REVERSED
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.io.results.csv_text import as_text
from eulerstr_spark.tools.plotting.nodes import NUMBER
from eulerstr_spark.tools.plotting.walk import Walk, column_named

GEOMETRY_NAMES = ("geometry", "wkt", "geom", "the_geom")
# How far a geometry may end from its vertices, as a share of the map's width.
MOST_GAP = 0.05

_POINT = rf"\s*{NUMBER}(?:\s+{NUMBER})+\s*"
_KEYWORD = r"(?:SRID=\d+;)?(?:MULTI)?LINESTRING[ZM\s]*"
_LINESTRING = rf"(?i)^\s*{_KEYWORD}\(+(?P<points>{_POINT}(?:,{_POINT})+)\)+\s*$"


class Lines(NamedTuple):
    """Line i is ``points[offsets[i] : offsets[i + 1]]``."""

    points: np.ndarray
    offsets: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    def owners(self) -> np.ndarray:
        """The line of each point."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def split(self) -> list[np.ndarray]:
        return np.split(self.points, self.offsets[1:-1])


def step_lines(walk: Walk, xy: np.ndarray) -> Lines:
    """From each step's tail to its head, by way of its geometry's inner points if it has any."""
    tails, heads = xy[walk.tail], xy[walk.head]
    shapes = _geometries(walk)
    fits, backwards = _orient(walk, shapes, tails, heads)
    inner = np.where(fits, shapes.sizes - 2, 0)
    lines = Lines(np.empty((int((inner + 2).sum()), 2)), _offsets(inner + 2))

    step = lines.owners()
    place = np.arange(len(step)) - lines.offsets[step]
    place = np.where(backwards[step], shapes.sizes[step] - 1 - place, place)
    shaped = fits[step]
    lines.points[shaped] = shapes.points[(shapes.offsets[step] + place)[shaped]]
    lines.points[lines.offsets[:-1]], lines.points[lines.offsets[1:] - 1] = tails, heads
    return lines


def _geometries(walk: Walk) -> Lines:
    """The WKT line strings, as listed. A step without one has no points."""
    name = column_named(walk.steps, GEOMETRY_NAMES)
    if name is None:
        return Lines(np.zeros((0, 2)), np.zeros(len(walk) + 1, np.int64))
    text = as_text(walk.steps[name])
    listed = pc.struct_field(pc.extract_regex(text, _LINESTRING), "points")
    if unread := listed.null_count - pc.sum(pc.equal(text, ""), min_count=0).as_py():
        log.warning("%s drawn straight: %r is not a WKT LINESTRING", counted(unread, "step"), name)
    points = pc.split_pattern(listed, ",")
    numbers = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(points.flatten()))
    axes = [pc.list_element(numbers, axis).cast(pa.float64()).to_numpy() for axis in (0, 1)]
    sizes = pc.list_value_length(points).fill_null(0).to_numpy()
    return Lines(np.column_stack(axes), _offsets(sizes))


def _orient(
    walk: Walk, shapes: Lines, tails: np.ndarray, heads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which geometries join their step's ends, and which of them run against the walk.

    The ends decide, because an undirected file may list an edge against its own geometry.
    """
    fits = shapes.sizes > 0
    backwards = walk.steps[REVERSED].to_numpy().copy()
    if not fits.any():
        return fits, backwards
    first = shapes.points[shapes.offsets[:-1][fits]]
    last = shapes.points[shapes.offsets[1:][fits] - 1]
    forward_gap = np.hypot(*(first - tails[fits]).T) + np.hypot(*(last - heads[fits]).T)
    backward_gap = np.hypot(*(last - tails[fits]).T) + np.hypot(*(first - heads[fits]).T)
    is_loop = forward_gap == backward_gap
    backwards[fits] = np.where(is_loop, backwards[fits], backward_gap < forward_gap)

    width = np.ptp(np.concatenate([tails, heads]), axis=0).max()
    is_near = np.minimum(forward_gap, backward_gap) <= MOST_GAP * width
    finite = np.isfinite(shapes.points).all(axis=1)
    is_near &= np.logical_and.reduceat(finite, shapes.offsets[:-1][fits])
    if astray := int((~is_near).sum()):
        cause = "the geometry does not meet the vertices; is it in other coordinates?"
        log.warning("%s drawn straight: %s", counted(astray, "step"), cause)
    fits[np.flatnonzero(fits)] = is_near
    return fits, backwards


def _offsets(sizes: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes)])
