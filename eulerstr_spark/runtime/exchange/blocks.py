"""Columns on their way between tasks. A *block* is all that one task sends to one other."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.hashing import inverse
from eulerstr_spark.runtime.exchange.relays import SENDER

Column: TypeAlias = np.ndarray | pa.Array
Block: TypeAlias = bytes | pa.Buffer

_WIDTHS = [(kind, np.iinfo(kind)) for kind in (np.int8, np.int16, np.int32, np.uint32)]
_NUMBERS = {pa.from_numpy_dtype(kind): kind for kind in (*dict(_WIDTHS), np.int64)}
_IS_NUMBERS = {b"numbers": b""}


@dataclass(frozen=True)
class ShuffleInput:
    """What a task has received on one channel, in the order of its senders.

    A column that was sent as a NumPy array arrives as int64, and an Arrow array as it was.
    """

    columns: dict[str, Column]
    bounds: np.ndarray
    """The rows from sender s are ``bounds[s] : bounds[s + 1]``."""

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def __getitem__(self, name: str) -> Any:
        return self.columns[name] if len(self) else np.zeros(0, np.int64)


def narrowed(column: Column) -> Column:
    """Cast integers to as few bytes as hold them."""
    if not isinstance(column, np.ndarray):
        return column
    if column.dtype == np.bool_:
        return column.view(np.int8)
    if column.dtype != np.int64 or not len(column):
        return column
    low, high = column.min(), column.max()
    fitting = (kind for kind, limits in _WIDTHS if limits.min <= low and high <= limits.max)
    return column.astype(next(fitting, np.int64), copy=False)


def moved(columns: Mapping[str, Column], rows: np.ndarray) -> dict[str, Any]:
    """Narrow the columns, and move each value to its place in the permutation ``rows``."""
    order = cache(lambda: to_arrow(inverse(rows)))

    def move(column: Column) -> Column:
        if not isinstance(column, np.ndarray):
            return column.take(order())
        result = np.empty(len(rows), column.dtype)
        result[rows] = column
        return result

    return {name: move(narrowed(column)) for name, column in columns.items()}


def pack(columns: Mapping[str, Column], bounds: np.ndarray) -> Iterator[tuple[int, pa.Buffer]]:
    """Make a block for each t that has rows in ``bounds[t] : bounds[t + 1]``."""
    arrays: list[pa.Array] = []
    fields = []
    for name, column in columns.items():
        is_numbers = isinstance(column, np.ndarray)
        array: pa.Array = to_arrow(narrowed(column)) if is_numbers else column
        arrays.append(array)
        fields.append(pa.field(name, array.type, metadata=_IS_NUMBERS if is_numbers else None))
    batch = pa.RecordBatch.from_arrays(arrays, schema=pa.schema(fields))
    for receiver in np.flatnonzero(np.diff(bounds)).tolist():
        block, first = pa.BufferOutputStream(), bounds[receiver]
        with pa.ipc.new_stream(block, batch.schema) as writer:
            writer.write_batch(batch.slice(first, bounds[receiver + 1] - first))
        yield receiver, block.getvalue()


def unpack(outputs: Sequence[tuple[int, Mapping[int, Block]]]) -> ShuffleInput:
    """Join the blocks of some stages. Each has its number of tasks, and its blocks by sender.

    A block may be several packings end to end. Those of a relay name each row's first sender.
    """
    batches: list[pa.RecordBatch] = []
    counts = [np.zeros(1, np.int64)]
    for senders, blocks in outputs:
        rows, relayed = np.zeros(senders, np.int64), []
        for sender, block in blocks.items():
            reader = pa.BufferReader(block)
            while reader.tell() < len(block):
                for batch in pa.ipc.open_stream(reader):
                    batches.append(batch)
                    if batch.schema.get_field_index(SENDER) < 0:
                        rows[sender] += batch.num_rows
                    else:
                        relayed.append(batch.column(SENDER))
        counts.append(np.bincount(_joined(relayed, True), minlength=senders) if relayed else rows)
    columns = {
        field.name: _joined([batch.column(at) for batch in batches], bool(field.metadata))
        for at, field in enumerate(batches[0].schema if batches else ())
        if field.name != SENDER  # It comes last, so the other columns have the same places.
    }
    return ShuffleInput(columns, np.cumsum(np.concatenate(counts)))


def _joined(chunks: list[pa.Array], is_numbers: bool) -> Column:
    if not is_numbers:
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    views = [np.frombuffer(one.buffers()[1], _NUMBERS[one.type], len(one)) for one in chunks]
    return np.concatenate(views, dtype=np.int64)
