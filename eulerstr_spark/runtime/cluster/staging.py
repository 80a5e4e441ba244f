"""A DataFrame reaches the driver's pass as Parquet parts, in a folder that executors share."""

import re
import tempfile
import uuid

from pyspark.errors import AnalysisException
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import (
    ArrayType,
    DataType,
    MapType,
    NullType,
    StringType,
    StructField,
    StructType,
)

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.runtime.cluster.files import write_counted
from eulerstr_spark.runtime.cluster.preflight import check_executors
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.settings import for_writing
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.tables import whole_parts

FILE_ROWS = 1 << 21  # A task may have to hold a whole file.


def new_shared_folder(
    spark: SparkSession, work_dir: str | None, fallback: str | None = None
) -> Location:
    """Make a folder under ``work_dir``, or a temporary one if local, or one under ``fallback``,
    which by default is Spark's checkpoint directory."""
    is_local = jvm.is_local(spark)
    parent = work_dir or (
        tempfile.gettempdir() if is_local else fallback or jvm.checkpoint_folder(spark)
    )
    if jvm.is_connect(spark):  # The check below tells whether the server shares our disk.
        parent = parent or tempfile.gettempdir()
    if parent is None:
        raise InputError(
            "on a cluster, give --work-dir: a folder that the driver and all executors "
            "share, such as hdfs:///tmp/eulerstr (or set Spark's checkpoint directory)"
        )
    folder = locate(parent) / f"eulerstr-{uuid.uuid4().hex[:16]}"
    folder.make_folder()
    if not is_local:
        try:
            check_executors(spark, {"the work folder": folder})
        except BaseException:
            folder.delete()
            raise
    return folder


def without_void(frame: DataFrame) -> DataFrame:
    if storable(frame.schema) == frame.schema:
        return frame
    by_position = frame.toDF(*(f"_{at}" for at in range(len(frame.columns))))
    columns = [
        by_position[at].cast(storable(field.dataType)) for at, field in enumerate(frame.schema)
    ]
    return by_position.select(columns).toDF(*frame.columns)


def stage(frame: DataFrame, folder: Location) -> list[Location]:
    """Write a frame as Parquet parts. Returns them in the frame's own order, proved whole."""
    with jvm.label_jobs(frame.sparkSession, "staging the edges"):
        try:
            with for_writing(without_void(frame)) as ours:
                rows = write_counted(ours, folder, {"maxRecordsPerFile": str(FILE_ROWS)})
        except AnalysisException as error:
            if "Exception: " in str(error):  # It only wraps another failure, as Hive's client does.
                raise
            raise InputError(f"the edges cannot be stored as Parquet: {error}") from error
    return sorted(whole_parts(folder, rows)[0], key=_written_order)


def _written_order(part: Location) -> list[int | str]:
    """Compare the numbers in Spark's names as numbers: as text, c1000 would sort before c101."""
    return [int(word) if word.isdecimal() else word for word in re.split(r"(\d+)", part.name)]


def storable(kind: DataType) -> DataType:
    """Replace Spark's void, the type of ``lit(None)``, by text, since Parquet has no such type."""
    if isinstance(kind, ArrayType):
        return ArrayType(storable(kind.elementType), kind.containsNull)
    if isinstance(kind, MapType):
        return MapType(storable(kind.keyType), storable(kind.valueType), kind.valueContainsNull)
    if isinstance(kind, StructType):
        return StructType(
            [StructField(x.name, storable(x.dataType), x.nullable, x.metadata) for x in kind]
        )
    return StringType() if isinstance(kind, NullType) else kind


def restored(stored: Column, kind: DataType) -> Column:
    """Convert a column of the type ``storable(kind)`` back. Spark has no cast to void."""
    if storable(kind) == kind:
        return stored
    if isinstance(kind, ArrayType):
        return F.transform(stored, lambda item: restored(item, kind.elementType))
    if isinstance(kind, MapType):
        keys = restored(F.map_keys(stored), ArrayType(kind.keyType))
        return F.map_from_arrays(keys, restored(F.map_values(stored), ArrayType(kind.valueType)))
    if isinstance(kind, StructType):
        members = [restored(stored[x.name], x.dataType).alias(x.name) for x in kind]
        return F.when(stored.isNotNull(), F.struct(*members))
    return F.lit(None)
