"""Write a result as a picture, a track, a cue sheet or a page.

Start with ``plot_result``. It reads a ``walk``, finds its ``course`` and its ``measures``, and
gives those to the writer of each file: ``picture``, ``tracks``, ``fit``, ``cues`` or ``page``. The
checks on the files come before any long work.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

from eulerstr_spark.core.errors import InputError, ResourceError, require_extra
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.results import Result, open_result
from eulerstr_spark.routes.options import PlotOptions
from eulerstr_spark.routes.plot.course import find_course
from eulerstr_spark.routes.plot.cues import write_cue_sheet
from eulerstr_spark.routes.plot.fit import FIT_SIGNATURE, encode_courses
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.page import write_page
from eulerstr_spark.routes.plot.tracks import (
    GEOJSON_SIGNATURE,
    GPX_SIGNATURE,
    write_geojson,
    write_gpx,
)
from eulerstr_spark.routes.plot.walk import read_walk
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate

MOST_STEPS = {
    ".png": 500_000,
    ".svg": 100_000,
    ".html": 100_000,
    ".fit": 100_000,
    ".csv": 2_000_000,
    ".gpx": 2_000_000,
    ".geojson": 2_000_000,
}
PICTURES, TRACKS = (".png", ".svg"), (".gpx", ".fit", ".geojson")
MOST_COURSES = 1000

# Inputs come in these formats too, so a file of ours is known by how it begins.
_SIGNATURES = {
    ".csv": r"^\W*(outing|trail),at\w*,turn,",
    ".gpx": GPX_SIGNATURE,
    ".fit": FIT_SIGNATURE,
    ".geojson": GEOJSON_SIGNATURE,
}
_HEAD_BYTES = 200


def plot(output: Name | Result, file: Name, **given: Any) -> None:
    """Write the result at ``output`` to ``file``, in the form that its suffix names."""
    options, target = PlotOptions(**given), locate(file)
    require_writable([target], options)
    result = output if isinstance(output, Result) else open_result(locate(output))
    require_apart_from_result(target, result, options)
    plot_result(result, [target], options, result.location.name)


def plot_result(result: Result, files: list[Location], options: PlotOptions, title: str) -> None:
    """Read a result once, and write it to each of these files."""
    kind = min(map(kind_of, files), key=MOST_STEPS.__getitem__)
    walk = replace(read_walk(result, MOST_STEPS[kind], kind), title=title)
    course = find_course(walk, None if options.nodes is None else locate(options.nodes))
    measured = MeasuredWalk(walk, course, options.units)
    log.info("%s: %s", title, measured.summary())
    for file in files:
        write_file(measured, file, options.max_points)


def kind_of(file: Location) -> str:
    return PurePath(file.name).suffix.lower()


def write_file(measured: MeasuredWalk, file: Location, max_points: int | None) -> None:
    """Write the kind of file that the name asks for."""
    if (suffix := kind_of(file)) == ".fit":
        return _write_courses(measured, file)
    writers = {".html": write_page, ".csv": write_cue_sheet, ".geojson": write_geojson}
    with _writing(file) as path:
        if suffix in PICTURES:
            from eulerstr_spark.routes.plot.picture import draw

            draw(measured, path, suffix.removeprefix("."))
        elif suffix == ".gpx":
            write_gpx(measured, path, max_points)
        else:
            writers[suffix](measured, path)


def _write_courses(measured: MeasuredWalk, file: Location) -> None:
    """Write a FIT file for each trail. Several are numbered, as in ``run-1.fit``."""
    walk, files, name = measured.walk, [file], PurePath(file.name)
    if len(numbers := walk.trail_numbers()) > MOST_COURSES:
        count = f"{len(numbers):,} {walk.trail_noun}s"
        raise InputError(f"{file}: {count} would be more than {MOST_COURSES:,} files")
    if len(numbers) > 1:
        names = [f"{name.stem}-{number}{name.suffix}" for number in (*numbers, numbers[-1] + 1)]
        *files, stale = (file.parent / one for one in names)
        for one in files:
            done = walk.report.get("options", {}).get("done")
            require_apart_from_inputs(one, {"done": done}, overwrite=False)
        log.info("%s is a file for each %s: %s to %s", file, walk.trail_noun, files[0], files[-1])
        if stale.exists():
            log.warning("%s is from an earlier run, and is no part of this route", stale)
    for one, course in zip(files, encode_courses(measured), strict=True):
        with _writing(one) as path:
            path.write_bytes(course)


@contextmanager
def _writing(file: Location) -> Iterator[Path]:
    """Give a path to write to. The file then appears whole, or not at all."""
    try:
        with file.writing() as path:
            yield path
    except OSError as error:
        raise ResourceError(f"{file}: cannot be written: {error.strerror or error}") from error


def require_writable(files: list[Location], options: PlotOptions) -> None:
    """Raise unless each file has a known suffix, a folder to go into, and what it needs."""
    for file in files:
        if kind_of(file) not in MOST_STEPS:
            raise InputError(f"{file}: the name must end in one of {', '.join(MOST_STEPS)}")
        if kind_of(file) in PICTURES:
            require_extra("plot", "drawing a picture", "matplotlib")
    if options.max_points is not None and ".gpx" not in map(kind_of, files):
        raise InputError("--max-points applies only to a .gpx file")
    for file in files:
        if file.is_folder():
            raise InputError(f"{file}: this is a folder")
        if isinstance(file, LocalLocation) and not file.parent.is_folder():
            raise InputError(f"{file.parent}: no such folder")
        if isinstance(file, LocalLocation) and not os.access(file.parent.path, os.W_OK | os.X_OK):
            raise ResourceError(f"{file}: cannot be written: its folder is read-only")


def require_apart_from_result(file: Location, result: Result, options: PlotOptions) -> None:
    """Raise if writing ``file`` would damage a result, or replace what it was made from."""
    if result.location.is_folder() and result.location.holds(file):
        raise InputError(f"{file}: a file inside the result would be taken for one of its parts")
    report = result.report or {}
    rules = report.get("options") or {}
    inputs = [report.get("input"), rules.get("within"), rules.get("done"), _uri(options.nodes)]
    inputs.append(rules.get("avoid_area"))
    if kind_of(file) in _SIGNATURES and file.exists():
        for uri in filter(None, [result.location.uri, *inputs]):
            if _is_among(file, uri):
                raise _is_an_input(file)
    if kind_of(file) in (".csv", ".fit"):  # The other kinds replace whatever has their name.
        _require_ours(file)


def require_apart_from_inputs(
    file: Location, inputs: dict[str, Name | None], overwrite: bool
) -> None:
    """Raise if ``file`` is an input or would become one. ``inputs`` has their names by role."""
    for role, name in inputs.items():
        if not (uri := _uri(name)):
            continue
        # Of the files in a folder of recordings, only the tracks are read.
        is_ignored = role == "done" and kind_of(file) not in (".gpx", ".fit") and file.uri != uri
        if _is_among(file, uri) and not is_ignored:
            if file.exists():
                raise _is_an_input(file)
            raise InputError(f"{file}: the next run would read it as a part of the input {name}")
    if not overwrite:
        _require_ours(file)


def _uri(name: Name | None) -> str | None:
    return None if name is None else locate(name).uri


def _is_among(file: Location, uri: str) -> bool:
    """Tell whether a file, a folder or a glob takes in ``file``, without asking the storage."""
    path, (top, any_depth, rest) = PurePosixPath(file.uri), uri.partition("**/")
    if any_depth:
        return file.uri.startswith(top) and path.match(rest)
    return any(one == PurePosixPath(uri) or one.match(uri) for one in (path, *path.parents))


def _is_an_input(file: Location) -> InputError:
    return InputError(f"{file}: this is an input, so it is never replaced: choose another FILE")


def _require_ours(file: Location) -> None:
    """Keep a table, a track or a map that we did not write. A shell's glob may have named it."""
    signature, size = _SIGNATURES.get(kind_of(file)), file.data_bytes()
    if signature is None or size == 0:
        return
    with file.ranges() as read:
        head = read(0, min(size, _HEAD_BYTES)).decode(errors="replace")
    if not re.search(signature, head):
        raise InputError(
            f"{file} looks like an input, and no earlier run wrote it, so it is not replaced: "
            "choose another FILE. To read several files, give their folder or a glob in quotes"
        )
