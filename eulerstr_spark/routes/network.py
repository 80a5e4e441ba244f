"""The whole input, in the driver's memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.vertex_ids import VertexIds
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.progress import meter
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes.graph import Graph

# Peaks on street grids, rounded up. For matching they include the exact solver's process.
MATCHING_BYTES_PER_EDGE = 1600
FLOW_BYTES_PER_EDGE = 400
REMEDY = "cut the graph into districts, or use --mode trails, which repeats nothing and streams"
HEAVIEST = 1e280  # so that no total overflows a double


@dataclass(frozen=True)
class Network:
    table: pa.Table
    graph: Graph
    ids: VertexIds

    def name(self, vertex: int) -> str:
        return repr(self.ids.decode(np.array([vertex], np.int32))[0].as_py())


def read_network(source: EdgeSource, memory_limit: int | None) -> Network:
    """Read every edge, and stop as soon as it is clear that solving would not fit."""
    ids = VertexIds(source.schema.field(0).type)
    batches: list[pa.RecordBatch] = []
    ends, weights = [np.zeros(0, np.int32)], [np.zeros(0)]
    edges = table_bytes = 0
    with meter("postman: reading", source.expected_edges) as advance:
        for batch in source.batches():
            weights.append(_weights(source, batch, edges))
            edges += batch.num_rows
            table_bytes += batch.nbytes
            _require_room(source, edges, table_bytes, memory_limit)
            batches.append(batch)
            ends.append(ids.encode(batch.column(0), batch.column(1)))
            advance(batch.num_rows)
    both, weight = np.concatenate(ends), np.concatenate(weights)
    graph = Graph(ids.count, both[0::2].copy(), both[1::2].copy(), weight)
    return Network(pa.Table.from_batches(batches, source.schema), graph, ids)


def _require_room(source: EdgeSource, edges: int, table_bytes: int, limit: int | None) -> None:
    per_edge = FLOW_BYTES_PER_EDGE if source.directed else MATCHING_BYTES_PER_EDGE
    so_far = "" if edges == source.expected_edges else " (so far)"
    what = f"--mode postman holds the whole graph: solving {edges:,} edges{so_far}"
    require_memory(per_edge * edges + table_bytes, limit, what, REMEDY)


def _weights(source: EdgeSource, batch: pa.RecordBatch, first_edge: int) -> np.ndarray:
    if source.weight_column is None:
        return np.ones(batch.num_rows)
    column = batch.column(source.weight_column)
    weights = column.to_numpy(zero_copy_only=False)
    usable = (weights >= 0) & (weights <= HEAVIEST)
    if usable.all():
        return weights
    row = int(usable.argmin())
    raise InputError(
        f"{source.place_of(first_edge + row)}: the weight "
        f"{source.schema.names[source.weight_column]!r} is {_fault(column[row].as_py())}; "
        "--mode postman needs a number, 0 or more, for every edge"
    )


def _fault(weight: float | None) -> str:
    if weight is None:
        return "missing"
    if np.isnan(weight):
        return "not a number"
    return f"negative ({weight:g})" if weight < 0 else f"too large ({weight:g})"
