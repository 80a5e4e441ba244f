"""The colours of pictures and pages. All are dark enough to be read on white and on grey."""

import colorsys

TRAIL_COLOURS = (
    *("#1668d4", "#e04a1f", "#16924a", "#8e3fc0", "#c98500", "#0097a7"),
    *("#d6338a", "#7a5230", "#6f8f00", "#2c3a70", "#a01228", "#607080"),
)
START_TO_FINISH = ("#0a9396", "#1668d4", "#7b2fbe", "#d0207a", "#e8590c")
REPEAT_COLOUR, INK = "#dde1e6", "#222222"


def trail_colour(trail: int) -> str:
    """Return a trail's colour. After the chosen ones, hues follow at the golden angle."""
    if trail < len(TRAIL_COLOURS):
        return TRAIL_COLOURS[trail]
    rgb = colorsys.hsv_to_rgb(
        0.382 * trail % 1, (0.55, 0.95)[trail % 2], (0.8, 0.65, 0.5)[trail % 3]
    )
    return "#" + bytes(round(255 * part) for part in rgb).hex()
