"""A walk as PNG or SVG: colour along the walk, with the repeats and the start marked."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.progress import counted
from eulerstr_spark.io.formats.maps.lines import Lines
from eulerstr_spark.tools.plotting.layout import lay_out
from eulerstr_spark.tools.plotting.lines import Course, straight_course
from eulerstr_spark.tools.plotting.names import label, name_streets
from eulerstr_spark.tools.plotting.strokes import arrowheads, lanes, shifted_right, with_circles
from eulerstr_spark.tools.plotting.walk import OSM_CREDIT, Walk

# The map is drawn in points, so that lanes and arrows can be sized against the line width.
MAP_WIDTH, MAP_HEIGHT, MARGIN, HEADER, FOOTER = 680, 680, 30, 46, 44
MOST_MARKS = 2000  # more arrows or trail ends would hide the lines
MOST_LABELS = 40
COLOURS = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.92, 256)))
REPEAT_COLOUR, INK = "#ffb4a2", "#222222"
STYLE = {
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "eulerstr",
    "font.size": 9,
}


def draw(walk: Walk, course: Course | None, path: Path, image_format: str) -> None:
    lines = _on_the_page(walk, course or straight_course(walk, lay_out(walk)))
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, axes = _blank_page(lines.points[:, 1].max())
        colours = ScalarMappable(Normalize(0, max(len(walk) - 1, 1)), COLOURS)
        _draw_steps(axes, walk, lines, colours)
        has_names = course is not None and name_streets(axes, walk, lines, INK)
        _mark_vertices(axes, walk, lines, with_ids=not has_names)
        _explain(axes, walk, colours)
        undated = {"Date": None} if image_format == "svg" else {}
        dpi = 150 if len(walk) <= 20_000 else 300
        figure.savefig(path, format=image_format, dpi=dpi, metadata=undated)


def _on_the_page(walk: Walk, course: Course) -> Lines:
    points, offsets = course.lines
    if course.frame.geographic:  # away from the equator, a degree of longitude is shorter
        points[:, 0] = np.unwrap(points[:, 0], period=360)
        points[:, 0] *= np.cos(np.radians(points[:, 1].mean()))
    extent = np.ptp(points, axis=0).max() or 1
    radius = extent * min(0.04, 0.25 / np.sqrt(len(walk.ids)))
    points, offsets = with_circles(Lines(points, offsets), radius)
    points -= points.min(axis=0)
    points /= (points.max(axis=0) / (MAP_WIDTH, MAP_HEIGHT)).max()
    points[:, 0] += (MAP_WIDTH - points[:, 0].max()) / 2
    return Lines(points, offsets)


def _blank_page(map_height: float) -> tuple[Figure, Axes]:
    left, right = -MARGIN, MAP_WIDTH + MARGIN
    bottom, top = -MARGIN - FOOTER, map_height + MARGIN + HEADER
    figure = Figure(figsize=((right - left) / 72, (top - bottom) / 72), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axes.set_axis_off()
    return figure, axes


def _draw_steps(axes: Axes, walk: Walk, lines: Lines, colours: ScalarMappable) -> None:
    width = min(2.2, 7 / len(walk) ** 0.25)
    lines = shifted_right(lines, 1.9 * width * lanes(walk))
    strokes, rgba = lines.split(), colours.to_rgba(np.arange(len(walk)))
    shape: dict[str, Any] = {"capstyle": "round", "joinstyle": "round"}
    edge = walk.steps[EDGE_INDEX].to_numpy()
    if repeats := [strokes[step] for step in np.flatnonzero(np.isin(edge, edge[walk.repeats()]))]:
        glow = LineCollection(repeats, colors=REPEAT_COLOUR, lw=3.2 * width, gid="repeats", **shape)
        axes.add_collection(glow)
    axes.add_collection(LineCollection(strokes, colors=rgba, lw=width, gid="steps", **shape))
    if len(walk) <= MOST_MARKS:
        steps, triangles = arrowheads(lines, 2.4 * width)
        axes.add_collection(PolyCollection(list(triangles), facecolors=rgba[steps], zorder=3))


def _mark_vertices(axes: Axes, walk: Walk, lines: Lines, with_ids: bool) -> None:
    tails, heads = lines.points[lines.offsets[:-1]], lines.points[lines.offsets[1:] - 1]
    firsts, lasts = walk.trails()
    small = float(np.clip(40 / np.sqrt(len(firsts)), 2, 8))

    def mark(points: np.ndarray, meaning: str, marker: str, size: float, fill: str) -> None:
        if len(points):
            (marks,) = axes.plot(*points.T, marker, ms=size, label=meaning, zorder=size + 4)
            marks.set(markerfacecolor=fill, markeredgecolor=INK, markeredgewidth=min(1, size / 6))

    mark(tails[:1], f"start: {label(walk.name(walk.tail[0]))}", "*", 20, "white")
    if len(firsts) <= MOST_MARKS:
        mark(tails[firsts[1:]], "start of a later trail", "o", small, "white")
        mark(heads[lasts[walk.head[lasts] != walk.tail[firsts]]], "end", "s", 0.8 * small, INK)
    if with_ids and len(walk.ids) <= MOST_LABELS:
        xy = np.empty((len(walk.ids), 2))
        xy[walk.tail], xy[walk.head] = tails, heads
        axes.plot(*xy.T, "o", ms=5, color=INK, zorder=4)
        backing = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.8}
        for vertex, (x, y) in enumerate(xy):
            side = "left" if x < 0.9 * MAP_WIDTH else "right"
            name = label(walk.name(vertex))
            axes.text(x + (8 if side == "left" else -8), y + 9, name, ha=side, bbox=backing)


def _explain(axes: Axes, walk: Walk, colours: ScalarMappable) -> None:
    top = axes.get_ylim()[1]
    axes.text(0, top - 28, label(walk.title), size=14, weight="bold", color=INK)
    axes.text(0, top - 45, _summary(walk), size=10, color=INK)
    if walk.is_from_osm:
        axes.text(MAP_WIDTH, -MARGIN - FOOTER + 10, OSM_CREDIT, size=8, ha="right", color=INK)

    bar = axes.inset_axes((30, -MARGIN - 14, 200, 7), transform=axes.transData)
    ticks = MaxNLocator(4, integer=True)
    scale = axes.figure.colorbar(colours, bar, location="bottom", ticks=ticks, format="{x:,.0f}")
    scale.outline.set_visible(False)
    axes.text(0, -MARGIN - 13, "step", color=INK)

    handles = [line for line in axes.lines if not str(line.get_label()).startswith("_")]
    if walk.repeats().any():
        handles.append(Line2D([], [], color=REPEAT_COLOUR, lw=6, label="repeated"))
    corner = {"bbox_to_anchor": (MAP_WIDTH, -MARGIN - 12), "bbox_transform": axes.transData}
    axes.legend(handles=handles, loc="center right", ncols=4, frameon=False, **corner)


def _summary(walk: Walk) -> str:
    report, trails = walk.report, len(walk.trails()[0])
    parts = [counted(len(walk), "step") + (f" in {trails:,} trails" if trails > 1 else "")]
    if repeats := int(walk.repeats().sum()):
        parts.append(f"{repeats:,} of them repeated")
    if report.get("weight_column") and report.get("total_weight"):
        share = report["repeated_weight"] / report["total_weight"]
        total = f"{report['total_weight']:,.2f}".removesuffix(".00")
        parts.append(f"total {label(report['weight_column'])} {total} ({share:.1%} repeated)")
    return ", ".join(parts)
