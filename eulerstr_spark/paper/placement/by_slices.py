"""Build each part from slices of the edge table, with Arrow. The edges never enter the JVM."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR
from eulerstr_spark.paper.placement.numbering import FIRST_STEP, PART, PLACED, trail_of_each_row
from eulerstr_spark.paper.records import FIRST_ROW, LENGTH, Rows, select
from eulerstr_spark.paper.stream.scans import as_pass
from eulerstr_spark.paper.stream.stream import Stream
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.table_rows import read_runs
from eulerstr_spark.runtime.storage.tables import write_part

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
    pieces = (
        (int(part), select(rows, rows[PART] == part))
        for rows in stream
        for part in np.unique(rows[PART])
    )
    for _, members in groupby(pieces, itemgetter(0)):
        batches = [rows for _, rows in members]
        yield {name: np.concatenate([rows[name] for rows in batches]) for name in PLACED}


def _rows_of(runs: Rows, table: Location, schema: pa.Schema) -> pa.Table:
    edges = read_runs(table, runs[FIRST_ROW], runs[LENGTH])
    trail = trail_of_each_row(runs, edges)
    if BREAKS_SO_FAR in edges.column_names:
        edges = edges.drop_columns(BREAKS_SO_FAR)
    step = np.arange(runs[FIRST_STEP][0], runs[FIRST_STEP][0] + edges.num_rows)
    return pa.Table.from_arrays([to_arrow(trail), to_arrow(step), *edges.columns], schema=schema)
