"""One HTML file that plays a walk, and needs no network.

The lines and the cues are plain markup, so a viewer that runs no scripts shows them too. The
script reads them from there, and no text of the user's is ever put into the script.
"""

import base64
import hashlib
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from eulerstr_spark.routes.plot.cues import FINISH, TURNS, Cues, find_cues
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.strokes import trail_colour, with_circles
from eulerstr_spark.routes.plot.walk import OSM_CREDIT, OSM_LICENCE, printable

GRID = 1_000_000  # Coordinates are whole numbers, and the map's longer side has this many.


def write_page(measured: MeasuredWalk, path: Path) -> None:
    walk, units = measured.walk, measured.units
    style, script = _asset("page.css"), "".join(map(_asset, ["map.js", "player.js", "print.js"]))
    drawing, metres_per_unit = _drawing(measured)
    names = [name.capitalize() for name in walk.trail_names()]
    lengths = map(measured.length_text, measured.trail_lengths())
    titles = [f"{name}: {length}" for name, length in zip(names, lengths, strict=True)]
    page = Template(_asset("page.html")).substitute(
        policy=f"default-src 'none'; style-src {_hash(style)}; script-src {_hash(script)}",
        style=style,
        script=script,
        title=_text(walk.title),
        summary=_text(measured.summary()),
        noun=walk.trail_noun,
        units=",".join(map(str, units)),
        metres_per_unit=metres_per_unit if measured.has_scale else 0,
        drawing=drawing,
        cue_sheets=_cue_sheets(measured, find_cues(measured), titles),
        credit=f'<a href="{OSM_LICENCE}">{OSM_CREDIT}</a>' if walk.is_from_osm else "",
    )
    path.write_text(page, encoding="utf-8")


def _drawing(measured: MeasuredWalk) -> tuple[str, float]:
    """Return an SVG element with a line for each trail, and the size of its unit."""
    radius = 0.02 * (np.ptp(measured.flat.points, axis=0).max() or 1)
    lines = with_circles(measured.flat, radius)
    unit = (np.ptp(lines.points, axis=0).max() or 1) / GRID
    points = lines.points * (1, -1)
    points = np.round((points - points.min(axis=0)) / unit).astype(np.int64)
    distances = measured.distances_at(lines)
    elements = []
    for trail, listed in enumerate(measured.walk.trail_points(lines)):
        xy = " ".join(map(str, points[listed].ravel().tolist()))
        at = " ".join(map(_number, (distances[listed] - distances[listed[0]]).tolist()))
        elements.append(f'<polyline stroke="{trail_colour(trail)}" points="{xy}" data-at="{at}"/>')
    width, height = points.max(axis=0) + GRID // 25
    box = f"{-GRID // 50} {-GRID // 50} {width} {height}"
    return "\n".join([f'<svg viewBox="{box}">', *elements, "</svg>"]), unit


def _cue_sheets(measured: MeasuredWalk, cues: Cues, titles: list[str]) -> str:
    """Return a section for each trail, with a list of its cues."""
    units, parts = measured.units, []
    listed = zip(*(column.tolist() for column in cues), strict=True)
    for trail, turn, street, begin, end, vertex, serves in listed:
        if TURNS[turn] == "start":
            parts.append(f"<section><h2>{titles[trail]}</h2><ol>")
        is_finish = turn == FINISH
        if street:
            place = f"<bdi>{_text(street)}</bdi>"
        else:
            place = "" if measured.walk.is_map else f"{'at' if is_finish else 'to'} {_text(vertex)}"
        if measured.walk.has_loads and not is_finish:
            place += " (serve)" if serves else " (pass)"
        parts.append(
            f'<li data-at="{_number(begin)}" class="{TURNS[turn].lower()}">'
            f"<small>{units.total(begin)}</small><i></i>"
            f"<span><b>{TURNS[turn].capitalize()}</b> {place}</span>"
            f"<small>{'' if is_finish else units.stretch(end - begin)}</small></li>"
        )
        if is_finish:
            parts.append("</ol></section>")
    return "\n".join(parts)


def _number(value: float) -> str:
    return f"{value:.7g}"


def _text(text: str) -> str:
    return escape(printable(text))


def _asset(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _hash(source: str) -> str:
    """Name a style or a script in the content security policy, which forbids all others."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
