"""Line ends that touch another line without sharing a point with it, or nearly touch one.

``flat`` is always the position of each place on a plane, in the units of the distance.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.routes.maps.junctions import Drawing
from eulerstr_spark.routes.maps.lines import Lines

ROUNDING_SHARE = (
    1e-12  # of the largest coordinate: what arithmetic may have put between equal points
)
MOST_NEIGHBOURS = 200  # of the average end, beyond which a distance cannot have been meant


class Gaps(NamedTuple):
    """Gaps, each between the end of one line and a line that does not pass through that place."""

    places: np.ndarray
    lines: np.ndarray
    widths: np.ndarray

    def only(self, chosen: np.ndarray) -> "Gaps":
        return Gaps(*(column[chosen] for column in self))


def join_touching(drawing: Drawing) -> Drawing:
    """Join each end that lies on another line to that line, as the stem of a T is joined."""
    flat = drawing.positions
    distance = ROUNDING_SHARE * np.abs(flat).max()
    drawing = _merge_ends(drawing, flat, distance)
    return _bend(drawing, flat, _gaps(drawing, flat, _end_places(drawing), distance))


def snap(drawing: Drawing, flat: np.ndarray, distance: float) -> tuple[Drawing, np.ndarray]:
    """Join ends to each other, and then loose ones to lines. Also returns the gaps' widths."""
    merged = _merge_ends(drawing, flat, distance)
    moved = np.unique(np.column_stack([drawing.lines.points, merged.lines.points]), axis=0)
    moved = moved[moved[:, 0] != moved[:, 1]]
    merged = merged._replace(lines=_without_standstills(merged.lines))
    gaps = _loose_ends(merged, flat, distance)
    widths = np.append(np.hypot(*(flat[moved[:, 0]] - flat[moved[:, 1]]).T), gaps.widths)
    return _bend(merged, flat, gaps), widths


def near_misses(drawing: Drawing, flat: np.ndarray, distance: float) -> Gaps:
    """Find the gaps that were probably not meant, and that ``snap`` would close."""
    shapes, ends = drawing.at(flat), drawing.lines.points[drawing.lines.ends]
    lengths = shapes.totals(shapes.spans())
    widths = np.hypot(*(flat[ends[:, 0]] - flat[ends[:, 1]]).T)
    is_ring = (widths <= distance) & (drawing.degrees()[ends] == 1).all(axis=1)
    is_ring &= drawing.are_level(*ends.T)
    rings = Gaps(ends[:, 0], np.arange(len(ends)), widths).only(is_ring)
    loose = _loose_ends(drawing, flat, distance)
    gaps = Gaps(*map(np.concatenate, zip(loose, rings, strict=True)))
    # The end of a short line is close to whatever its other end meets.
    shortest = np.full(len(flat), np.inf)
    np.minimum.at(shortest, ends, lengths[:, None])
    return gaps.only(gaps.widths < shortest[gaps.places] / 4)


def _merge_ends(drawing: Drawing, flat: np.ndarray, distance: float) -> Drawing:
    """Move each group of ends within ``distance`` of each other to its busiest place."""
    ends = _end_places(drawing)
    tree = KDTree(flat[ends])
    if tree.count_neighbors(tree, distance) > MOST_NEIGHBOURS * len(ends):
        raise InputError(
            f"--snap {distance:g} would join each line end to more than {MOST_NEIGHBOURS} others: "
            "it is in metres for longitude and latitude, and else in the file's units"
        )
    pairs = tree.query_pairs(distance, output_type="ndarray")
    groups = _components(len(ends), *pairs[drawing.are_level(*ends[pairs].T)].T)
    by_rank = np.lexsort((-drawing.degrees()[ends], groups))
    leaders = by_rank[np.flatnonzero(np.diff(groups[by_rank], prepend=-1))]
    moved = np.arange(len(flat))
    moved[ends] = ends[leaders[groups]]
    return drawing._replace(lines=Lines(moved[drawing.lines.points], drawing.lines.offsets))


