"""``tour`` and ``check``, as functions."""

import os
from typing import Any

from eulerstr_spark.algorithm.circuit_find.driver.survey import diagnose
from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.io.sources import open_source, watching
from eulerstr_spark.io.sources.source import read_through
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
    if options.get("work_dir") is not None:
        options["work_dir"] = os.fspath(options["work_dir"])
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

    ``options`` are those of ``eulerstr check``. Raises InputError if it cannot be read.
    """
    reading, running = split_options(options, ReadOptions, RunOptions)
    with spark_scope(running.master, running.conf), watching(input, reading) as unchanged:
        source = open_source(input, reading, memory_limit=running.memory_limit)
        diagnosis = read_through(lambda: diagnose(source, running.memory_limit))
        unchanged()
    diagnosis = diagnosis.with_hints(source.hints)
    log_notes(note for note in source.notes if note not in diagnosis.hints)
    return diagnosis
