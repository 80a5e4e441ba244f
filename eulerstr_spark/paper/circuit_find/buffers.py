"""Cut the input into buffers, and see that they fit in the driver's memory.

The cuts depend on the edges alone, and not on how they were read.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow, widened
from eulerstr_spark.core.diagnosis import MORE_MEMORY, NO_SUCH_LIMIT, SMALLER_BUFFER
from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.paper.circuit_find.graph_stats import GraphStats
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds

SMALLEST_DEFAULT = 12 << 20
# Each buffer is peeled together with the residual of the earlier ones. If undirected, that is about
# half an edge for each vertex; a directed residual is larger, and worth peeling less often.
EDGES_PER_VERTEX = {False: 0.45, True: 4}
LARGEST = 1 << 29  # Halves are int32, and the residual of earlier buffers must fit too.

Numbered = tuple[np.ndarray, list[pa.Array]]
"""A batch of edges: their ends as vertex numbers, and their other columns."""


class Origins(NamedTuple):
    """Each edge's index in the input: listed for the first (``picked``), consecutive after."""

    picked: np.ndarray
    first: int
    """The index of the first edge that is not listed."""

    def of(self, edges: np.ndarray) -> np.ndarray:
        # NumPy 1 would not widen the array for a scalar, even an int64.
        in_stretch = np.add(edges, self.first - len(self.picked), dtype=np.int64)
        if not len(self.picked):
            return in_stretch
        picked = self.picked.take(edges, mode="clip")
        return np.where(edges < len(self.picked), picked, in_stretch)

    def place_of(self, index: int) -> int:
        """Return where the edge of this index is, which must not have been left behind."""
        if index >= self.first:
            return len(self.picked) + index - self.first
        return int(np.argmax(self.picked == index))


@dataclass(frozen=True)
class BufferedEdges:
    ends: np.ndarray
    attributes: list[pa.Array]
    origins: Origins

    def __len__(self) -> int:
        return len(self.ends) // 2

    @property
    def attribute_bytes(self) -> int:
        return sum(column.nbytes for column in self.attributes)

    def take(self, edges: np.ndarray) -> BufferedEdges:
        ends = self.ends.view(np.int64)[edges].view(np.int32)
        attributes = [column.take(to_arrow(edges)) for column in self.attributes]
        picked = self.origins.of(edges).astype(_index_type(self._stop))
        return BufferedEdges(ends, attributes, Origins(picked, self._stop))

    def where(self, mask: np.ndarray) -> BufferedEdges:
        count = np.count_nonzero(mask)
        if not count:
            return self.take(np.zeros(0, np.int64))
        pairs, picked = np.empty(count, np.int64), np.empty(count, _index_type(self._stop))
        _keep(mask, self.ends.view(np.int64), *self.origins, pairs, picked)
        attributes = [column.filter(to_arrow(mask)) for column in self.attributes]
        return BufferedEdges(pairs.view(np.int32), attributes, Origins(picked, self._stop))

    @staticmethod
    def joined(slices: list[BufferedEdges]) -> BufferedEdges:
        """Concatenate slices, of which only the first may hold residual edges."""
        columns = zip(*(one.attributes for one in slices), strict=True)
        return BufferedEdges(
            np.concatenate([one.ends for one in slices]),
            [pa.concat_arrays(chunks) for chunks in columns],
            slices[0].origins,
        )

    @property
    def _stop(self) -> int:
        return self.origins.first + len(self) - len(self.origins.picked)


def _index_type(stop: int) -> type[np.integer]:
    return np.uint32 if stop <= 1 << 32 else np.int64


@dataclass(frozen=True)
class Buffer:
    slices: list[BufferedEdges]
    vertices: int
    """The number of vertices seen up to the end of this buffer."""
    is_last: bool


def buffer_size(asked: int | None, vertices: int, attributes: int, directed: bool) -> int:
    least = SMALLEST_DEFAULT // min(1 + attributes, 16)
    return min(asked or max(least, int(EDGES_PER_VERTEX[directed] * vertices)), LARGEST)


