"""Spelled steps as FASTA, a batch at a time, so that no long string is held whole."""

import shutil
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_int64, view
from eulerstr_spark.core.columns import TRAIL

# A step's columns: the k - 1 letters with which it begins, if it is the first of its trail; one
# more letter for each k-mer; and their counts, if those were asked for.
OVERLAP, ADDED, COUNTS = "overlap", "added", "counts"

_MOST_HELD_BYTES = 1 << 25


def write_fasta(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: IO[bytes]) -> None:
    """Write a record for each trail, named by its number, with its string on one line."""
    kind = _CountedRecord if COUNTS in schema.names else _Record
    record: _Record | None = None
    for batch in filter(len, steps):
        trail = to_int64(batch[TRAIL])
        firsts = np.flatnonzero(np.diff(trail, prepend=record.number if record else -1))
        if record:
            record.extend(batch.slice(0, firsts[0] if len(firsts) else len(batch)))
        if len(firsts):
            if record:
                record.finish()
            sink.write(_bytes(_whole_records(batch, firsts)))
            record = kind(int(trail[-1]), sink)
            record.extend(batch.slice(firsts[-1]), is_first=True)
    if record:
        record.finish()


def _whole_records(batch: pa.RecordBatch, bounds: np.ndarray) -> pa.Array:
    """Make a record of each range of steps between two bounds."""
    firsts = to_arrow(bounds[:-1])
    overlap, added = batch[OVERLAP].take(firsts), joined(batch[ADDED], bounds, "")
    header = [as_text(">"), batch[TRAIL].take(firsts).cast(pa.large_utf8())]
    if COUNTS in batch.schema.names:
        length = numerals(to_int64(pc.add(pc.binary_length(overlap), pc.binary_length(added))))
        header += [as_text(" LN:i:"), length, as_text(" ab:Z:"), joined(batch[COUNTS], bounds, " ")]
    line_end = as_text("\n")
    return pc.binary_join_element_wise(*header, line_end, overlap, added, line_end, as_text(""))


class _Record:
    """The last record of a batch, which may go on in the next."""

    def __init__(self, number: int, sink: IO[bytes]) -> None:
        self.number, self._sink = number, sink

    def extend(self, steps: pa.RecordBatch, is_first: bool = False) -> None:
        if is_first:
            self._sink.write(b">%d\n%b" % (self.number, bytes(_bytes(steps[OVERLAP][:1]))))
        self._sink.write(_bytes(steps[ADDED]))

    def finish(self) -> None:
        self._sink.write(b"\n")


class _CountedRecord(_Record):
    """Its header needs all of its steps, so those wait in temporary files."""

    def __init__(self, number: int, sink: IO[bytes]) -> None:
        super().__init__(number, sink)
        self._counts, self._letters = map(SpooledTemporaryFile, [_MOST_HELD_BYTES] * 2)

    def extend(self, steps: pa.RecordBatch, is_first: bool = False) -> None:
        if len(steps):
            self._counts.write(b"" if is_first else b" ")
            self._counts.write(_bytes(joined(steps[COUNTS], np.array([0, len(steps)]), " ")))
            self._letters.write(_bytes(steps[OVERLAP][: int(is_first)]))
            self._letters.write(_bytes(steps[ADDED]))

    def finish(self) -> None:
        self._sink.write(b">%d LN:i:%d ab:Z:" % (self.number, self._letters.tell()))
        for line in (self._counts, self._letters):
            with line:
                line.seek(0)
                shutil.copyfileobj(line, self._sink)
            self._sink.write(b"\n")


def numerals(numbers: np.ndarray) -> pa.Array:
    return to_arrow(numbers).cast(pa.large_utf8())


def joined(texts: pa.Array, bounds: np.ndarray, separator: str) -> pa.Array:
    """Join the texts of each range between two bounds."""
    lists = pa.LargeListArray.from_arrays(to_arrow(bounds), texts)
    return pc.binary_join(lists, as_text(separator))


def as_text(text: str) -> pa.Scalar:
    """Make a scalar from buffers, since Arrow's own conversion imports pandas."""
    buffers = [None, pa.py_buffer(np.array([0, len(text)])), pa.py_buffer(text.encode())]
    return pa.Array.from_buffers(pa.large_utf8(), 1, buffers)[0]


def _bytes(texts: pa.Array) -> memoryview:
    """View all the texts, end to end."""
    if not len(texts):
        return memoryview(b"")
    _, offsets, data = texts.buffers()
    first, stop = view(offsets, np.int64)[[texts.offset, texts.offset + len(texts)]]
    return view(data, np.uint8)[first:stop].data
