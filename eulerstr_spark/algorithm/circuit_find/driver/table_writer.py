"""Append circuits to the edge table, with the user's ids and columns."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.buffers import Origins
from eulerstr_spark.algorithm.circuit_find.driver.vertex_ids import VertexIds
from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, PartWriter


class Walked(NamedTuple):
    """A buffer's circuits. They stand without its ends, which can be freed meanwhile."""

    steps: np.ndarray
    tails: np.ndarray
    """The vertex that each step leaves."""
    bounds: np.ndarray
    real_edges: int
    """The edges from here on are virtual."""
    origins: Origins
    attributes: list[pa.Array]

    def heads(self, first: int, stop: int) -> np.ndarray:
        """A step leads to the next one's tail, and a circuit's last step to that of its first."""
        heads = np.append(self.tails[first + 1 : stop], self.tails[stop % len(self.tails)])
        low, high = np.searchsorted(self.bounds, [first, stop], side="right")
        heads[self.bounds[low:high] - 1 - first] = self.tails[self.bounds[low - 1 : high - 1]]
        return heads


class TableWriter:
    def __init__(
        self, parts: PartWriter, schema: pa.Schema, ids: VertexIds, edge_index: np.ndarray | None
    ) -> None:
        self.bytes = 0
        self._parts, self._schema, self._ids, self._edge_index = parts, schema, ids, edge_index

    def append(self, walked: Walked, break_rows: np.ndarray) -> None:
        """``break_rows``: for each trail that a virtual edge begins, the row that follows it."""
        for first in range(0, len(walked.steps), GROUP_ROWS):
            stop = min(first + GROUP_ROWS, len(walked.steps))
            steps, tails = walked.steps[first:stop], walked.tails[first:stop]
            heads, is_real = walked.heads(first, stop), steps < 2 * walked.real_edges
            if not is_real.any():
                continue
            if not is_real.all():
                steps, tails, heads = steps[is_real], tails[is_real], heads[is_real]
            index = walked.origins.of(edges := steps >> 1)
            columns = [
                *self._endpoints(tails, heads),
                to_arrow(index if self._edge_index is None else self._edge_index[index]),
                to_arrow((steps & 1 == 1) & (tails != heads)),  # a loop has no way
                *(column.take(to_arrow(edges)) for column in walked.attributes),
            ]
            if BREAKS_SO_FAR in self._schema.names:
                rows = np.arange(self._parts.rows, self._parts.rows + len(steps))
                columns.insert(0, to_arrow(np.searchsorted(break_rows, rows, side="right")))
            table = pa.Table.from_arrays(columns, schema=self._schema)
            self.bytes += table.nbytes
            self._parts.append(table)

    def _endpoints(self, tails: np.ndarray, heads: np.ndarray) -> tuple[pa.Array, pa.Array]:
        """The user's ids. Most heads are the next step's tail, and are not looked up twice."""
        jumps = np.append(np.flatnonzero(heads[:-1] != tails[1:]), len(heads) - 1)
        ids = self._ids.decode(np.append(tails, heads[jumps]))
        head_at = np.arange(1, len(heads) + 1, dtype=np.int32)
        head_at[jumps] = len(tails) + np.arange(len(jumps))
        return ids[: len(tails)], ids.take(to_arrow(head_at))
