"""Phase 3: give each run its first step, and move the edges, once, into ordered parts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa

from eulerstr_spark.paper.edge_table import EdgeTable
from eulerstr_spark.paper.placement.by_slices import place_by_slices
from eulerstr_spark.paper.placement.numbering import number_steps
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.paper.stream.passes import Buckets
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, write_part

if TYPE_CHECKING:  # Spark's workers import this package, and need no kernels for it.
    from eulerstr_spark.runtime.exchange.engine import Engine

PART_BYTES = 64 << 20  # This is as Arrow, in a task's memory.
SMALLEST_PART_ROWS = 1 << 16
PART_ROWS_ON_SPARK = 1 << 21
PARTS_PER_TASK = 4  # Parts reach tasks by hash, which is even only with several for each.
MOST_THREADS = 4  # Each holds a part.
MOST_REREADS = 32  # Arrow reads the table about this often in the time of one Spark shuffle.


def place(
    merged: Stream | None,
    table: EdgeTable,
    target: Location,
    engine: Engine | None,
    scratch: Location,
) -> None:
    """Write the tour's parts into the new folder ``target``. An empty table has no runs.

    ``engine`` is Spark's, or None if the runs are in this process.
    """
    if merged is None:
        target.make_folder()  # Even without rows, readers must find the columns.
        return write_part(target, 0, pa.Table.from_batches([], table.schema))
    fits_in_memory = PART_BYTES * table.rows // table.size_bytes
    shares_out_evenly = table.rows // (PARTS_PER_TASK * merged.partitions)
    part_rows = max(SMALLEST_PART_ROWS, min(fits_in_memory, shares_out_evenly))
    parts = -(-table.rows // part_rows)
    placed = number_steps(merged, Buckets.over(table.runs), part_rows)

    if engine is None:
        threads = min(pa.cpu_count(), MOST_THREADS)
        place_by_slices(placed, table.folder, target, table.schema, threads=threads)
    elif table.folder.is_mounted and target.is_mounted and not _rereads_too_often(table, parts):
        place_by_slices(placed, table.folder, target, table.schema, parts // PARTS_PER_TASK)
    else:  # Tasks can slice only mounted files, so HDFS and S3 take the shuffle.
        from eulerstr_spark.paper.placement.by_shuffle import place_by_shuffle

        rows = max(SMALLEST_PART_ROWS, min(2 * fits_in_memory, PART_ROWS_ON_SPARK))
        place_by_shuffle(placed, table, target, engine, scratch, rows)


def may_be_scattered(table: EdgeTable) -> bool:
    """Tell whether the local engine, which can only slice, might read the table too often."""
    return _rereads_too_often(table, table.size_bytes // PART_BYTES)


def _rereads_too_often(table: EdgeTable, parts: int) -> bool:
    return parts > MOST_REREADS and table.runs > MOST_REREADS * -(-table.rows // GROUP_ROWS)
