"""Cut the input into buffers. The cuts depend on the edges alone, not on how they were read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.survey import Survey
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.jit import kernel, prefetch

# In-process, a buffer of this size is toured in less time than Spark needs to start.
SMALLEST_DEFAULT = 12 << 20
EDGES_PER_VERTEX = 4
LARGEST = 1 << 29  # halves are int32, and the rest of earlier buffers must fit too


@dataclass(frozen=True)
class Edges:
    """Edges picked from anywhere in the stream, then those that end just before ``stop_index``."""

    ends: np.ndarray
    attributes: list[pa.Array]
    picked_index: np.ndarray
    stop_index: int

    def __len__(self) -> int:
        return len(self.ends) // 2

    @property
    def attribute_bytes(self) -> int:
        return sum(column.nbytes for column in self.attributes)

    def take(self, edges: np.ndarray) -> Edges:
        ends, index = _pick(self.ends, self.picked_index, self.stop_index, edges.astype(np.int32))
        attributes = [column.take(to_arrow(edges)) for column in self.attributes]
        return Edges(ends, attributes, index, self.stop_index)

    @staticmethod
    def joined(pieces: list[Edges]) -> Edges:
        """Only the first piece may hold picked edges."""
        columns = zip(*(piece.attributes for piece in pieces), strict=True)
        return Edges(
            np.concatenate([piece.ends for piece in pieces]),
            [pa.concat_arrays(chunks) for chunks in columns],
            pieces[0].picked_index,
            pieces[-1].stop_index,
        )


@dataclass(frozen=True)
class Buffer:
    pieces: list[Edges]
    vertices: int
    """How many have been seen, up to the end of this buffer."""
    is_last: bool


def buffer_size(asked: int | None, vertices: int, attributes: int) -> int:
    default = max(SMALLEST_DEFAULT // min(1 + attributes, 16), EDGES_PER_VERTEX * vertices)
    return min(asked or default, LARGEST)


def fill_buffers(
    batches: Iterator[pa.RecordBatch],
    survey: Survey,
    asked: int | None,
    on_growth: Callable[[int, int], None],
) -> Iterator[Buffer]:
    """``on_growth`` hears the buffer's edges and attribute bytes so far, and may raise."""
    pieces: list[Edges] = []
    size = held = held_bytes = 0
    for batch in batches:
        while batch.num_rows:
            if held == size:
                if pieces:
                    yield Buffer(pieces, survey.ids.count, is_last=False)
                size = buffer_size(asked, survey.ids.count, batch.num_columns - 2)
                pieces, held, held_bytes = [], 0, 0
            src, dst, *attributes = batch.slice(0, size - held).columns
            batch = batch.slice(len(src))
            ends, none_picked = survey.add(src, dst), np.zeros(0, np.int64)
            pieces.append(Edges(ends, [*map(_roomy, attributes)], none_picked, survey.edges))
            held, held_bytes = held + len(src), held_bytes + pieces[-1].attribute_bytes
            on_growth(held, held_bytes)
    if pieces:
        yield Buffer(pieces, survey.ids.count, is_last=True)


def _roomy(column: pa.Array) -> pa.Array:
    """A buffer may hold more than the 2 GB of text that 32-bit offsets reach."""
    wider = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}.get(column.type)
    return column if wider is None else column.cast(wider)


@kernel
def _pick(
    ends: np.ndarray, picked_index: np.ndarray, stop_index: int, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """These edges' ends, and their places in the stream."""
    taken, index = np.empty(2 * len(edges), np.int32), np.empty(len(edges), np.int64)
    shift = stop_index - len(ends) // 2
    for at, edge in enumerate(edges):
        prefetch(ends, 2 * edges[min(at + 16, len(edges) - 1)])
        taken[2 * at], taken[2 * at + 1] = ends[2 * edge], ends[2 * edge + 1]
        index[at] = picked_index[edge] if edge < len(picked_index) else shift + edge
    return taken, index
