"""From positions to steps and trails: prefix sums over the merged runs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR
from eulerstr_spark.paper.records import (
    BREAKS,
    BREAKS_BEFORE,
    FIRST_ROW,
    LENGTH,
    POSITION,
    Rows,
    select,
)
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.paper.stream.passes import BUCKET, Buckets, as_pass, prefix_sum

FIRST_STEP = "first_step"
TRAIL_SHIFT = "trail_shift"  # a row's trail is this plus its count of breaks in the edge table
PART = "part"
PLACED = (PART, FIRST_STEP, TRAIL_SHIFT, FIRST_ROW, LENGTH)

_EARLIER_BREAKS = "earlier_breaks"


def number_steps(runs: Stream, buckets: Buckets, part_rows: int) -> Stream:
    """Give each run its first step, its trail, and the part in which it begins."""
    runs = runs.assign({BUCKET: buckets.of(POSITION)})
    totals = runs.totals(BUCKET, LENGTH, BREAKS)

    def address(stream: Iterator[Rows]) -> Iterator[Rows]:
        for rows in stream:
            rows[PART] = rows[FIRST_STEP] // part_rows
            rows[TRAIL_SHIFT] = rows[_EARLIER_BREAKS] - rows[BREAKS_BEFORE] - 1
            yield select({name: rows[name] for name in PLACED}, rows[LENGTH] > 0)

    steps = prefix_sum(totals, LENGTH, into=FIRST_STEP)
    trails = prefix_sum(totals, BREAKS, into=_EARLIER_BREAKS)
    numbering = as_pass(steps, trails, address, output=PLACED)
    return runs.sort_then_stream(numbering, [BUCKET], [POSITION], output=PLACED)


def trail_of_each_row(runs: Rows, edges: pa.Table) -> np.ndarray:
    """Return the trails of ``edges``, which are the edge table's rows for these numbered runs."""
    trail = np.repeat(runs[TRAIL_SHIFT], runs[LENGTH])
    if BREAKS_SO_FAR in edges.column_names:
        trail += to_int64(edges[BREAKS_SO_FAR])
    return trail
