"""Files behind a scheme that Spark's own readers split, because a task cannot take them whole.

A task then gets rows and not bytes. Those must be the rows that Arrow would have read, so a file
is scanned only if Spark hands on every one of its types unchanged.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each

LINES = pa.schema({"value": pa.binary()})
"""The schema in which text is scanned. A line comes without its line feed."""

_PLAIN = (
    *(pa.types.is_boolean, pa.types.is_integer, pa.types.is_float32, pa.types.is_float64),
    *(pa.types.is_string, pa.types.is_large_string, pa.types.is_binary, pa.types.is_large_binary),
    pa.types.is_decimal128,
)
_TEMPORAL = (pa.types.is_date32, pa.types.is_timestamp, pa.types.is_duration)


class ScannedRows(NamedTuple):
    """What one task of a scan reads: so many rows or lines of one file, from ``first`` on."""

    file: int
    first: int
    rows: int


@dataclass(frozen=True)
class Scan:
    """The tasks that read some files, in the order of their rows."""

    format: str
    """One of ``parquet``, ``orc`` and ``text``."""
    paths: list[str]
    schema: pa.Schema
    """The columns to read, with the types that Arrow gives them."""
    task_rows: int
    tasks: list[ScannedRows]
    first_tasks: dict[int, int]
    """The first task of each of Spark's splits, by the split's key. A large split has several."""

    def __len__(self) -> int:
        return len(self.tasks)

    def deal(
        self, batches: Iterator[pa.RecordBatch]
    ) -> Iterator[tuple[int, Iterator[pa.RecordBatch]]]:
        """Give each task's number and its rows. A batch's first column has its splits' keys."""
        for number, own in groupby(self._by_task(batches), itemgetter(0)):
            yield number, (self._as_stored(rows) for _, rows in own)

    def _by_task(self, batches: Iterator[pa.RecordBatch]) -> Iterator[tuple[int, pa.RecordBatch]]:
        current, done = None, 0
        for batch in filter(len, batches):
            keys = to_int64(batch.column(0))
            for first, stop in pairwise([0, *np.flatnonzero(np.diff(keys)) + 1, len(batch)]):
                if (key := int(keys[first])) not in self.first_tasks:
                    raise LostWorkError("Spark has split the files in another way than before")
                current, done = key, done if key == current else 0
                while first < stop:
                    count = min(stop - first, self.task_rows - done % self.task_rows)
                    yield self.first_tasks[key] + done // self.task_rows, batch.slice(first, count)
                    first, done = first + count, done + count

    def _as_stored(self, batch: pa.RecordBatch) -> pa.RecordBatch:
        columns = map(pa.Array.cast, batch.columns[1:], self.schema.types)
        return pa.RecordBatch.from_arrays([*columns], self.schema.names)


def schema_to_scan(format: str, files: Sequence[Location]) -> pa.Schema | None:
    """Return the one schema of these Parquet or ORC files, or None if Spark may change a value."""
    try:
        (schema, has_old_calendar), *others = for_each(lambda file: _footer(format, file), files)
    except (pa.ArrowException, OSError):  # Whoever reads the file next will name its fault.
        return None
    if any(not schema.equals(other) for other, _ in others):
        return None
    # In ORC, and in Parquet of its own old calendar, Spark shifts times that Arrow leaves alone.
    shifts_times = has_old_calendar or any(is_old for _, is_old in others)
    allowed = _PLAIN if shifts_times else _PLAIN + _TEMPORAL
    types = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in schema.types]

    def is_kept(kind: pa.DataType) -> bool:
        if pa.types.is_map(kind):
            return is_kept(kind.key_type) and is_kept(kind.item_type)
        if pa.types.is_list(kind) or pa.types.is_large_list(kind):
            return is_kept(kind.value_type)
        if pa.types.is_struct(kind):
            return all(field.nullable and is_kept(field.type) for field in kind)
        return any(is_allowed(kind) for is_allowed in allowed)

    has_own_names = len({*schema.names, "_metadata"}) == len(schema) + 1
    is_safe = has_own_names and all(map(is_kept, types))
    return pa.schema(zip(schema.names, types, strict=True)) if is_safe else None


def _footer(format: str, file: Location) -> tuple[pa.Schema, bool]:
    with file.open() as stream:
        if format == "orc":
            from pyarrow import orc

            return orc.ORCFile(stream).schema, True
        parquet = pq.ParquetFile(stream, coerce_int96_timestamp_unit="us")
        keys = parquet.metadata.metadata or {}
        is_old = keys.get(b"org.apache.spark.version", b"").startswith((b"1.", b"2."))
        return parquet.schema_arrow, is_old or any(b"spark.legacy" in key for key in keys)
