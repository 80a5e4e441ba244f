"""Building blocks of streaming passes. Each keeps O(1) state from one batch to the next."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.paper.records import FIELDS, KIND, NONE, Rows, from_batch, select, to_batch
from eulerstr_spark.paper.stream import Formula, Pass

BUCKET = "bucket"
BUCKETS = 1 << 13

Transform = Callable[[Iterator[Rows]], Iterator[Rows]]


def as_pass(*transforms: Transform, output: Sequence[str] = FIELDS) -> Pass:
    """Chain transforms of NumPy views into one function from Arrow batches to Arrow batches."""

    def stream_pass(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        stream: Iterator[Rows] = (from_batch(batch) for batch in batches if batch.num_rows)
        for transform in transforms:
            stream = transform(stream)
        for rows in stream:
            if len(rows[output[0]]):
                yield to_batch({name: rows[name] for name in output})

    return stream_pass


def following(
    stream: Iterator[Rows], leader: int, fields: Sequence[str]
) -> Iterator[tuple[Rows, Rows]]:
    """Drop the records of kind ``leader``, and pair each other one with the last of them."""
    held = {name: np.array([NONE]) for name in fields}
    for rows in stream:
        leads = rows[KIND] == leader
        seen = {name: np.append(held[name], rows[name][leads]) for name in fields}
        held = select(seen, slice(-1, None))
        yield select(rows, ~leads), select(seen, np.cumsum(leads)[~leads])


@dataclass(frozen=True)
class Buckets:
    """Equal slices of the positions. A task gets whole buckets."""

    width: int

    @classmethod
    def over(cls, positions: int) -> "Buckets":
        return cls(max(1, -(-positions // BUCKETS)))

    def of(self, field: str) -> Formula:
        """Return the formula for the bucket of a position. A bucket is named by its first
        position."""
        return lambda record: record[field] - record[field] % self.width


def prefix_sum(totals: Rows, field: str, into: str) -> Transform:
    """Make a transform that sums ``field`` over all earlier records, in two levels.

    ``totals`` holds each bucket's sum, so a task needs only whole buckets, in order.
    """
    buckets, offsets = totals[BUCKET], np.cumsum(totals[field]) - totals[field]

    def add_up(stream: Iterator[Rows]) -> Iterator[Rows]:
        bucket, reached = NONE, 0
        for rows in stream:
            before = np.cumsum(rows[field]) - rows[field]
            present, first, member_of = np.unique(
                rows[BUCKET], return_index=True, return_inverse=True
            )
            base = np.where(present == bucket, reached, offsets[np.searchsorted(buckets, present)])
            sums = before + (base - before[first])[member_of]
            bucket, reached = present[-1], sums[-1] + rows[field][-1]
            yield rows | {into: sums}

    return add_up
