"""Build each part from slices of the edge table, with Arrow. The edges never enter the JVM."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.arrays import ramps, to_arrow
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR
from eulerstr_spark.paper.placement.numbering import FIRST_STEP, PART, PLACED, trail_of_each_row
from eulerstr_spark.paper.records import FIRST_ROW, LENGTH, Rows, select
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.paper.stream.passes import as_pass
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import (
    GROUP_ROWS,
    PART_ROWS,
    part_name,
    reading_work,
    write_part,
)

_WRITTEN = (PART, LENGTH)


def place_by_slices(
    placed: Stream,
    table: Location,
    target: Location,
    schema: pa.Schema,
    tasks: int = 1,
    threads: int = 1,
) -> None:
    """Write the parts. Each is renamed into place when whole, so a task may be repeated."""

    def write(runs: Rows) -> Rows:
        rows = _rows_of(runs, table, schema)
        write_part(target, int(runs[PART][0]), rows, [TRAIL, STEP])
        return {PART: runs[PART][:1], LENGTH: np.array([rows.num_rows])}

    def write_parts(stream: Iterator[Rows]) -> Iterator[Rows]:
        return iter(in_threads(write, _whole_parts(stream), threads, ahead=threads))

    target.make_folder()
    writing = as_pass(write_parts, output=_WRITTEN)
    written = placed.sort_then_stream(writing, [PART], [FIRST_STEP], _WRITTEN, tasks)
    written.totals(PART, LENGTH)  # A stream is lazy, so ask it for something.


def _whole_parts(stream: Iterator[Rows]) -> Iterator[Rows]:
    chunks = (
        (int(part), select(rows, rows[PART] == part))
        for rows in stream
        for part in np.unique(rows[PART])
    )
    for _, members in groupby(chunks, itemgetter(0)):
        batches = [rows for _, rows in members]
        yield {name: np.concatenate([rows[name] for rows in batches]) for name in PLACED}


def _rows_of(runs: Rows, table: Location, schema: pa.Schema) -> pa.Table:
    edges = read_runs(table, runs[FIRST_ROW], runs[LENGTH])
    trail = trail_of_each_row(runs, edges)
    if BREAKS_SO_FAR in edges.column_names:
        edges = edges.drop_columns(BREAKS_SO_FAR)
    step = np.arange(runs[FIRST_STEP][0], runs[FIRST_STEP][0] + edges.num_rows)
    return pa.Table.from_arrays([to_arrow(trail), to_arrow(step), *edges.columns], schema=schema)


_ROWS_WORTH_A_SLICE = 256


def read_runs(folder: Location, first_rows: np.ndarray, lengths: np.ndarray) -> pa.Table:
    """Read the rows of these runs in order, with each row group read once."""
    if len(lengths) > lengths.sum() // _ROWS_WORTH_A_SLICE:
        return _gather(folder, np.repeat(first_rows, lengths) + ramps(lengths))

    # Long runs: cut them where row groups end, and copy nothing.
    first_group, stop_rows = first_rows // GROUP_ROWS, first_rows + lengths
    chunks = (stop_rows - 1) // GROUP_ROWS - first_group + 1
    group_start = (np.repeat(first_group, chunks) + ramps(chunks)) * GROUP_ROWS
    firsts = np.maximum(np.repeat(first_rows, chunks), group_start)
    sizes = np.minimum(np.repeat(stop_rows, chunks), group_start + GROUP_ROWS) - firsts
    slices = {}
    for group, members in _groups_holding(folder, firsts):
        is_sparse = sizes[members].sum() < GROUP_ROWS // 4
        for member in members:
            first, size = firsts[member] % GROUP_ROWS, sizes[member]
            if is_sparse:  # A slice would keep its whole row group in memory.
                slices[member] = group.take(to_arrow(np.arange(first, first + size)))
            else:
                slices[member] = group.slice(first, size)
    return pa.concat_tables(slices[member] for member in range(len(firsts)))


def _gather(folder: Location, rows: np.ndarray) -> pa.Table:
    chunks, places = [], []
    for group, members in _groups_holding(folder, rows):
        chunks.append(group.take(to_arrow(rows[members] % GROUP_ROWS)))
        places.append(members)
    order = np.empty(len(rows), np.int64)
    order[np.concatenate(places)] = np.arange(len(rows))
    return pa.concat_tables(chunks).take(to_arrow(order))


def _groups_holding(folder: Location, rows: np.ndarray) -> Iterator[tuple[pa.Table, np.ndarray]]:
    """Read each row group that holds any of ``rows``, with the indices of those that it holds."""
    order = np.argsort(rows, kind="stable")
    for in_part in np.split(order, np.flatnonzero(np.diff(rows[order] // PART_ROWS)) + 1):
        part = folder / part_name(rows[in_part[0]] // PART_ROWS)
        groups = rows[in_part] % PART_ROWS // GROUP_ROWS
        with reading_work(part), part.reading() as path, pq.ParquetFile(path) as file:
            for members in np.split(in_part, np.flatnonzero(np.diff(groups)) + 1):
                group = rows[members[0]] % PART_ROWS // GROUP_ROWS
                yield file.read_row_group(group, use_threads=False), members
