"""What stands below a picture's map: the meaning of its colours and marks, and the scale bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.textpath import TextPath

from eulerstr_spark.routes.plot.colours import INK, START_TO_FINISH, trail_colour
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.walk import OSM_CREDIT

MAP_WIDTH = 680  # in points, as are all sizes here
ROW_HEIGHT, SYMBOL_WIDTH, GAP, GRADIENT_WIDTH, LONGEST_SCALE_BAR = 20, 18, 16, 130, 150
MOST_LISTED, COLUMN_WIDTH = 50, MAP_WIDTH / 5
COLOURS = LinearSegmentedColormap.from_list("start to finish", START_TO_FINISH)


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

    def add_line(self, meaning: str, colour: str, width: float) -> None:
        x, y = self._place(meaning)
        ends = [x + width / 2, x + SYMBOL_WIDTH - width / 2]
        self._axes.plot(ends, [y, y], color=colour, lw=width, solid_capstyle="round")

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
