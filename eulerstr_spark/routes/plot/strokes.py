"""Make every step visible: trails get colours, loops get circles, and shared streets get lanes."""

import colorsys

import numpy as np

from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.measures import along, points_at
from eulerstr_spark.routes.plot.walk import Walk

LANES_EACH_WAY = 4
CIRCLE_POINTS, CORNER_POINTS = 24, 6

TRAIL_COLOURS = (
    *("#1668d4", "#e04a1f", "#16924a", "#8e3fc0", "#c98500", "#0097a7"),
    *("#d6338a", "#7a5230", "#6f8f00", "#2c3a70", "#a01228", "#607080"),
)
START_TO_FINISH = ("#0a9396", "#1668d4", "#7b2fbe", "#d0207a", "#e8590c")
REPEAT_COLOUR, INK = "#dde1e6", "#222222"


def with_circles(lines: Lines, radius: float) -> Lines:
    """Replace each line of no length by a circle through its point."""
    starts = lines.points[lines.offsets[:-1]]
    is_dot = (lines.sizes == 2) & (starts == lines.points[lines.offsets[1:] - 1]).all(axis=1)
    copies = np.ones(len(lines.points), np.int64)
    copies[lines.offsets[:-1][is_dot]] = CIRCLE_POINTS - 1
    sizes = np.where(is_dot, CIRCLE_POINTS, lines.sizes)
    grown = Lines(np.repeat(lines.points, copies, axis=0), np.append(0, np.cumsum(sizes)))
    angles = np.linspace(0, 2 * np.pi, CIRCLE_POINTS)
    circle = radius * np.column_stack([np.sin(angles), 1 - np.cos(angles)])
    grown.points[is_dot[grown.owners()]] += np.tile(circle, (is_dot.sum(), 1))
    return grown


def lanes(walk: Walk) -> np.ndarray:
    """Return how many lanes to the right of its street's middle each step runs: 0 if alone."""
    count = len(walk.ids)
    street = np.minimum(walk.tail, walk.head) * count + np.maximum(walk.tail, walk.head)
    side = 2 * street + (walk.tail > walk.head)
    order = np.argsort(side, kind="stable")
    in_order = side[order]

    def steps_before(key: np.ndarray) -> np.ndarray:
        return np.searchsorted(in_order, key)

    rank = np.empty(len(walk), np.int64)
    rank[order] = np.arange(len(walk)) - steps_before(in_order)
    sharing = steps_before(2 * street + 2) - steps_before(2 * street)
    same_way = steps_before(side + 1) - steps_before(side)
    used = np.minimum(same_way, LANES_EACH_WAY)
    oncoming = np.minimum(sharing - same_way, LANES_EACH_WAY)
    return oncoming + rank % LANES_EACH_WAY - (used + oncoming - 1) / 2


def shifted_right(lines: Lines, distance: np.ndarray) -> Lines:
    """Move each line sideways by its distance."""
    index, step = np.arange(len(lines.points)), lines.owners()
    before = np.maximum(index - 1, lines.offsets[step])
    after = np.minimum(index + 1, lines.offsets[step + 1] - 1)
    points = lines.points
    ahead = _unit(_unit(points - points[before]) + _unit(points[after] - points))
    right = ahead[:, ::-1] * (1, -1)
    return Lines(points + right * distance[step, None], lines.offsets)


def with_round_corners(lines: Lines, is_last: np.ndarray, radius: float) -> Lines:
    """Join each line to the next of its trail by a curve, to show the way at a junction."""
    distances, step = along(lines), lines.owners()
    begin, end = distances[lines.ends].T
    cut = np.minimum(radius, (end - begin) / 3)
    begin, end = begin + cut * ~np.roll(is_last, 1), end - cut * ~is_last
    points = points_at(np.clip(distances, begin[step], end[step]), distances, lines.points)

    last, first = lines.ends[:-1, 1][~is_last[:-1]], lines.ends[1:, 0][~is_last[:-1]]
    controls = np.stack([points[last], lines.points[last], lines.points[first], points[first]], 1)
    t = np.linspace(0, 1, CORNER_POINTS + 1)[1:, None]
    bezier = (1, 3, 3, 1) * t ** np.arange(4) * (1 - t) ** np.arange(4)[::-1]
    curves = (bezier @ controls).reshape(-1, 2)
    points = np.insert(points, np.repeat(first, CORNER_POINTS), curves, axis=0)
    return Lines.of_sizes(points, lines.sizes + CORNER_POINTS * ~is_last)


def arrowheads(lines: Lines, size: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lines that have room for an arrowhead, and for each its triangle."""
    spans = np.diff(lines.points, axis=0)
    distances = along(lines)
    begin, end = distances[lines.ends].T
    roomy = np.flatnonzero(end - begin > 4 * size)
    # Past the middle, so that the arrows of two directions do not meet.
    at = (begin + 0.6 * (end - begin))[roomy]
    segment = np.searchsorted(distances, at) - 1
    ahead = _unit(spans[segment])
    centre = lines.points[segment] + ahead * (at - distances[segment])[:, None]
    right = ahead[:, ::-1] * (1, -1)
    corners = [ahead, -0.6 * ahead + 0.6 * right, -0.6 * ahead - 0.6 * right]
    return roomy, centre[:, None] + size * np.stack(corners, axis=1)


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.hypot(*vectors.T)[:, None]
    return vectors / np.where(lengths > 0, lengths, 1)


def trail_colour(trail: int) -> str:
    """Return a trail's colour. After the chosen ones, hues follow at the golden angle."""
    if trail < len(TRAIL_COLOURS):
        return TRAIL_COLOURS[trail]
    rgb = colorsys.hsv_to_rgb(
        0.382 * trail % 1, (0.55, 0.95)[trail % 2], (0.8, 0.65, 0.5)[trail % 3]
    )
    return "#" + bytes(round(255 * part) for part in rgb).hex()
