"""The job's own files and shuffles must not depend on how the caller's session is set."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

from pyspark.sql import DataFrame, SparkSession

from eulerstr_spark.runtime.spark import jvm

# These decide how rows are stored, and nothing about what a query means.
_WRITING = {
    "spark.sql.files.maxRecordsPerFile": "0",  # a task's files sort by name only up to 1,000
    "spark.sql.parquet.compression.codec": "snappy",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.writeLegacyFormat": "false",
}
_READING_AND_SHUFFLING = {
    "spark.sql.adaptive.enabled": "false",  # every shuffle states its partitions
    "spark.sql.caseSensitive": "true",
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    "spark.sql.legacy.parquet.nanosAsLong": "false",
    "spark.sql.parquet.binaryAsString": "false",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.fieldId.read.enabled": "false",
    "spark.sql.parquet.inferTimestampNTZ.enabled": "true",
    "spark.sql.parquet.int96AsTimestamp": "true",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.int96TimestampConversion": "false",
    "spark.sql.parquet.mergeSchema": "false",
    "spark.sql.parser.quotedRegexColumnNames": "false",
    # These hash every row, to notice a retried task that gives other rows. Ours cannot.
    "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
    "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
    "spark.sql.sources.useV1SourceList": "parquet",  # only that reader has `_metadata`
}


@contextmanager
def own_session(spark: SparkSession) -> Iterator[SparkSession]:
    """For queries that read and write nothing but the job's own files."""
    with _session_with(spark, _WRITING | _READING_AND_SHUFFLING) as session:
        yield session


@contextmanager
def for_writing(frame: DataFrame) -> Iterator[DataFrame]:
    """The caller's query, with the meaning that the caller's settings give it."""
    with _session_with(frame.sparkSession, _WRITING) as session:
        yield frame if session is frame.sparkSession else jvm.in_session(frame, session)


def for_large_rows(own: SparkSession, rows_at_once: int) -> AbstractContextManager[None]:
    """Spark's batches are sized for rows of a few bytes."""
    names = ("execution.arrow.maxRecordsPerBatch", "parquet.columnarReaderBatchSize")
    return _changed(own, {f"spark.sql.{name}": str(rows_at_once) for name in names})


@contextmanager
def _session_with(spark: SparkSession, settings: dict[str, str]) -> Iterator[SparkSession]:
    if jvm.is_connect(spark):  # a query cannot be moved to another session there
        with _changed(spark, settings):
            yield spark
        return
    with jvm.described(spark, "opening a session"):
        sibling = jvm.sibling_session(spark)
        for key, value in settings.items():
            sibling.conf.set(key, value)
    yield sibling


@contextmanager
def _changed(spark: SparkSession, settings: dict[str, str]) -> Iterator[None]:
    before: dict[str, str | None] = {}
    try:
        for key, value in settings.items():
            before[key] = spark.conf.get(key, None)
            spark.conf.set(key, value)
        yield
    finally:
        with suppress(*jvm.SPARK_FAILURES, OSError):  # the session may have died
            for key, old in before.items():
                spark.conf.unset(key) if old is None else spark.conf.set(key, old)
