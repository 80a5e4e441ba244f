"""Move the edges with Spark's own shuffle: for any storage, and for runs of any scatter."""

from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.algorithm.placement.numbering import FIRST_STEP, PART, TRAIL_SHIFT
from eulerstr_spark.algorithm.records import FIRST_ROW, LENGTH
from eulerstr_spark.algorithm.strsort.spark import SparkStream
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.runtime.cluster.files import read_parquet, write_parquet
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, PART_ROWS

ROW = "row"


def place_by_shuffle(
    placed: Stream, table: Location, target: Location, names: Sequence[str], parts: int
) -> None:
    runs = _frame_of(placed)
    edges = read_parquet(runs.sparkSession, table, None)
    carried = [name for name in edges.columns if name != BREAKS_SO_FAR]
    breaks = F.col(BREAKS_SO_FAR) if BREAKS_SO_FAR in edges.columns else F.lit(0)
    part = F.regexp_extract("_metadata.file_name", r"\d+", 0).cast("long")
    edges = edges.withColumn(ROW, part * PART_ROWS + F.col("_metadata.row_index"))
    last_row = F.col(FIRST_ROW) + F.col(LENGTH) - 1
    addresses = runs.repartition(parts, PART).select(
        F.explode(F.sequence(F.col(FIRST_ROW), last_row)).alias(ROW),
        (F.col(FIRST_STEP) - F.col(FIRST_ROW)).alias("step_shift"),
        TRAIL_SHIFT,
    )
    # The hint matters: runs look small to the planner, which would broadcast all their rows.
    tour = edges.join(addresses.hint("merge"), ROW).select(
        (F.col(TRAIL_SHIFT) + breaks).alias(TRAIL),
        (F.col("step_shift") + F.col(ROW)).alias(STEP),
        *carried,
    )
    # One action draws the ranges once, and Spark numbers its files by partition.
    ordered = tour.repartitionByRange(parts, STEP).sortWithinPartitions(STEP)
    write_parquet(ordered.toDF(*names), target)


def row_group_reads(placed: Stream) -> int:
    """How many row groups of the edge table all parts together would read."""
    group = F.floor(F.col(FIRST_ROW) / GROUP_ROWS)
    return _frame_of(placed).select(PART, group).distinct().count()


def keeps_types(schema: pa.Schema) -> bool:
    """Whether Spark reads these types from Parquet and writes them back the same."""
    return all(map(_is_kept, schema.types))


def _frame_of(stream: Stream) -> DataFrame:
    assert isinstance(stream, SparkStream)
    return stream.frame


def _is_kept(kind: pa.DataType) -> bool:
    if pa.types.is_list(kind) or pa.types.is_struct(kind):
        return all(_is_kept(kind.field(child).type) for child in range(kind.num_fields))
    plain = (pa.bool_(), pa.float32(), pa.float64(), pa.string(), pa.binary(), pa.date32())
    return kind in plain or pa.types.is_signed_integer(kind) or pa.types.is_decimal128(kind)
