"""Size the parts, and choose how the edges travel."""

from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa

from eulerstr_spark.algorithm.partitions import DEFAULT_ROWS
from eulerstr_spark.algorithm.placement.by_slices import place_by_slices
from eulerstr_spark.algorithm.placement.numbering import number_steps
from eulerstr_spark.algorithm.strsort.local import LocalStream
from eulerstr_spark.algorithm.strsort.scans import Buckets
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.runtime.exchange import Exchange
from eulerstr_spark.runtime.exchange.local_backend import LocalBackend
from eulerstr_spark.runtime.exchange.stages import Backend, Scratch
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, part_files, write_part

PART_BYTES = 64 << 20  # as Arrow, in a task's memory
SMALLEST_PART_ROWS = 1 << 16
PARTS_PER_TASK = 4  # parts reach tasks by hash, which is even only with several for each
MOST_THREADS = 4  # in-process; each holds a part
MOST_REREADS = 32  # Arrow reads the table about this often in the time of one Spark shuffle


@dataclass(frozen=True)
class EdgeTable:
    """The edge table, and the result's schema."""

    table: Location
    rows: int
    size_bytes: int
    runs: int
    schema: pa.Schema


def place(
    merged: Stream,
    cargo: EdgeTable,
    target: Location,
    scratch: Location,
    backend: Callable[[], Backend] = LocalBackend,
) -> None:
    """Write the tour's parts into the new folder ``target``."""
    fits_in_memory = PART_BYTES * cargo.rows // cargo.size_bytes
    shares_out_evenly = cargo.rows // (PARTS_PER_TASK * merged.partitions)
    part_rows = max(SMALLEST_PART_ROWS, min(fits_in_memory, shares_out_evenly))
    parts = -(-cargo.rows // part_rows)
    placed = number_steps(merged, Buckets.over(cargo.runs), part_rows)

    if isinstance(placed, LocalStream):
        place_by_slices(placed, cargo.table, target, cargo.schema, threads=_threads())
        return
    from eulerstr_spark.algorithm.placement import shuffle, table_by_shuffle

    can_slice = cargo.table.is_mounted and target.is_mounted
    if not can_slice or _may_reread_too_often(cargo, parts):
        placed = placed.save(scratch / "runs")
        can_slice = can_slice and shuffle.row_group_reads(placed) <= _most_reads(cargo)
    if can_slice:
        place_by_slices(placed, cargo.table, target, cargo.schema, parts // PARTS_PER_TASK)
        return
    rows = max(SMALLEST_PART_ROWS, min(2 * fits_in_memory, DEFAULT_ROWS))
    exchange = Exchange(backend(), Scratch(scratch), rows)
    runs, table = part_files(scratch / "runs"), part_files(cargo.table)
    if exchange.backend.can_read(runs + table):
        table_by_shuffle.place_table(exchange, runs, table, cargo.rows, target, cargo.schema)
    else:
        shuffle.place_by_shuffle(placed, cargo.table, target, cargo.schema.names, parts)


def may_be_scattered(cargo: EdgeTable) -> bool:
    """Whether the in-process engine, which can only slice, might read the table too often."""
    return _may_reread_too_often(cargo, cargo.size_bytes // PART_BYTES)


def _may_reread_too_often(cargo: EdgeTable, parts: int) -> bool:
    return parts > MOST_REREADS and cargo.runs > _most_reads(cargo)


def _most_reads(cargo: EdgeTable) -> int:
    return MOST_REREADS * -(-cargo.rows // GROUP_ROWS)


def _threads() -> int:
    return min(pa.cpu_count(), MOST_THREADS)


def place_nothing(schema: pa.Schema, target: Location) -> None:
    """One part without rows, so that readers still find the columns."""
    target.make_folder()
    write_part(target, 0, pa.Table.from_batches([], schema))
