"""Append circuits to the edge table, with the user's ids and columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import REVERSED
from eulerstr_spark.core.threads import read_ahead
from eulerstr_spark.paper.circuit_find.buffers import Origins
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR, RowWriter
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS


class Walked(NamedTuple):
    """A buffer's circuits. They do not refer to its ends, which can be freed during the write."""

    steps: np.ndarray
    tails: np.ndarray
    """The vertex that each step leaves."""
    bounds: np.ndarray
    real_edges: int
    """The edges from here on are virtual."""
    origins: Origins
    attributes: list[pa.Array]

    def heads(self, first: int, stop: int) -> np.ndarray:
        """Return where these steps arrive: at the next step's tail, or where the circuit began."""
        heads = np.append(self.tails[first + 1 : stop], self.tails[stop % len(self.tails)])
        low, high = np.searchsorted(self.bounds, [first, stop], side="right")
        heads[self.bounds[low:high] - 1 - first] = self.tails[self.bounds[low - 1 : high - 1]]
        return heads


def append_circuits(
    parts: RowWriter, schema: pa.Schema, ids: VertexIds, walked: Walked, break_rows: np.ndarray
) -> int:
    """Write the real edges' rows, and return their bytes. Open trails begin at ``break_rows``."""
    size = 0
    for table in read_ahead(_tables(schema, ids, walked, parts.rows, break_rows), 2):
        size += table.nbytes
        parts.append(table)
    return size


def _tables(
    schema: pa.Schema, ids: VertexIds, walked: Walked, row: int, break_rows: np.ndarray
) -> Iterator[pa.Table]:
    for first in range(0, len(walked.steps), GROUP_ROWS):
        stop = min(first + GROUP_ROWS, len(walked.steps))
        steps, tails = walked.steps[first:stop], walked.tails[first:stop]
        heads, is_real = walked.heads(first, stop), steps < 2 * walked.real_edges
        if not is_real.any():
            continue
        if not is_real.all():
            steps, tails, heads = steps[is_real], tails[is_real], heads[is_real]
        edges = steps >> 1
        attributes = [column.take(to_arrow(edges)) for column in walked.attributes]
        # Where copies of a row share its index, the source has appended that as a column.
        has_index = len(attributes) == len(schema) - schema.get_field_index(REVERSED)
        columns = [
            *_endpoints(ids, tails, heads),
            attributes.pop() if has_index else to_arrow(walked.origins.of(edges)),
            to_arrow((steps & 1 == 1) & (tails != heads)),  # A loop is never reversed.
            *attributes,
        ]
        if BREAKS_SO_FAR in schema.names:
            rows = np.arange(row, row + len(steps))
            columns.insert(0, to_arrow(np.searchsorted(break_rows, rows, side="right")))
        row += len(steps)
        yield pa.Table.from_arrays(columns, schema=schema)


def _endpoints(known: VertexIds, tails: np.ndarray, heads: np.ndarray) -> tuple[pa.Array, pa.Array]:
    """Look up the user's ids. A head that is the next step's tail is not looked up twice."""
    jumps = np.append(np.flatnonzero(heads[:-1] != tails[1:]), len(heads) - 1)
    ids = known.decode(np.append(tails, heads[jumps]))
    head_at = np.arange(1, len(heads) + 1, dtype=np.int32)
    head_at[jumps] = len(tails) + np.arange(len(jumps))
    return ids[: len(tails)], ids.take(to_arrow(head_at))
