"""``euler_tour`` for a Spark DataFrame, in the caller's session."""

import atexit
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

from pyspark.sql import DataFrame
from pyspark.sql.types import DataType, StructField, StructType

from eulerstr_spark.core.columns import STEP
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.job.attempt import Attempt, checked_parts
from eulerstr_spark.job.definition import Job
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.job.outputs import FolderOutput
from eulerstr_spark.job.report import Report, provenance
from eulerstr_spark.job.run import run_job
from eulerstr_spark.job.tour import split_tour_options, tour_job
from eulerstr_spark.readers.sources import open_staged
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.cluster.files import read_parquet
from eulerstr_spark.runtime.cluster.staging import new_shared_folder, restored, stage, storable
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope
from eulerstr_spark.runtime.spark.settings import own_session
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.connect import ConnectLocation
from eulerstr_spark.runtime.storage.local import removed_afterwards

_USUAL = {"directed": False, "src": "src", "dst": "dst"}


def with_defaults(options: dict[str, Any]) -> dict[str, Any]:
    """Fill in what is not detected for a DataFrame."""
    return options | {name: _USUAL[name] for name in _USUAL if options.get(name) is None}


@contextmanager
def staged(frame: DataFrame, work_dir: str | None) -> Iterator[tuple[Location, list[Location]]]:
    """Give a DataFrame as a folder of Parquet parts, with their list, while the context lasts."""
    with removed_afterwards(new_shared_folder(frame.sparkSession, work_dir)) as folder:
        yield folder / "rows", stage(frame, folder / "rows")


def tour_frame(edges: DataFrame, options: dict[str, Any]) -> tuple[DataFrame, Report]:
    """Return the steps as a DataFrame that reads a new folder, and the report."""
    options = with_defaults(options)
    work_dir = options.pop("work_dir", None)
    spark = edges.sparkSession
    if jvm.is_connect(spark) and options.get("circuit_find") is None:
        options["circuit_find"] = "executors"  # the client may be far from the data
    reading, touring, running = split_tour_options(options, RunOptions)
    with spark_scope(session=spark) as provider:
        folder = new_shared_folder(spark, work_dir)
        parts, output = folder / "edges", folder / "tour"
        try:
            source = open_staged(stage(edges, parts), "the DataFrame", reading)
            job = tour_job(lambda: source, reading, touring, running)
            if isinstance(folder, ConnectLocation) and job.has_stages:
                report = _tour_by_queries(job, provider, output)
            else:
                report = run_job(job, FolderOutput(output), running, provider)
        except BaseException:
            folder.delete()
            raise
        parts.delete()
    if work_dir is None:
        atexit.register(folder.delete_quietly)

    with own_session(spark) as session, jvm.label_jobs(session, "opening the result"):
        stored = read_parquet(session, output, None).schema
    steps = _read_as(edges, output, stored.names, _types_of(edges, source, stored))
    return steps.orderBy(STEP), report


def _tour_by_queries(job: Job, spark: SparkProvider, output: Location) -> Report:
    """Run the algorithm with no lock, marker or rename, none of which a query can make."""
    checkpoints = Checkpoints(output.parent / "work")
    try:
        attempt = Attempt(EngineChoice("spark", spark, {}), checkpoints, output)
        keys = job.algorithm(attempt, job.open()).report
        checked_parts(output, keys["steps"])
        report = {**provenance(None, spark.application_id), **keys, **job.reported_options}
        return report | attempt.report_keys()
    finally:
        checkpoints.discard()


def _types_of(edges: DataFrame, source: EdgeSource, stored: StructType) -> list[DataType]:
    """List the result's types, with the input's own for those that Arrow does not know."""
    types = [item.dataType for item in stored]
    added = len(stored) - len(source.schema)
    for column, name in enumerate(source.schema.names):
        if column >= 2 and column != source.weight_column and name in edges.columns:
            types[added + column] = edges.schema[name].dataType
    return types


def _read_as(
    edges: DataFrame, output: Location, names: list[str], types: list[DataType]
) -> DataFrame:
    wanted = StructType([StructField(*item) for item in zip(names, types, strict=True)])
    stored = cast(StructType, storable(wanted))
    frame = read_parquet(edges.sparkSession, output, stored)
    if stored == wanted:
        return frame
    frame = frame.toDF(*(f"_{at}" for at in range(len(names))))
    return frame.select([restored(frame[at], kind) for at, kind in enumerate(types)]).toDF(*names)
