"""A walk as PNG or SVG: a colour for each trail, or along the only one, with distance marks."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.labels import (
    COLOURS,
    MAP_WIDTH,
    Legend,
    label,
    name_streets,
    write_distance_mark,
)
from eulerstr_spark.routes.plot.measures import MeasuredWalk, points_at, round_down
from eulerstr_spark.routes.plot.strokes import (
    INK,
    REPEAT_COLOUR,
    arrowheads,
    lanes,
    shifted_right,
    trail_colour,
    with_circles,
    with_round_corners,
)
from eulerstr_spark.routes.plot.walk import Walk

# The map is drawn in points, so that lanes and arrows can be sized against the line width.
MAP_HEIGHT, MARGIN, HEADER = 680, 30, 46
MOST_ARROWS = 2000  # more arrows or trail ends would hide the lines
MOST_ROUNDED = 20_000
MOST_LABELS = 40
MOST_DISTANCE_MARKS, MARK_ROOM = 60, 14
LEFT_OUT_COLOUR, LEFT_OUT_DASHES = "#555555", (0, (2, 1.5))
PASSING_WIDTH = 0.35  # of that of a step which serves its edge
STYLE = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "text.usetex": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "eulerstr",
    "font.size": 9,
}


def draw(measured: MeasuredWalk, path: Path, image_format: str) -> None:
    walk = measured.walk
    lines, left_out, scale = _on_the_page(measured)
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(facecolor="white")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-MARGIN, MAP_WIDTH + MARGIN))
        axes.set_axis_off()
        legend, colours = Legend(axes, -MARGIN), _step_colours(measured)
        legend.add_colours(measured)
        in_lanes = _draw_steps(axes, walk, lines, colours)
        taken = _mark_ends(axes, walk, lines, legend)
        if walk.has_loads:
            legend.add_line("serving", INK, 2.2)
            legend.add_line("passing", INK, 2.2 * PASSING_WIDTH)
        elif walk.repeats().any():
            legend.add_line("repeated", REPEAT_COLOUR, 8)
        if len(left_out.sizes):
            style: dict[str, Any] = {"colors": LEFT_OUT_COLOUR, "lw": 1.2, "ls": LEFT_OUT_DASHES}
            axes.add_collection(LineCollection(left_out.split(), gid="left-out", **style))
            legend.add_line("left out", LEFT_OUT_COLOUR, 1.2, LEFT_OUT_DASHES)
        taken = _mark_distances(axes, measured, in_lanes, colours, taken, legend)
        if not (measured.course and name_streets(axes, walk, lines, taken)):
            _name_vertices(axes, walk, lines)

        top = np.append(lines.points[:, 1], left_out.points[:, 1]).max() + MARGIN + HEADER
        axes.text(0, top - 28, label(walk.title), size=14, weight="bold")
        axes.text(0, top - 45, label(measured.summary(), 110), size=10)
        bottom = legend.finish(measured, scale)
        axes.set_ylim(bottom, top)
        figure.set_size_inches((MAP_WIDTH + 2 * MARGIN) / 72, (top - bottom) / 72)
        undated = {"Date": None} if image_format == "svg" else {}
        dpi = 150 if len(walk) <= 20_000 else 300
        figure.savefig(path, format=image_format, dpi=dpi, metadata=undated)


def _on_the_page(measured: MeasuredWalk) -> tuple[Lines, Lines, float]:
    """Fit the steps and the left-out streets into the map's frame. Also returns a point's size.

    A street that lies far from the route is not drawn, since it would shrink all the rest.
    """
    extent = np.ptp(measured.flat.points, axis=0).max() or 1
    radius = extent * min(0.04, 0.25 / np.sqrt(len(measured.walk.ids)))
    steps, others = with_circles(measured.flat, radius), measured.left_out
    low, high = steps.points.min(axis=0) - extent, steps.points.max(axis=0) + extent
    is_near = ((others.points >= low) & (others.points <= high)).all(axis=1)
    near = np.unique(others.owners()[is_near])
    others = others.take(near, np.zeros(len(near), bool))
    points = np.concatenate([steps.points, others.points])
    scale = (np.ptp(points, axis=0) / (MAP_WIDTH, MAP_HEIGHT)).max() or 1
    points = (points - points.min(axis=0)) / scale
    points[:, 0] += (MAP_WIDTH - points[:, 0].max()) / 2
    own, theirs = np.split(points, [len(steps.points)])
    return Lines(own, steps.offsets), Lines(theirs, others.offsets), scale


def _step_colours(measured: MeasuredWalk) -> np.ndarray:
    firsts, lasts = measured.walk.trails
    if len(firsts) == 1:
        return COLOURS((measured.distances[1:] - measured.lengths / 2) / (measured.total or 1))
    colours = to_rgba_array([*map(trail_colour, range(len(firsts)))])
    return np.repeat(colours, lasts + 1 - firsts, axis=0)


def _draw_steps(axes: Axes, walk: Walk, lines: Lines, colours: np.ndarray) -> Lines:
    """Draw each step in its lane, and return the lines of the lanes."""
    width = min(2.2, 7 / len(walk) ** 0.25)
    joined = lines = shifted_right(lines, 1.7 * width * lanes(walk))
    if len(walk) <= MOST_ROUNDED:
        is_last = np.isin(np.arange(len(walk)), walk.trails[1])
        joined = with_round_corners(lines, is_last, 5 * width)
    strokes = joined.split()
    shape: dict[str, Any] = {"capstyle": "round", "joinstyle": "round"}
    edge = walk.steps[EDGE_INDEX].to_numpy()
    repeated = np.flatnonzero(np.isin(edge, edge[walk.repeats()]))
    if len(repeated) and not walk.has_loads:
        band = lines.take(repeated, np.zeros(len(repeated), bool)).split()
        shape |= {"gid": "repeats"}
        axes.add_collection(LineCollection(band, colors=REPEAT_COLOUR, lw=3.6 * width, **shape))
    shape |= {"gid": "steps"}
    widths = width * np.where(walk.repeats() & walk.has_loads, PASSING_WIDTH, 1)
    axes.add_collection(LineCollection(strokes, colors=colours, linewidths=widths, **shape))
    if len(walk) <= MOST_ARROWS:
        steps, triangles = arrowheads(lines, 2.2 * width)
        axes.add_collection(PolyCollection(list(triangles), facecolors=colours[steps], zorder=3))
    return lines


def _mark_ends(axes: Axes, walk: Walk, lines: Lines, legend: Legend) -> np.ndarray:
    """Mark where the trails start and end, and return the place of the first start."""
    tails, heads = lines.points[lines.ends].transpose(1, 0, 2)
    firsts, lasts = walk.trails
    small = float(np.clip(40 / np.sqrt(len(firsts)), 2, 8))

    def mark(points: np.ndarray, meaning: str, marker: str, size: float, fill: str) -> None:
        if len(points):
            style: dict[str, Any] = {"marker": marker, "mfc": fill, "mec": INK}
            axes.plot(*points.T, ls="", ms=size, mew=min(1, size / 6), zorder=size + 6, **style)
            legend.add_marker(meaning, ms=min(size, 13), **style)

    mark(tails[:1], f"start: {label(walk.start_name(0))}", "*", 20, "white")
    if len(firsts) <= MOST_ARROWS:
        elsewhere = firsts[walk.tail[firsts] != walk.tail[0]]
        mark(tails[elsewhere], f"start of a later {walk.trail_noun}", "o", small, "white")
        mark(heads[lasts[walk.head[lasts] != walk.tail[firsts]]], "end", "s", 0.8 * small, INK)
    return tails[:1]


def _mark_distances(
    axes: Axes,
    measured: MeasuredWalk,
    lines: Lines,
    colours: np.ndarray,
    taken: np.ndarray,
    legend: Legend,
) -> np.ndarray:
    """Write round distances from each trail's start on the way. Adds their places to ``taken``."""
    if measured.quantity == "step" or not measured.total:
        return taken
    size, lengths = measured.units.long_size, measured.trail_lengths()
    longest = lengths.max() / size
    usual = max(round_down(longest / 10), min(1, round_down(longest / 2)))
    interval = max(usual, round_down(2.5 * measured.total / size / MOST_DISTANCE_MARKS))
    counts = (lengths / size / interval - 1e-9).astype(np.int64)
    numbers = (ramps(counts) + 1) * interval
    wanted = np.repeat(measured.distances[measured.walk.trails[0]], counts) + numbers * size
    places = points_at(wanted, measured.distances_at(lines), lines.points)
    steps = np.searchsorted(measured.distances, wanted) - 1
    for number, place, colour in zip(numbers, places, colours[steps], strict=True):
        if np.hypot(*(taken - place).T).min() > MARK_ROOM:
            write_distance_mark(axes, place, f"{number:,g}", colour)
            taken = np.vstack([taken, place])
    if len(numbers):
        legend.add_distance_mark(f"{numbers[0]:,g}", f"{label(measured.quantity)} from the start")
    return taken


def _name_vertices(axes: Axes, walk: Walk, lines: Lines) -> None:
    if len(walk.ids) > MOST_LABELS:
        return
    xy = np.empty((len(walk.ids), 2))
    xy[walk.tail], xy[walk.head] = lines.points[lines.ends].transpose(1, 0, 2)
    axes.plot(*xy.T, "o", ms=5, color=INK, zorder=4)
    backing = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
    for vertex, (x, y) in enumerate(xy):
        side = "left" if x < 0.9 * MAP_WIDTH else "right"
        name = label(walk.name(vertex))
        axes.text(x + (8 if side == "left" else -8), y + 9, name, ha=side, bbox=backing)
