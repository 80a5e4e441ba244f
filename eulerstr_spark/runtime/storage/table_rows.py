"""Rows of a table that ``PartWriter`` wrote, by their numbers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.arrays import ramps, to_arrow
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, PART_ROWS, part_name, reading_work

_ROWS_WORTH_A_SLICE = 256


def read_runs(folder: Location, first_rows: np.ndarray, lengths: np.ndarray) -> pa.Table:
    """Read the rows of these runs in order, with each row group read once."""
    if len(lengths) > lengths.sum() // _ROWS_WORTH_A_SLICE:
        return _gather(folder, np.repeat(first_rows, lengths) + ramps(lengths))

    # Long runs: cut them where row groups end, and copy nothing.
    first_group, stop_rows = first_rows // GROUP_ROWS, first_rows + lengths
    pieces = (stop_rows - 1) // GROUP_ROWS - first_group + 1
    group_start = (np.repeat(first_group, pieces) + ramps(pieces)) * GROUP_ROWS
    firsts = np.maximum(np.repeat(first_rows, pieces), group_start)
    sizes = np.minimum(np.repeat(stop_rows, pieces), group_start + GROUP_ROWS) - firsts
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
    pieces, places = [], []
    for group, members in _groups_holding(folder, rows):
        pieces.append(group.take(to_arrow(rows[members] % GROUP_ROWS)))
        places.append(members)
    order = np.empty(len(rows), np.int64)
    order[np.concatenate(places)] = np.arange(len(rows))
    return pa.concat_tables(pieces).take(to_arrow(order))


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
