"""Append circuits to the edge table, with the user's ids and columns."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.buffers import Edges
from eulerstr_spark.algorithm.circuit_find.driver.vertex_ids import VertexIds
from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS, PartWriter


class TableWriter:
    def __init__(
        self, parts: PartWriter, schema: pa.Schema, ids: VertexIds, edge_index: np.ndarray | None
    ) -> None:
        self.bytes = 0
        self._parts, self._schema, self._ids, self._edge_index = parts, schema, ids, edge_index

    def append(self, edges: Edges, steps: np.ndarray, break_rows: np.ndarray) -> None:
        """``break_rows``: for each trail that a virtual edge begins, the row that follows it."""
        for first in range(0, len(steps), GROUP_ROWS):
            chunk = steps[first : first + GROUP_ROWS]
            walked = edges.take(chunk >> 1)
            listed_src, listed_dst = walked.ends[0::2], walked.ends[1::2]
            swap = (listed_src ^ listed_dst) * (chunk & 1)  # zero for a loop, which has no way
            index = walked.picked_index
            index = index if self._edge_index is None else self._edge_index[index]
            columns = [
                *self._endpoints(listed_src ^ swap, listed_dst ^ swap),
                to_arrow(index),
                to_arrow(swap != 0),
                *walked.attributes,
            ]
            if BREAKS_SO_FAR in self._schema.names:
                rows = np.arange(self._parts.rows, self._parts.rows + len(chunk))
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