def _without_standstills(lines: Lines) -> Lines:
    """Drop each place that repeats the last. A line that has shrunk to one place stays a loop."""
    owners = lines.owners()
    moves = (np.diff(lines.points, prepend=-1) != 0) | (np.diff(owners, prepend=-1) != 0)
    moves[lines.ends[np.bincount(owners[moves]) == 1, 1]] = True
    return Lines.of_sizes(lines.points[moves], np.bincount(owners[moves]))


def _loose_ends(drawing: Drawing, flat: np.ndarray, distance: float) -> Gaps:
    """Find the narrowest gap of each dead end, and of each end near another component."""
    places, segments = drawing.lines.points, drawing.lines.segments()
    component = _components(len(flat), places[segments], places[segments + 1])
    gaps = _gaps(drawing, flat, _end_places(drawing), distance)
    is_apart = component[gaps.places] != component[places[drawing.lines.offsets[gaps.lines]]]
    gaps = gaps.only(is_apart | (drawing.degrees()[gaps.places] == 1))
    gaps = gaps.only(np.lexsort((gaps.lines, gaps.widths)))
    return gaps.only(np.unique(gaps.places, return_index=True)[1])


def _gaps(drawing: Drawing, flat: np.ndarray, ends: np.ndarray, distance: float) -> Gaps:
    owners = drawing.lines.owners()
    shapes = shapely.linestrings(flat[drawing.lines.points], indices=owners)
    points = shapely.points(flat[ends])
    near, lines = shapely.STRtree(shapes).query(points, "dwithin", distance)
    passing = drawing.lines.points * len(shapes) + owners
    is_gap = ~np.isin(ends[near] * len(shapes) + lines, passing)
    near, lines = near[is_gap], lines[is_gap]
    gaps = Gaps(ends[near], lines, shapely.distance(points[near], shapes[lines]))
    if drawing.heights is None:
        return gaps
    gap, segment, along, misses = _projections(drawing, flat, gaps)
    start, stop = (drawing.heights[drawing.lines.points[segment + at]] for at in (0, 1))
    is_apart = np.abs(start + along * (stop - start) - drawing.heights[gaps.places[gap]]) > 1
    is_closest = misses <= gaps.widths[gap] + ROUNDING_SHARE * np.abs(flat).max()
    return gaps.only(np.unique(gap[is_closest & ~is_apart]))


def _projections(drawing: Drawing, flat: np.ndarray, gaps: Gaps) -> tuple[np.ndarray, ...]:
    """Project each gap's place on every segment of its line.

    Returns the gap, the segment, the share of the way along it, and the distance from it.
    """
    places, offsets = drawing.lines
    counts = drawing.lines.sizes[gaps.lines] - 1
    gap = np.repeat(np.arange(len(counts)), counts)
    segment = offsets[gaps.lines][gap] + ramps(counts)
    start = flat[places[segment]]
    ahead, aside = flat[places[segment + 1]] - start, flat[gaps.places[gap]] - start
    squares = (ahead * ahead).sum(axis=1)
    along = np.clip((aside * ahead).sum(axis=1) / np.where(squares > 0, squares, 1), 0, 1)
    return gap, segment, along, np.hypot(*(aside - along[:, None] * ahead).T)


def _bend(drawing: Drawing, flat: np.ndarray, gaps: Gaps) -> Drawing:
    """Lead the line of each gap through its place."""
    gap, segment, along, misses = _projections(drawing, flat, gaps)
    places, counts = drawing.lines.points, drawing.lines.sizes[gaps.lines] - 1
    best = np.lexsort((misses, gap))[np.cumsum(counts) - counts]
    best = best[np.lexsort((gaps.places, along[best], segment[best]))]
    bent = np.insert(places, segment[best] + 1, gaps.places[gap[best]])
    sizes = drawing.lines.sizes + np.bincount(gaps.lines, minlength=len(drawing.rows))
    return drawing._replace(lines=Lines.of_sizes(bent, sizes))


def _end_places(drawing: Drawing) -> np.ndarray:
    return np.unique(drawing.lines.points[drawing.lines.ends])


def _components(count: int, ones: np.ndarray, others: np.ndarray) -> np.ndarray:
    links = coo_array((np.ones(len(ones), bool), (ones, others)), shape=(count, count))
    return connected_components(links, directed=False)[1]
