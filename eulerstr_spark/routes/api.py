"""``route``: from a map to the files that one takes along, in one call."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.options import (
    RunOptions,
    keywords,
)
from eulerstr_spark.core.options.checks import file_name, public
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.job.outputs import open_output
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tour import split_tour_options, tour_job_for_files
from eulerstr_spark.readers.results import DamagedResultError, open_result
from eulerstr_spark.readers.sources import EdgeSource
from eulerstr_spark.routes.options import PlotOptions
from eulerstr_spark.routes.plot import (
    TRACKS,
    kind_of,
    plot_result,
    require_apart_from_inputs,
    require_writable,
)
from eulerstr_spark.routes.plot.course import require_coordinates
from eulerstr_spark.runtime.storage import locate, temporary_folder

_DEFAULTS = {"mode": "postman", "largest_component": True, "cover": "streets"}


@public(keywords.RouteKeywords)
def route(map: Name, *files: Name, **options: Unpack[keywords.RouteKeywords]) -> dict[str, Any]:
    """Plan the shortest route over the streets of a map, and write it to each of the files.

    This is `tour` with ``mode="postman"``, ``largest_component=True`` and ``cover="streets"``,
    followed by `plot`. It takes the options of both, and leaves nothing behind but the files.

    Parameters
    ----------
    map : str or path
        OpenStreetMap data, a GIS file, or any other input of `tour`.
    *files : str or path
        Each is a track (.gpx, .fit, .geojson), a page (.html), a cue sheet (.csv) or a picture
        (.png, .svg). An input is never replaced. Another table or track that no run wrote is
        replaced only with ``overwrite=True``.

    Returns
    -------
    dict
        The report of the tour.

    Raises
    ------
    NotEulerianError
        If no route obeys the rules.
    InputError
        If an option, the map or one of the files is bad.
    ResourceError
        If a library is missing, a work file is lost, or a file cannot be written.

    Examples
    --------
    >>> from pathlib import Path
    >>> from eulerstr_spark import route
    >>> _ = Path("lane.wkt").write_text("LINESTRING (3.200 54.500, 3.200 54.509)")
    >>> round(route("lane.wkt", "lane.gpx", "lane.html")["total_weight"])
    2004
    """
    name = file_name(map, "map")
    if not files:
        raise InputError("give at least one file to write, such as run.gpx or run.html")
    defaults = _DEFAULTS if options.get("mode", "postman") == "postman" else {}
    reading, touring, running, plotting = split_tour_options(
        {**defaults, **options}, RunOptions, PlotOptions
    )
    with job_scope(running) as (spark, _):
        targets = [locate(file_name(file, "file")) for file in files]
        require_writable(targets, plotting)
        inputs = {name: vars(touring).get(name) for name in ("within", "done", "avoid_area")}
        inputs["nodes"] = plotting.nodes
        inputs["map"] = None if reading.format == "table" else name
        for target in targets:
            require_apart_from_inputs(target, inputs, running.overwrite)
        on_globe = any(kind_of(target) in TRACKS for target in targets)
        check = partial(
            require_coordinates, encoding=reading.encoding, nodes=plotting.nodes, on_globe=on_globe
        )
        with temporary_folder(running.work_dir, shared=True) as folder:
            output = folder / "route"
            with tour_job_for_files(name, reading, touring, running) as job:
                job = replace(job, open=partial(_open_and_check, job.open, check))
                report = run_job(job, open_output(str(output)), running, spark)
            try:
                plot_result(open_result(output), targets, plotting, _title(name))
            except DamagedResultError as error:
                raise ResourceError(f"a work file is lost ({error}): run again") from error
    return report


def _open_and_check(
    open: Callable[[], EdgeSource], check: Callable[[EdgeSource], None]
) -> EdgeSource:
    check(source := open())
    return source


def _title(name: str) -> str:
    """Name a route after its map: ``maps/town.osm.pbf`` gives ``town``."""
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", name.rstrip("/").rpartition("/")[2])
    return stem if re.match(r"\w", stem) else "route"
