"""Size the parts, and choose how the edges travel."""

from dataclasses import dataclass

import pyarrow as pa

from eulerstr_spark.algorithm.placement.columnar import place_by_slices
from eulerstr_spark.algorithm.placement.numbering import number_steps
from eulerstr_spark.algorithm.strsort.local import LocalStream
from eulerstr_spark.algorithm.strsort.scans import Buckets
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.runtime.storage import LocalLocation, Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, write_part

PART_BYTES = 64 << 20  # as Arrow, in a task's memory
SMALLEST_PART_ROWS = 1 << 16
PARTS_PER_TASK = 4  # parts reach tasks by hash, which is even only with several for each
MOST_REREADS = 32  # Arrow reads the table about this often in the time of one Spark shuffle


@dataclass(frozen=True)
class Cargo:
    """The edge table, and the result's schema."""

    table: Location
    rows: int
    size_bytes: int
    runs: int
    schema: pa.Schema


def place(merged: Stream, cargo: Cargo, target: Location, scratch: Location) -> None:
    """Write the tour's parts into the new folder ``target``."""
    fits_in_memory = PART_BYTES * cargo.rows // cargo.size_bytes
    shares_out_evenly = cargo.rows // (PARTS_PER_TASK * merged.partitions)
    part_rows = max(SMALLEST_PART_ROWS, min(fits_in_memory, shares_out_evenly))
    parts = -(-cargo.rows // part_rows)
    placed = number_steps(merged, Buckets.over(cargo.runs), part_rows)

    if not isinstance(placed, LocalStream):
        from eulerstr_spark.algorithm.placement import shuffle

        use_shuffle = not all(isinstance(one, LocalLocation) for one in (cargo.table, target))
        most_reads = MOST_REREADS * -(-cargo.rows // GROUP_ROWS)
        may_be_scattered = parts > MOST_REREADS and cargo.runs > most_reads
        if not use_shuffle and may_be_scattered and shuffle.keeps_types(cargo.schema):
            placed = placed.pin(scratch / "steps")
            use_shuffle = shuffle.row_group_reads(placed) > most_reads
        if use_shuffle:
            shuffle.place_by_shuffle(placed, cargo.table, target, cargo.schema.names, parts)
            return

    place_by_slices(placed, cargo.table, target, cargo.schema, parts // PARTS_PER_TASK)


def place_nothing(schema: pa.Schema, target: Location) -> None:
    """One part without rows, so that readers still find the columns."""
    target.make_folder()
    write_part(target, 0, pa.Table.from_batches([], schema))
