"""From positions to steps and trails: prefix sums over the merged runs."""

from collections.abc import Iterator

from eulerstr_spark.algorithm.records import (
    BREAKS,
    BREAKS_BEFORE,
    FIRST_ROW,
    LENGTH,
    POSITION,
    Rows,
    select,
)
from eulerstr_spark.algorithm.strsort.scans import BUCKET, Buckets, as_pass, prefix_sum
from eulerstr_spark.algorithm.strsort.stream import Stream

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