def numbered(batches: Iterator[pa.RecordBatch], ids: VertexIds) -> Iterator[Numbered]:
    for batch in filter(len, batches):
        src, dst, *attributes = batch.columns
        yield ids.encode(src, dst), attributes
    ids.seal()


def fill_buffers(
    batches: Iterator[Numbered],
    stats: GraphStats,
    asked: int | None,
    attribute_count: int,
    on_growth: Callable[[int, int], None],
) -> Iterator[Buffer]:
    """Group batches into buffers. ``on_growth(edges, attribute_bytes)`` may raise to stop."""
    slices: list[BufferedEdges] = []
    size = held = held_bytes = 0
    for ends, attributes in batches:
        while len(ends):
            if held == size:
                if slices:
                    yield Buffer(slices, stats.vertices, is_last=False)
                size = buffer_size(asked, stats.vertices, attribute_count, stats.directed)
                slices, held, held_bytes = [], 0, 0
            count, origins = (
                min(len(ends) // 2, size - held),
                Origins(np.zeros(0, np.uint32), stats.edges),
            )
            taken = [widened(column[:count]) for column in attributes]
            slices.append(BufferedEdges(ends[: 2 * count], taken, origins))
            ends, attributes = ends[2 * count :], [column[count:] for column in attributes]
            stats.count(slices[-1].ends)
            held, held_bytes = held + count, held_bytes + slices[-1].attribute_bytes
            on_growth(held, held_bytes)
    if slices:
        yield Buffer(slices, stats.vertices, is_last=True)


@kernel
def _keep(
    mask: np.ndarray,
    pairs: np.ndarray,
    picked: np.ndarray,
    first: int,
    kept_pairs: np.ndarray,
    kept_origins: np.ndarray,
) -> None:
    """Copy the masked edges. To avoid a branch, any other is copied too and then overwritten."""
    kept = edge = 0
    while kept < len(kept_pairs):
        kept_pairs[kept] = pairs[edge]
        kept_origins[kept] = picked[edge] if edge < len(picked) else first + edge - len(picked)
        kept += mask[edge]
        edge += 1


BYTES_PER_VERTEX = 48
BYTES_PER_BUFFERED_EDGE = 48  # One buffer is read, one peeled and one written, all at once.
ATTRIBUTE_COPIES = 4  # Those three buffers hold them, and one more while slices are joined.
BYTES_PER_TREE_CIRCUIT = 300  # This peak comes when the tree is rooted and cut into runs.


@dataclass
class Budget:
    ids: VertexIds
    limit: int | None
    carried: int = 0
    carried_bytes: int = 0
    tree_circuits: int = 0
    _granted: int = 0

    def check(self, buffered: int, buffered_bytes: int) -> None:
        """Raise unless the state so far fits, with a buffer of this size."""
        if self.carried + buffered >= 2 * LARGEST:
            raise ResourceError(
                f"{self.carried:,} edges are in no cycle yet, which is more than the pass can "
                f"carry: shuffle the input, so that cycles close sooner; {NO_SUCH_LIMIT}"
            )
        for_vertices = BYTES_PER_VERTEX * self.ids.count + self.ids.text_bytes
        for_vertices += BYTES_PER_TREE_CIRCUIT * self.tree_circuits
        for_buffer = BYTES_PER_BUFFERED_EDGE * buffered + ATTRIBUTE_COPIES * buffered_bytes
        for_residual = (
            BYTES_PER_BUFFERED_EDGE * self.carried + ATTRIBUTE_COPIES * self.carried_bytes
        )
        needed = for_vertices + for_buffer + for_residual
        if needed <= self._granted:  # Asking the system after every batch would take too long.
            return
        remedy = f"{SMALLER_BUFFER}, or {MORE_MEMORY}"
        if for_residual > for_buffer and self.carried > self.ids.count:
            remedy = f"shuffle the input so that cycles close sooner, {remedy}"
        elif for_vertices > 8 * for_buffer:
            remedy = MORE_MEMORY
        what = (
            f"circuit-find, with {self.ids.count:,} vertices so far, {buffered:,} edges in the "
            f"buffer and {self.carried:,} carried over,"
        )
        require_memory(needed, self.limit, what, remedy)
        self._granted = needed
