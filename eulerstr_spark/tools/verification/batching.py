"""Feeding batches to the checks at the size and pace that suit them."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pyarrow as pa

# Small enough for a batch's digests to stay in the processor's cache.
BATCH_ROWS = 1 << 16
BATCHES_AHEAD = 4


def sliced(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the same rows, in batches that are neither empty nor large."""
    for batch in batches:
        for first in range(0, len(batch), BATCH_ROWS):
            yield batch.slice(first, BATCH_ROWS)


def read_ahead(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Decode the next batches on another thread while the caller works on this one."""
    context = copy_context()  # It holds the Spark session through which remote storage is reached.

    def read() -> pa.RecordBatch | None:
        return context.run(lambda: next(batches, None))

    with ThreadPoolExecutor(1) as thread:
        pending = deque(thread.submit(read) for _ in range(BATCHES_AHEAD))
        while (batch := pending.popleft().result()) is not None:
            pending.append(thread.submit(read))
            yield batch
