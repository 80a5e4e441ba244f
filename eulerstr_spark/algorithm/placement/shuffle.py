"""Move the edges with Spark's own shuffle: for a table whose parts are too large for a task."""

from collections.abc import Sequence

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.algorithm.placement.numbering import FIRST_STEP, PART, TRAIL_SHIFT
from eulerstr_spark.algorithm.records import FIRST_ROW, LENGTH
from eulerstr_spark.algorithm.strsort.spark import SparkStream
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.runtime.cluster.files import read_numbered, write_parquet
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS

ROW = "row"


def place_by_shuffle(
    placed: Stream, table: Location, target: Location, names: Sequence[str], parts: int
) -> None:
    runs = _frame_of(placed)
    edges = read_numbered(runs.sparkSession, table, ROW)
    carried = [name for name in edges.columns if name not in (BREAKS_SO_FAR, ROW)]
    breaks = F.col(BREAKS_SO_FAR) if BREAKS_SO_FAR in edges.columns else F.lit(0)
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


def _frame_of(stream: Stream) -> DataFrame:
    assert isinstance(stream, SparkStream)
    return stream.frame
