"""The text of a picture: street names on its map, and the legend and the scale bar below it."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.textpath import TextPath

from eulerstr_spark.core.arrays import is_empty
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.measures import MeasuredWalk, along, points_at
from eulerstr_spark.routes.plot.strokes import INK, START_TO_FINISH, trail_colour
from eulerstr_spark.routes.plot.walk import OSM_CREDIT, Walk, printable

MAP_WIDTH = 680  # in points, as are all sizes here
ROW_HEIGHT, SYMBOL_WIDTH, GAP, GRADIENT_WIDTH, LONGEST_SCALE_BAR = 20, 18, 16, 130, 150
MOST_LISTED, COLUMN_WIDTH = 50, MAP_WIDTH / 5
COLOURS = LinearSegmentedColormap.from_list("start to finish", START_TO_FINISH)

LONGEST_LABEL = 40
MOST_NAMES, MOST_TRIES = 100, 1500
FONT_SIZE, LETTER_WIDTH, OFFSET = 7, 3.9, 9  # in points
SHORTEST_STREET = 0.6  # as a share of its name's width
BACKING = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}


class Legend:
    """Entries that are set from left to right, in as many rows as they need."""

    def __init__(self, axes: Axes, top: float) -> None:
        self._axes, self._x, self._y = axes, 0.0, top - ROW_HEIGHT / 2

    def add_colours(self, measured: MeasuredWalk) -> None:
        """Explain the colour along the only trail, or list the trails if each has its own."""
        lengths, names = measured.trail_lengths(), measured.walk.trail_names()
        if len(lengths) == 1:
            self._axes.text(0, self._y, "start", va="center")
            self._x = 27
            x, y = self._place("finish", GRADIENT_WIDTH)
            edges, shades = np.linspace(x, x + GRADIENT_WIDTH, 65), [np.linspace(0, 1, 64)]
            self._axes.pcolormesh(edges, [y - 3, y + 3], shades, cmap=COLOURS, edgecolors="face")
        elif len(lengths) <= MOST_LISTED:
            for trail, length in enumerate(map(measured.length_text, lengths)):
                self._x = COLUMN_WIDTH * math.ceil(self._x / COLUMN_WIDTH)
                self.add_line(f"{names[trail]}: {length}", trail_colour(trail), 3)
            self._new_row()

    def add_line(self, meaning: str, colour: str, width: float, dashes: Any = "-") -> None:
        x, y = self._place(meaning)
        ends = [x + width / 2, x + SYMBOL_WIDTH - width / 2]
        self._axes.plot(ends, [y, y], color=colour, lw=width, ls=dashes, solid_capstyle="round")

    def add_marker(self, meaning: str, **style: Any) -> None:
        x, y = self._place(meaning, style["ms"])
        self._axes.plot(x + style["ms"] / 2, y, **style)

    def add_distance_mark(self, number: str, meaning: str) -> None:
        width = 6 + 4.5 * len(number)
        x, y = self._place(meaning, width)
        write_distance_mark(self._axes, np.array([x + width / 2, y]), number, INK)

    def finish(self, measured: MeasuredWalk, metres_per_point: float) -> float:
        """Add a last row with the scale bar and the credit, and return the page's lower edge."""
        if measured.has_scale or measured.walk.is_from_osm:
            self._new_row()
        y = self._y
        if measured.has_scale:
            metres, text = measured.units.scale_bar(LONGEST_SCALE_BAR * metres_per_point)
            width = metres / metres_per_point
            bracket = [0, 0, width, width], [y + 3, y - 3, y - 3, y + 3]
            self._axes.plot(*bracket, color=INK, lw=1, gid="scale")
            self._place(text, width)
        if measured.walk.is_from_osm:
            self._axes.text(MAP_WIDTH, y, OSM_CREDIT, size=8, ha="right", va="center")
        return y - ROW_HEIGHT

    def _place(self, meaning: str, symbol_width: float = SYMBOL_WIDTH) -> tuple[float, float]:
        """Write an entry's text, and return where its symbol begins."""
        text = TextPath((0, 0), meaning.replace("$", "S"), size=9)  # It would parse a formula.
        width = symbol_width + 5 + text.get_extents().width
        if self._x + width > MAP_WIDTH:
            self._new_row()
        x, self._x = self._x, self._x + width + GAP
        self._axes.text(x + symbol_width + 5, self._y, meaning, va="center")
        return x, self._y

    def _new_row(self) -> None:
        self._x, self._y = 0.0, self._y - ROW_HEIGHT


def write_distance_mark(axes: Axes, place: np.ndarray, number: str, colour: Any) -> None:
    badge = {"boxstyle": "round,pad=0.3,rounding_size=0.7", "fc": colour, "ec": "white", "lw": 0.8}
    text = axes.text(place[0], place[1], number, size=7, weight="bold", color="white", bbox=badge)
    text.set(ha="center", va="center_baseline", zorder=6)


def name_streets(axes: Axes, walk: Walk, lines: Lines, taken: np.ndarray) -> bool:
    """Write the names that fit, away from the ``taken`` points, and tell whether any did.

    Longer steps get their names first.
    """
    streets = walk.streets
    named = np.flatnonzero(~is_empty(streets))
    if not len(named):
        return False
    starts, stops = lines.points[lines.ends].transpose(1, 0, 2)
    chords = np.hypot(*(stops - starts).T)
    numbers = streets.dictionary_encode().indices.to_numpy()
    reach = np.bincount(numbers, lines.totals(lines.spans()))
    written = set[str]()
    for step in named[np.argsort(-chords[named], kind="stable")][:MOST_TRIES]:
        name = label(streets[step].as_py())
        width = LETTER_WIDTH * len(name)
        if name in written or reach[numbers[step]] < SHORTEST_STREET * width:
            continue
        middle, ahead = _middle(lines.points[lines.offsets[step] : lines.offsets[step + 1]], width)
        centre = middle + OFFSET * ahead[::-1] * (-1, 1)
        covered = centre + np.linspace(-width / 2, width / 2, len(name) + 1)[:, None] * ahead
        is_clear = (np.linalg.norm(covered[:, None] - taken, axis=2) > 1.4 * FONT_SIZE).all()
        if is_clear and _is_on_page(axes, covered) and len(written) < MOST_NAMES:
            taken = np.concatenate([taken, covered])
            written.add(name)
            x, y = centre
            text = axes.text(x, y, name, size=FONT_SIZE, color=INK, bbox=BACKING, zorder=5)
            angle = np.degrees(np.arctan2(ahead[1], ahead[0]))
            text.set(ha="center", va="center", rotation=angle, rotation_mode="anchor")
    return bool(written)


def _middle(points: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the middle of a line, and its direction over this width, from left to right."""
    distances = along(Lines(points, np.array([0, len(points)])))
    marks = distances[-1] / 2 + np.array([-0.5, 0, 0.5]) * min(width, distances[-1] / 2)
    before, middle, after = points_at(marks, distances, points)
    angle = (np.arctan2(*(after - before)[::-1]) + np.pi / 2) % np.pi - np.pi / 2
    return middle, np.array([np.cos(angle), np.sin(angle)])


def _is_on_page(axes: Axes, points: np.ndarray) -> bool:
    left, right = axes.get_xlim()
    return bool((points[:, 0] > left).all() and (points[:, 0] < right).all())


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """Shorten text to one printable line."""
    line = printable(" ".join(text.split()))
    return line if len(line) <= longest else line[: longest - 1] + "…"
