"""The pass for a graph that fits in one buffer, and whose tour stays in memory.

Each circuit of such a graph is a whole component, so the tree has no edge and nothing is merged.
The tour is these circuits, in the order that tree-merge would leave them in. Skipping its sorts
saves milliseconds, which are most of the time that a small graph takes.
"""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import EDGE_INDEX, REVERSED
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.paper.circuit_find.budget import Budget
from eulerstr_spark.paper.circuit_find.buffers import BufferedEdges, fill_buffers
from eulerstr_spark.paper.circuit_find.graph_stats import Edges, GraphStats
from eulerstr_spark.paper.circuit_find.one_pass import PassSummary
from eulerstr_spark.paper.circuit_find.peeling import Peeled, Peeler
from eulerstr_spark.paper.circuit_find.trail_ends import plan_trail_ends
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR, TableBuffer


def find_in_one_buffer(
    edges: Edges,
    options: TourOptions,
    table: TableBuffer,
    records: TableBuffer,
    memory_limit: int | None,
) -> PassSummary:
    """Write the edge table in the order of the tour, and no records. Raises if there is no tour."""
    stats = GraphStats(edges.schema.types[0], edges.directed, edges.labels)
    budget, size = Budget(stats.ids, memory_limit), (options.buffer_edges, edges.attribute_count)
    buffers = list(fill_buffers(edges.batches(), stats, *size, budget.check))
    plan, peeler, circuits = plan_trail_ends(stats, options), Peeler(stats, options.seed), 0
    if buffers:
        (buffer,) = buffers
        held = peeler.shuffled(BufferedEdges.joined(buffer.pieces))
        peeled = peeler.peel(held, buffer.vertices + 1, plan, buffers=1)
        table.append(_in_order(held, peeled, plan.closed_start, hub=buffer.vertices))
        circuits = len(peeled.circuits.bounds) - 1
    return PassSummary(plan.diagnosis, len(buffers), circuits, is_uniform=peeler.is_uniform)


def _in_order(edges: BufferedEdges, peeled: Peeled, closed_start: int | None, hub: int) -> pa.Table:
    (steps, bounds, _), tails, leading_step = peeled
    begins = tails == hub
    begins[bounds[:-1]] = True
    pivots = [] if closed_start is None else [int((tails == closed_start).argmax())]
    pivots += [] if leading_step is None else [leading_step]
    for pivot in pivots:
        first, stop = _circuit_of(pivot, bounds)
        begins[first], begins[pivot] = tails[first] == hub, True
        for values in (steps, begins):
            values[first:stop] = np.concatenate([values[pivot:stop], values[first:pivot]])
    if pivots and (leader := _circuit_of(pivots[0], bounds))[0] > 0:
        first, stop = leader
        for values in (steps, begins):
            values[:stop] = np.concatenate([values[first:stop], values[:first]])
    trail = begins.cumsum()
    if leading_step is not None:
        is_real = steps < 2 * len(edges)
        steps, trail = steps[is_real], trail[is_real]
    walked = steps >> 1
    is_reversed = (steps & 1).astype(np.bool_)
    if (is_loop := edges.ends[0::2] == edges.ends[1::2]).any():
        is_reversed &= ~is_loop[walked]
    columns = map(to_arrow, (trail, edges.origins.of(walked), is_reversed))
    return pa.Table.from_arrays([*columns], [BREAKS_SO_FAR, EDGE_INDEX, REVERSED])


def _circuit_of(step: int, bounds: np.ndarray) -> tuple[int, int]:
    after = bounds.searchsorted(step, side="right")
    return int(bounds[after - 1]), int(bounds[after])
