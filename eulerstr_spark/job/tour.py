"""The job that finds a tour, with either circuit-find."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, flag
from eulerstr_spark.io.sources import EdgeSource
from eulerstr_spark.job.report import listed
from eulerstr_spark.job.run import Job
from eulerstr_spark.runtime.storage import locate


def tour_job(
    open: Callable[[], EdgeSource], reading: ReadOptions, options: TourOptions, running: RunOptions
) -> Job:
    for name in ("start", "end"):  # Only a graph in memory has other vertices.
        if not isinstance(vertex := getattr(options, name), int | str | None):
            raise InputError(f"{flag(name)} cannot be {vertex!r}")
    # Each pipeline is imported only if it runs, since its kernels take time to load.
    if uses_executors(options):
        from eulerstr_spark.job.executor_pipeline import tour_on_executors

        pipeline = partial(tour_on_executors, options)
    else:
        from eulerstr_spark.job.driver_pipeline import tour_on_driver

        pipeline = partial(tour_on_driver, reading, options, running.memory_limit)
    start = None if options.start is None else str(options.start)
    deciding = asdict(reading) | asdict(options) | {"start": start}
    for name in ("within", "done"):
        if (path := getattr(options, name)) is not None:
            from eulerstr_spark.io.positions.rule_files import content_digest

            # `verify` must find the files from any folder, and a changed one is another job.
            uri = locate(path).uri
            deciding[name] = [uri, content_digest(flag(name), path)]
            options = replace(options, **{name: uri})  # type: ignore[arg-type]
    reported = {"read_options": listed(reading), "options": listed(options)}
    others = [*filter(None, [options.within, options.done])]
    return Job(open, pipeline, deciding, reported, uses_executors(options), other_inputs=others)


def uses_executors(options: TourOptions) -> bool:
    """Tell whether circuit-find runs on the executors. A route is ordered on the driver."""
    return options.circuit_find == "executors" and options.mode != "postman"
