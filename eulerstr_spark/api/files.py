"""``tour`` and ``check``, as functions."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import eulerstr_spark
from eulerstr_spark.algorithm.circuit_find.driver.graph_stats import diagnose
from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.io.sources import open_source, watching
from eulerstr_spark.io.sources.shapes import informed_by
from eulerstr_spark.io.sources.source import EdgeSource, read_through
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.outputs import open_output
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tour import tour_job, uses_executors
from eulerstr_spark.runtime.spark.session import spark_scope

Name = str | os.PathLike[str]


def tour(input: Name, output: Name, **options: Any) -> dict[str, Any]:
    """Find a walk that uses every edge of ``input``, and write it in order to ``output``.

    ``options`` are those of ``eulerstr tour``, spelled with underscores; ``conf`` is a dict. An
    active Spark session is used as it is. Otherwise one is started if needed, and stopped again.

    Returns the report. Raises InputError, NotEulerianError or ResourceError.

    >>> tour("streets.csv", "route", mode="trails")["trails"]  # doctest: +SKIP
    17
    """
    reading, touring, running = split_options(options, ReadOptions, TourOptions, RunOptions)
    with job_scope(running) as spark:
        target = open_output(os.fspath(output))
        with watching(input, reading.format) as listing:
            opening = partial(open_source, listing, reading, running.work_dir, running.memory_limit)
            on_spark = uses_executors(touring) and spark.is_wanted and running.engine != "local"
            checking = {"engine": "spark" if on_spark else None, "work_dir": running.work_dir}
            job = replace(
                tour_job(opening, reading, touring, running),
                listing=listing,
                verify=lambda: eulerstr_spark.verify(input, output, **checking),
            )
            return run_job(job, target, running, spark)


def check(input: Name, **options: Any) -> Diagnosis:
    """Say what the graph is, and which tours it has, in one pass and O(n) memory.

    ``options`` are those of ``eulerstr check``. With ``engine="spark"`` the executors do the work,
    and the driver holds nothing. Raises InputError if it cannot be read.
    """
    buffer_edges = options.pop("buffer_edges", None)
    reading, running = split_options(options, ReadOptions, RunOptions)
    with spark_scope(running.master, running.conf), watching(input, reading.format) as listing:
        source = open_source(listing, reading, running.work_dir, running.memory_limit)
        if running.engine == "spark":
            diagnosis = _diagnose_on_executors(source, buffer_edges, running.work_dir)
        else:
            diagnosis = read_through(lambda: diagnose(source, running.memory_limit))
        diagnosis = read_through(lambda: informed_by(source, diagnosis))
        listing.require_unchanged()
    log_notes(note for note in source.notes if note not in diagnosis.hints)
    return diagnosis


def _diagnose_on_executors(
    source: EdgeSource, buffer_edges: int | None, work_dir: str | None
) -> Diagnosis:
    from eulerstr_spark.algorithm.partitions import partition_rows
    from eulerstr_spark.job.executor_pipeline import diagnose_on_executors
    from eulerstr_spark.runtime.exchange import Exchange
    from eulerstr_spark.runtime.exchange.spark_backend import temporary_work

    rows = partition_rows(TourOptions(buffer_edges=buffer_edges).buffer_edges, attributes=0)
    with temporary_work(work_dir) as work:
        return diagnose_on_executors(Exchange(*work, rows), source)
