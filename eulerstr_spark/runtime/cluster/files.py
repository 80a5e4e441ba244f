"""Parquet folders, as Spark reads and writes them for this job."""

from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress

from pyspark.sql import DataFrame, Observation, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.cluster.containers import heap_for_a_task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import is_hidden, not_a_glob

# As options, these hold in the caller's session too, and against its Hadoop settings.
_READING = {
    "ignoreMissingFiles": "false",
    "ignoreCorruptFiles": "false",
    "datetimeRebaseMode": "CORRECTED",
    "int96RebaseMode": "CORRECTED",
}
_AS_FILES = _READING | {
    "recursiveFileLookup": "true",
    "mergeSchema": "false",
    "lineSep": "\n",  # A carriage return stays in its line.
    "parquet.page.verify-checksum.enabled": "true",
}
COMMITTING = {
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",  # Only a result has _SUCCESS.
    # Each attempt has a folder of its own, which counts only once it is proved whole. So tasks may
    # commit straight into it, which saves an object store one copy of every file.
    "mapreduce.fileoutputcommitter.algorithm.version": "2",
    "mapreduce.fileoutputcommitter.cleanup.skipped": "true",
    "mapreduce.output.basename": "part",
}
_MOST_SECONDS_FOR_A_COUNT = 60
_WRITING = COMMITTING | {"parquet.summary.metadata.level": "NONE"}


def read_parquet(spark: SparkSession, folder: Location, schema: StructType | None) -> DataFrame:
    """Read without skipping a lost or damaged file, whatever the session allows."""
    reader = spark.read.options(**_READING)
    return (reader if schema is None else reader.schema(schema)).parquet(not_a_glob(folder.uri))


def write_parquet(frame: DataFrame, folder: Location, options: Mapping[str, str] = {}) -> None:
    frame.write.options(**_WRITING | dict(options)).parquet(folder.uri)


def write_counted(
    frame: DataFrame, folder: Location, options: Mapping[str, str] = {}
) -> int | None:
    """Write a frame, and return how many rows were written, if Spark says so."""
    written, counts = Observation(), []
    write_parquet(frame.observe(written, F.count(F.lit(1)).alias("rows")), folder, options)
    in_background(lambda: counts.append(written.get["rows"])).join(_MOST_SECONDS_FOR_A_COUNT)
    return counts[0] if counts else None


def read_bytes(spark: SparkSession, files: Sequence[Location]) -> DataFrame:
    """Read a row for each file, with its URI and all its bytes."""
    return read_files(spark, "binaryFile", paths_of(files)).select("path", "content")


def read_files(spark: SparkSession, format: str, paths: list[str]) -> DataFrame:
    """Read files as they are, with no columns from the names of their folders."""
    return spark.read.format(format).options(**_AS_FILES).load([*map(not_a_glob, paths)])


def read_partitioned(
    spark: SparkSession, format: str, files: Sequence[Location], top: Location | None
) -> DataFrame:
    """Read files with all their columns, and with those of the folders below ``top``."""
    options = _READING | {"mergeSchema": "true"}
    options |= {"basePath": top.uri} if top else {"recursiveFileLookup": "true"}
    return spark.read.format(format).options(**options).load([*map(not_a_glob, paths_of(files))])


def paths_of(files: Sequence[Location]) -> list[str]:
    """Name these files, by their folder where it holds no others.

    Spark asks the storage several times about every path that it is given.
    """
    by_folder: dict[str, dict[str, Location]] = defaultdict(dict)
    for file in files:
        by_folder[file.parent.uri][file.uri] = file
    paths: list[str] = []
    for uri, members in by_folder.items():
        folder = next(iter(members.values())).parent
        paths += [uri] if len(members) > 1 and _holds_only(folder, members) else members
    return paths


def largest_for_a_task(spark: SparkSession) -> int:
    """Return the size of the largest file that ``read_bytes`` can hand to a task.

    On its way to Python, a file is on the heap about nine times.
    """
    return min(heap_for_a_task(spark) // 10, 1 << 29)


def _holds_only(folder: Location, uris: Container[str]) -> bool:
    with suppress(PermissionError):
        return all(child.uri in uris or is_hidden(child.name) for child in folder.children())
    return False
