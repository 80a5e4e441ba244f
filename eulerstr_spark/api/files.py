"""``tour`` and ``check``, as functions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

from eulerstr_spark.algorithm.circuit_find.driver.graph_stats import diagnose
from eulerstr_spark.api.public import file_name, public
from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    TourOptions,
    keywords,
    split_options,
)
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.io.sources import open_source, watching
from eulerstr_spark.io.sources.shapes import informed_by
from eulerstr_spark.io.sources.source import EdgeSource, read_through
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.outputs import open_output
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tour import tour_job, uses_executors
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope


@public(keywords.TourKeywords)
def tour(input: Name, output: Name, **options: Unpack[keywords.TourKeywords]) -> dict[str, Any]:
    """Find a walk that uses every edge of a stored graph, and write its steps in order.

    An active Spark session is used as it is. Otherwise one is started if it is needed, and stopped
    again. A call that was interrupted resumes, and one that has finished returns at once.

    Parameters
    ----------
    input : str or path
        A file, a folder or glob of parts, or a table of Spark's catalog. For a graph in memory
        or a DataFrame, use `euler_tour`.
    output : str or path
        A folder for Parquet parts, a ``.csv`` file, or ``-`` for CSV on standard output.

    Returns
    -------
    dict
        The report, which is also stored with the result.

    Raises
    ------
    NotEulerianError
        If the graph has no tour of that mode. Its ``diagnosis`` says why.
    InputError
        If an option or the input is bad, or ``output`` holds another result.
    ResourceError
        If memory, the disk, Java or the cluster fails.

    Examples
    --------
    >>> from pathlib import Path
    >>> from eulerstr_spark import tour
    >>> _ = Path("star.csv").write_text("src,dst\\n0,1\\n0,2\\n0,3\\n")
    >>> tour("star.csv", "star-trails", mode="trails")["trails"]
    2
    """
    input, output = file_name(input, "input"), file_name(output, "output")
    reading, touring, running = split_options(options, ReadOptions, TourOptions, RunOptions)
    with job_scope(running) as spark:
        return run_tour(input, output, reading, touring, running, spark)


def run_tour(
    input: str,
    output: str,
    reading: ReadOptions,
    touring: TourOptions,
    running: RunOptions,
    spark: SparkProvider,
    check_source: Callable[[EdgeSource], None] = lambda source: None,
) -> dict[str, Any]:
    """Run the job of ``tour``. ``check_source`` may refuse the input before the work begins."""
    target = open_output(output)
    with watching(input, reading.format) as listing:

        def opening() -> EdgeSource:
            source = open_source(listing, reading, running.work_dir, running.memory_limit)
            check_source(source)
            return source

        on_spark = uses_executors(touring) and spark.is_wanted and running.engine != "local"
        checking = {"engine": "spark" if on_spark else None, "work_dir": running.work_dir}
        job = replace(
            tour_job(opening, reading, touring, running),
            listing=listing,
            verify=lambda: verify_stored(input, output, **checking),
        )
        return run_job(job, target, running, spark)


@public(keywords.CheckKeywords)
def check(input: Name, **options: Unpack[keywords.CheckKeywords]) -> Diagnosis:
    """Say what the graph is, and which tours it has, in one pass and O(n) memory.

    ``options`` are those of ``eulerstr check``. With ``engine="spark"`` the executors do the work,
    and the driver holds nothing. With ``explain``, the answer's ``reasons`` say why a table was
    read as it was. Raises InputError if it cannot be read.
    """
    buffer_edges: Any = options.pop("buffer_edges", None)
    explain = options.pop("explain", None)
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
    if explain:
        unweighed = ["The format or the options left no choice of endpoints."]
        return replace(diagnosis, reasons=list(source.reasons) or unweighed)
    return diagnosis


def verify_stored(input: Any, output: Any, **options: Any) -> None:
    """Verify the result of an older release, in the Spark of the job that has found it."""
    from eulerstr_spark.tools.verification import verify

    verify(input, output, **options)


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
