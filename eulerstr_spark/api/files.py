"""``tour``: a stored graph in, a stored result out."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Unpack

from eulerstr_spark.api.public import file_name, public
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    TourOptions,
    keywords,
    split_options,
)
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.io.sources import EdgeSource, open_source, watching
from eulerstr_spark.job.outputs import open_output
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tour import tour_job, uses_executors
from eulerstr_spark.runtime.spark.session import SparkProvider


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
    with job_scope(running, [input], output) as (spark, status):
        status.done(report := run_tour(input, output, reading, touring, running, spark))
    return report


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
            # A stored route that takes a banned turn is valid, but is not what was asked for.
            verify=lambda: verify_stored(
                input,
                output,
                **checking,
                ignore_turn_restrictions=bool(reading.ignore_turn_restrictions),
            ),
        )
        return run_job(job, target, running, spark)


def verify_stored(input: Any, output: Any, **options: Any) -> None:
    """Verify the result of an older release, in the Spark of the job that has found it."""
    from eulerstr_spark.tools.verification import verify

    verify(input, output, **options)
