"""The pass for a graph that fits in one buffer, and whose tour stays in memory.

Each circuit of such a graph is a whole component, so the tree has no edge and nothing is merged.
The tour is these circuits, in the order that tree-merge would leave them in.
"""

import numpy as np

from eulerstr_spark.algorithm.circuit_find.driver.budget import Budget
from eulerstr_spark.algorithm.circuit_find.driver.buffers import BufferedEdges, fill_buffers
from eulerstr_spark.algorithm.circuit_find.driver.graph_stats import GraphStats
from eulerstr_spark.algorithm.circuit_find.driver.peeling import Peeled, Peeler
from eulerstr_spark.algorithm.circuit_find.driver.trail_ends import plan_trail_ends
from eulerstr_spark.algorithm.circuit_find.stream import (
    NO_STEPS,
    EdgeStream,
    PassSummary,
    StepOrder,
)
from eulerstr_spark.core.options import TourOptions


def tour_of_one_buffer(
    stream: EdgeStream, options: TourOptions, memory_limit: int | None
) -> tuple[StepOrder, PassSummary]:
    """Order the edges of a stream that has at most one buffer. Raises if there is no such tour."""
    stats = GraphStats(stream.schema.types[0], stream.directed, stream.labels)
    budget = Budget(stats.ids, memory_limit)
    buffers = list(fill_buffers(stream.batches, stats, options.buffer_edges, budget.check))
    plan, peeler = plan_trail_ends(stats, options), Peeler(stats, options.seed)
    order, circuits = NO_STEPS, 0
    if buffers:
        (buffer,) = buffers
        edges = peeler.shuffled(BufferedEdges.joined(buffer.pieces))
        peeled = peeler.peel(edges, buffer.vertices + 1, plan, buffers=1)
        order = _in_order(edges, peeled, plan.closed_start, hub=buffer.vertices)
        circuits = len(peeled.circuits.bounds) - 1
    counts = {"runs": 0, "records": 0, "tree_height": 0, "peak_carried_edges": 0, "table_bytes": 0}
    summary = PassSummary(
        plan.diagnosis, len(buffers), circuits, is_uniform=peeler.is_uniform, **counts
    )
    return order, summary


def _in_order(
    edges: BufferedEdges, peeled: Peeled, closed_start: int | None, hub: int
) -> StepOrder:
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
    trail = begins.cumsum() - 1
    if leading_step is not None:
        is_real = steps < 2 * len(edges)
        steps, trail = steps[is_real], trail[is_real]
    walked = steps >> 1
    is_reversed = (steps & 1).astype(np.bool_)
    if (is_loop := edges.ends[0::2] == edges.ends[1::2]).any():
        is_reversed &= ~is_loop[walked]
    return StepOrder(trail, edges.origins.of(walked), is_reversed)


def _circuit_of(step: int, bounds: np.ndarray) -> tuple[int, int]:
    after = bounds.searchsorted(step, side="right")
    return int(bounds[after - 1]), int(bounds[after])
