"""``tour``: a stored graph in, a stored result out."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    TourOptions,
    keywords,
)
from eulerstr_spark.core.options.checks import file_name, public, table_options
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.job.engine_choice import begins_on_spark
from eulerstr_spark.job.outputs import Output, open_output
from eulerstr_spark.job.run import job_scope, run_job
from eulerstr_spark.job.tour import split_tour_options, tour_job_for_files, uses_executors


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
        A folder for Parquet parts, a ``.csv`` file, ``-`` for CSV on standard output, or with
        ``output_format="table"`` a table of the catalog.

    Returns
    -------
    dict
        The report, which is also stored with the result. With ``dry_run``, the estimates.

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
    given: dict[str, Any] = dict(options)
    table, is_dry = table_options(given), given.pop("dry_run", False)
    reading, touring, running = split_tour_options(given, RunOptions)
    if is_dry:
        return _estimate(input, reading, touring, running)
    with job_scope(running, [input], "-" if table else output) as (spark, status):
        if table:
            from eulerstr_spark.job.table_output import TableOutput

            target: Output = (stored := TableOutput(output, *table, running.work_dir))
            stored.require_apart_from(input, is_table=reading.format == "table")
        else:
            target = open_output(output)
        on_spark = uses_executors(touring) and begins_on_spark(running.engine, spark)
        verify = partial(
            _verify_stored,
            input,
            output,
            engine="spark" if on_spark else None,
            work_dir=running.work_dir,
            # A stored route by a banned turn or a barrier is valid, but not what was asked for.
            ignore_barriers=bool(reading.ignore_barriers),
            ignore_turn_restrictions=bool(reading.ignore_turn_restrictions),
        )
        with tour_job_for_files(input, reading, touring, running) as job:
            report = run_job(replace(job, verify=verify), target, running, spark)
        status.done(report)
    return report


def _estimate(
    input: str, reading: ReadOptions, touring: TourOptions, running: RunOptions
) -> dict[str, Any]:
    from eulerstr_spark.api.inputs import opened, scope_for
    from eulerstr_spark.job.estimate import estimate

    if touring.mode == "postman" or reading.group_by:
        raise InputError("--dry-run has no estimate for --mode postman, or for --group-by")
    with scope_for(running.master, running.conf), opened(input, reading, running, True) as source:
        return estimate(source, touring, running.memory_limit)


def _verify_stored(input: Any, output: Any, **options: Any) -> None:
    """Verify the result of an older release, in the Spark of the job that has found it."""
    from eulerstr_spark.api.verify import verify_result

    verify_result(input, output, options)
