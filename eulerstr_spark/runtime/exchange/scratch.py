"""Stages on Spark for a command that stores nothing."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from eulerstr_spark.runtime.cluster.staging import new_shared_folder
from eulerstr_spark.runtime.exchange.spark_backend import SparkBackend
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.own_settings import own_session
from eulerstr_spark.runtime.spark.session import current_spark
from eulerstr_spark.runtime.storage import Location


@contextmanager
def scratch_on_spark(work_dir: str | None) -> Iterator[tuple[SparkBackend, Location]]:
    """A backend, and a folder that all executors share and that is removed afterwards."""
    spark = current_spark()
    folder = new_shared_folder(spark, work_dir, jvm.checkpoint_folder(spark))
    try:
        with own_session(spark) as session:
            yield SparkBackend(session), folder
    finally:
        with suppress(OSError):
            folder.delete()
