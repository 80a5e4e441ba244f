"""Parquet folders, as Spark reads and writes them for this job."""

from collections.abc import Mapping, Sequence

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import is_hidden, not_a_glob
from eulerstr_spark.runtime.storage.tables import PART_ROWS

# As options, these hold in the caller's session too, and against its Hadoop settings.
_READING = {
    "ignoreMissingFiles": "false",
    "ignoreCorruptFiles": "false",
    "datetimeRebaseMode": "CORRECTED",
    "int96RebaseMode": "CORRECTED",
}
NO_SUCCESS = {"mapreduce.fileoutputcommitter.marksuccessfuljobs": "false"}
_WRITING = NO_SUCCESS | {
    "parquet.column.statistics.enabled": "true",  # they prove a result whole
    "parquet.summary.metadata.level": "NONE",
}


def read_parquet(spark: SparkSession, folder: Location, schema: StructType | None) -> DataFrame:
    """Never skips a lost or damaged file, whatever the session allows."""
    reader = spark.read.options(**_READING)
    return (reader if schema is None else reader.schema(schema)).parquet(not_a_glob(folder.uri))


def write_parquet(frame: DataFrame, folder: Location, options: Mapping[str, str] = {}) -> None:
    """Without Spark's ``_SUCCESS``: only a finished result may have one."""
    frame.write.options(**_WRITING | dict(options)).parquet(folder.uri)


def read_numbered(spark: SparkSession, table: Location, row: str) -> DataFrame:
    """What ``PartWriter`` wrote, with each row's number."""
    part = F.regexp_extract("_metadata.file_name", r"\d+", 0).cast("long")
    number = part * PART_ROWS + F.col("_metadata.row_index")
    return read_parquet(spark, table, None).withColumn(row, number)


def read_bytes(spark: SparkSession, files: Sequence[Location]) -> DataFrame:
    """A row for each file, with its URI and all its bytes."""
    reader = spark.read.format("binaryFile").options(**_READING)
    return reader.load(sorted({not_a_glob(file.uri) for file in files})).select("path", "content")


def largest_for_a_task(spark: SparkSession) -> int:
    """On its way from ``read_bytes`` to Python, a file is on the heap about nine times."""
    return min(jvm.heap_for_a_task(spark) // 10, 1 << 29)


def fit_in_tasks(spark: SparkSession, files: Sequence[Location]) -> bool:
    """Whether ``read_bytes`` can serve. It skips hidden files."""
    most = largest_for_a_task(spark)
    return all(not is_hidden(file.name) and file.data_bytes() <= most for file in files)
