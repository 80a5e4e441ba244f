"""Street names on a picture: each once, beside its street, and none on top of another."""

import numpy as np
from matplotlib.axes import Axes

from eulerstr_spark.core.strings import is_empty
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.colours import INK
from eulerstr_spark.routes.plot.measures import along, points_at
from eulerstr_spark.routes.plot.walk import Walk, printable

LONGEST_LABEL = 40
MOST_NAMES, MOST_TRIES = 100, 1500
FONT_SIZE, LETTER_WIDTH, OFFSET = 7, 3.9, 9  # in points
SHORTEST_STREET = 0.6  # as a share of its name's width
BACKING = {"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75}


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
