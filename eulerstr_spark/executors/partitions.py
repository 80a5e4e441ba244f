"""Edges as the executors hold them: partition p has those from ``p * rows`` on, in input order."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_int64, widened
from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.runtime.exchange import Channel, Task
from eulerstr_spark.runtime.exchange.blocks import Column

DEFAULT_ROWS = 1 << 21
_TEXT_BYTES_OF_USUAL_EDGE, _MOST_HALVINGS = 64, 10
MOST_ROWS = 1 << 27  # A task indexes its halves with 32 bits, and may get several shares.

# In a bidirected graph each end of an edge lies on side 0 or 1 of its vertex, and a walk leaves by
# the other side. A directed edge leads from side 0 to side 1.
SRC_SIDE, DST_SIDE = "src_side", "dst_side"


class Partitions(NamedTuple):
    edges: Channel
    """``src`` and ``dst``, their sides if the graph is bidirected, and any columns to carry."""
    count: int  # type: ignore[assignment]
    directed: bool


class Steps(NamedTuple):
    """Where the edges go in the tour."""

    places: Channel
    """For each partition: a ``step``, a ``trail``, and whether the edge is walked ``backwards``."""
    order: Channel
    """For each of those rows, its ``edge`` in the partition."""


def partition_rows(asked: int | None, attributes: int = 0, text_bytes: int = 0) -> int:
    """Return the edges of a partition: fewer if they have many columns, or much text each.

    It follows from the input alone, since the tour depends on it.
    """
    halvings = min((text_bytes // _TEXT_BYTES_OF_USUAL_EDGE).bit_length(), _MOST_HALVINGS)
    suited = min(DEFAULT_ROWS // (1 + min(attributes // 4, 15)), DEFAULT_ROWS >> halvings)
    return min(asked or suited, MOST_ROWS)


def as_columns(batch: pa.RecordBatch | pa.Table) -> dict[str, Column]:
    """Return the endpoints, and then the other columns, named by their number."""
    names = [SRC, DST, *(f"attribute_{number}" for number in range(batch.num_columns - 2))]
    return {
        name: as_column(values, is_id=name in (SRC, DST))
        for name, values in zip(names, batch.columns, strict=True)
    }


def as_column(values: pa.Array | pa.ChunkedArray, is_id: bool) -> Column:
    """Return integer ids as a NumPy array, and any other column as one Arrow array."""
    if is_id and pa.types.is_integer(values.type):
        return to_int64(values)
    values = widened(values)
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values


def send_edges(task: Task, first_index: int, rows: int, columns: Mapping[str, Column]) -> None:
    """Send consecutive edges on the channel ``edges``. Senders must go in the input's order."""
    count = len(columns[SRC])
    partition_starts = np.arange(-(-(first_index + count) // rows) + 1) * rows
    task.send_sorted("edges", np.clip(partition_starts - first_index, 0, count), **columns)
