"""Parquet files that a task makes with Arrow, on storage that only the JVM can open.

Spark's Parquet writer takes a row at a time, and is many times slower. Its text writer copies any
bytes, and ends each line with a separator of our choice. Parquet files end in "PAR1". So a file
that is cut into lines at some of its "1"s is put together again exactly.
"""

from collections.abc import Iterator

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import StringType, StructField, StructType

from eulerstr_spark.runtime.cluster.files import COMMITTING
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import Location

LINES = StructType([StructField("line", StringType())])
_SEPARATOR = "1"
_CLASSIC_COMMITTER = "org.apache.hadoop.mapreduce.lib.output.FileOutputCommitterFactory"


def as_lines(file: bytes, line_bytes: int) -> Iterator[pa.RecordBatch]:
    first, last = 0, len(file) - 1
    while first <= last:
        stop = file.index(_SEPARATOR.encode(), min(first + line_bytes, last))
        line = pa.array([file[first:stop]], pa.binary()).view(pa.string())
        yield pa.RecordBatch.from_arrays([line], LINES.names)
        first = stop + 1


def write_lines(lines: DataFrame, folder: Location) -> None:
    """Write a file for each partition. Their names end in ``.txt``."""
    options = {"lineSep": _SEPARATOR, "compression": "none", **COMMITTING}
    # Spark's usual protocol gives an attempt a folder of its own only under the classic committer.
    # Under any other, a retried task would find its file there already. Parquet's writer always
    # takes the classic one, and so does this, unless the site's protocol suits them all.
    protocol = jvm.setting(lines.sparkSession, "spark.sql.sources.commitProtocolClass") or ""
    if not protocol.endswith("PathOutputCommitProtocol"):
        options["mapreduce.outputcommitter.factory.class"] = _CLASSIC_COMMITTER
    lines.write.options(**options).text(folder.uri)
