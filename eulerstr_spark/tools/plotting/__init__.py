"""A result as a picture, or as a track for a phone or a GIS."""

import os
from pathlib import PurePath

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.io.results.stored import open_result
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.tools.plotting.lines import find_course
from eulerstr_spark.tools.plotting.tracks import write_geojson, write_gpx
from eulerstr_spark.tools.plotting.walk import read_walk

__all__ = ["plot"]

Name = str | os.PathLike[str]

MOST_STEPS = {".png": 500_000, ".svg": 100_000, ".gpx": 2_000_000, ".geojson": 2_000_000}
TRACK_WRITERS = {".gpx": write_gpx, ".geojson": write_geojson}


def plot(output: Name, file: Name, *, nodes: Name | None = None) -> None:
    """Draw the result at ``output`` into ``file``: .png, .svg, .gpx or .geojson.

    A map has its own coordinates. Otherwise they come from ``nodes``, a table with an id and lon,
    lat or x, y, from the result's GraphML input, or from its column of WKT. A small graph without
    any gets a layout. GPX and GeoJSON need longitude and latitude, or a map with a CRS.
    Raises InputError for a result that is too large or cannot be placed.
    """
    target = locate(file)
    suffix = PurePath(target.name).suffix.lower()
    if suffix not in MOST_STEPS:
        raise InputError(f"{target}: the name must end in one of {', '.join(MOST_STEPS)}")
    if suffix not in TRACK_WRITERS:
        require_extra("plot", "drawing a picture", "matplotlib", "networkx", "scipy")
    result = open_result(locate(output))
    _require_writable(target, result.location)
    if target.uri == (result.report or {}).get("input"):
        raise InputError(f"{target}: this is the result's input, so choose another FILE")
    walk = read_walk(result, MOST_STEPS[suffix], suffix)
    course = find_course(walk, None if nodes is None else locate(nodes))
    try:
        with target.writing() as path:
            if suffix in TRACK_WRITERS:
                with path.open("w", encoding="utf-8") as stream:
                    TRACK_WRITERS[suffix](walk, course, stream)
            else:
                from eulerstr_spark.tools.plotting.picture import draw

                draw(walk, course, path, suffix.removeprefix("."))
    except OSError as error:
        raise ResourceError(f"{target}: cannot be written: {error.strerror or error}") from error


def _require_writable(target: Location, output: Location) -> None:
    if output.holds(target):
        raise InputError(f"{target}: a file inside the result would be taken for one of its parts")
    if target.is_folder():
        raise InputError(f"{target}: this is a folder")
    if isinstance(target, LocalLocation) and not target.parent.is_folder():
        raise InputError(f"{target.parent}: no such folder")
