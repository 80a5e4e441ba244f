"""``tour`` and ``check``, as functions."""

import os
from typing import Any

from eulerstr_spark.algorithm.circuit_find.driver.survey import diagnose
from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.io.sources import open_source, watching
from eulerstr_spark.io.sources.shapes import informed_by
from eulerstr_spark.io.sources.source import EdgeSource, read_through
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.outputs import open_output
from eulerstr_spark.job.run import Job
from eulerstr_spark.runtime.spark.session import spark_scope
from eulerstr_spark.runtime.spark.settings import is_submitted
from eulerstr_spark.runtime.storage import locate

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
    with spark_scope(running.master, running.conf) as spark:
        if is_submitted():
            spark.get()  # YARN fails a driver that ends without having started Spark
        target = open_output(os.fspath(output))
        with watching(input, reading) as require_unchanged:
            source = open_source(input, reading, running.work_dir, running.memory_limit)
            name = os.fspath(input) if reading.format == "table" else locate(input).uri
            can_be_read_again = source.files or source.content_digest
            job = Job(
                source, name if can_be_read_again else None, target, reading, touring, running
            )
            return dict(job.run(spark, require_unchanged))


def check(input: Name, **options: Any) -> Diagnosis:
    """Say what the graph is, and which tours it has, in one pass and O(n) memory.

    ``options`` are those of ``eulerstr check``. With ``engine="spark"`` the executors do the work,
    and the driver holds nothing. Raises InputError if it cannot be read.
    """
    buffer_edges = options.pop("buffer_edges", None)
    reading, running = split_options(options, ReadOptions, RunOptions)
    with spark_scope(running.master, running.conf), watching(input, reading) as unchanged:
        source = open_source(input, reading, running.work_dir, running.memory_limit)
        if running.engine == "spark":
            diagnosis = _diagnose_on_executors(source, buffer_edges, running.work_dir)
        else:
            diagnosis = read_through(lambda: diagnose(source, running.memory_limit))
        diagnosis = read_through(lambda: informed_by(source, diagnosis))
        unchanged()
    log_notes(note for note in source.notes if note not in diagnosis.hints)
    return diagnosis


def _diagnose_on_executors(
    source: EdgeSource, buffer_edges: int | None, work_dir: str | None
) -> Diagnosis:
    from eulerstr_spark.job.on_executors import OnExecutors
    from eulerstr_spark.runtime.exchange.scratch import scratch_on_spark
    from eulerstr_spark.runtime.exchange.stages import Scratch

    options = TourOptions(buffer_edges=buffer_edges)
    with scratch_on_spark(work_dir) as (runner, folder):
        return OnExecutors(source, options, runner).diagnose(Scratch(folder))
