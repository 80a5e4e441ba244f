"""Parquet folders, as Spark reads and writes them for this job."""

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from eulerstr_spark.runtime.storage import Location

# As options, these hold in the caller's session too, and against its Hadoop settings.
_READING = {
    "ignoreMissingFiles": "false",
    "ignoreCorruptFiles": "false",
    "datetimeRebaseMode": "CORRECTED",
    "int96RebaseMode": "CORRECTED",
}
_WRITING = {
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
    "parquet.column.statistics.enabled": "true",  # they prove a result whole
    "parquet.summary.metadata.level": "NONE",
}


def read_parquet(spark: SparkSession, folder: Location, schema: StructType | None) -> DataFrame:
    """Never skips a lost or damaged file, whatever the session allows."""
    reader = spark.read.options(**_READING)
    not_a_glob = "".join(f"\\{char}" if char in "\\*?[]{}" else char for char in folder.uri)
    return (reader if schema is None else reader.schema(schema)).parquet(not_a_glob)


def write_parquet(frame: DataFrame, folder: Location) -> None:
    """Without Spark's ``_SUCCESS``: only a finished result may have one."""
    frame.write.options(**_WRITING).parquet(folder.uri)
