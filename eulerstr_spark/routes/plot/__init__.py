"""A result as a picture, a track, a cue sheet or a page. docs/plot.md describes each."""

import os
from dataclasses import replace
from typing import Any

from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.results.stored import Result, open_result
from eulerstr_spark.routes.plot.files import MOST_STEPS, kind_of, write_file
from eulerstr_spark.routes.plot.lines import find_course
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.options import PlotOptions
from eulerstr_spark.routes.plot.targets import require_apart_from_result, require_writable
from eulerstr_spark.routes.plot.walk import read_walk
from eulerstr_spark.runtime.storage import Location, locate

Name = str | os.PathLike[str]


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
