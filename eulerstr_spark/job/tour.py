"""The job that finds a tour, with either circuit-find.

``--mode postman`` is the hook by which a route joins the job. Its options and its walks come from
the package ``routes``, which no other mode loads.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, flag, keywords
from eulerstr_spark.core.options.checks import split_options
from eulerstr_spark.job.definition import Job
from eulerstr_spark.job.report import option_keys
from eulerstr_spark.readers.sources import EdgeSource, open_source, watch_input

if TYPE_CHECKING:
    from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind

_FOR_ROUTES = ("time_limit", *keywords.Postman.__annotations__)


def split_tour_options(given: Mapping[str, Any], *more: type) -> list[Any]:
    """Check a tour's keyword arguments. Return how to read, which tour, and then ``more``."""
    if given.get("on_no_tour") is not None and given.get("group_by") is None:
        raise InputError("--on-no-tour applies only to --group-by")
    if given.get("mode") == "postman":
        from eulerstr_spark.routes.hook import RouteOptions

        return split_options(given, ReadOptions, RouteOptions, *more)
    for name in _FOR_ROUTES:
        if given.get(name) is not None and given[name] is not False:
            raise InputError(f"{flag(name)} applies only to --mode postman")
    others = {name: value for name, value in given.items() if name not in _FOR_ROUTES}
    return split_options(others, ReadOptions, TourOptions, *more)


def route_finder(reading: ReadOptions, options: TourOptions) -> CircuitFind | None:
    """Return what takes the place of circuit-find for a route, and None in any other mode."""
    if options.mode != "postman":
        return None
    from eulerstr_spark.routes.hook import find_route

    return partial(find_route, reading)


def uses_executors(options: TourOptions) -> bool:
    """Tell whether circuit-find runs on the executors. A route is ordered on the driver."""
    return options.circuit_find == "executors" and options.mode != "postman"


def tour_job(
    open: Callable[[], EdgeSource], reading: ReadOptions, options: TourOptions, running: RunOptions
) -> Job:
    """Describe the job for the edges that ``open`` gives."""
    for name in ("start", "end"):  # Only a graph in memory has other vertices.
        if not isinstance(vertex := getattr(options, name), int | str | None):
            raise InputError(f"{flag(name)} cannot be {vertex!r}")
    find = route_finder(reading, options)
    # Each algorithm is imported only if it runs, since its kernels take time to load.
    if reading.group_by:
        from eulerstr_spark.job.by_key import tour_by_key

        algorithm = partial(tour_by_key, reading, options, find, running.memory_limit)
    elif uses_executors(options):
        from eulerstr_spark.job.on_executors import tour_on_executors

        algorithm = partial(tour_on_executors, options)
    else:
        from eulerstr_spark.job.on_driver import tour_on_driver

        algorithm = partial(tour_on_driver, options, find, running.memory_limit)

    def open_checked() -> EdgeSource:
        source = open()
        if find is None:
            source.require_plain_edges(reading)
        source.appends_indexes = find is None or bool(reading.group_by)
        return source

    # `verify` must find an option's files from any folder, and a changed file is another job.
    files = options.file_versions()
    reported = option_keys(reading, options)
    reported["options"] |= {name: uri for name, (uri, _) in files.items()}
    start = None if options.start is None else str(options.start)
    deciding = reported["read_options"] | reported["options"] | files | {"start": start}
    others = [uri for uri, _ in files.values()]
    has_stages = uses_executors(options) or bool(reading.group_by)
    return Job(open_checked, algorithm, deciding, reported, has_stages, others)


@contextmanager
def tour_job_for_files(
    input: str, reading: ReadOptions, options: TourOptions, running: RunOptions
) -> Iterator[Job]:
    """Give the job for a stored graph. A refusal inside counts only if its files stay the same."""
    with watch_input(input, reading) as listing:
        open = partial(open_source, listing, reading, running.work_dir, running.memory_limit)
        yield replace(tour_job(open, reading, options, running), listing=listing)
