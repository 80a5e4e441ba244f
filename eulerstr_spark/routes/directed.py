"""The directed postman repeats a minimum-cost flow, solved by OR-Tools."""

import math
from collections.abc import Iterator

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.progress import log
from eulerstr_spark.routes.costs import as_costs
from eulerstr_spark.routes.graph import Graph, Repeats
from eulerstr_spark.routes.time_limit import last_answer_within

# A larger flow can take seconds to minutes, in which this process would not heed Ctrl-C.
SMALL_GRAPH_EDGES = 50_000


def directed_repeats(graph: Graph) -> Repeats:
    """Extra traversals that balance every vertex. Each edge must have a way back."""
    if graph.edges <= SMALL_GRAPH_EDGES:
        return next(_solve(graph))
    log.info("postman: looking for the shortest route")
    repeats = last_answer_within(math.inf, _solve, graph)
    if repeats is None:
        raise ResourceError("the flow solver gave no answer; it may have run out of memory")
    return repeats


def _solve(graph: Graph) -> Iterator[Repeats]:
    supply = graph.count_at(graph.head) - graph.count_at(graph.tail)
    counts = np.zeros(graph.edges, np.int64)
    excess = 0.0
    if supply.any():
        candidates = graph.worth_repeating(directed=True)
        simple = graph.only(candidates)
        costs = as_costs(simple.weight, _most_cost(simple))
        flow = _cheapest_flow(simple, supply, costs.whole, supply[supply > 0].sum())
        if flow[costs.whole == 0].any():
            # Flow may circle on free edges. The fewest steps within it have no such circle.
            flow = _cheapest_flow(simple, supply, 1, capacity=flow)
        counts[candidates] = flow
        excess = float(costs.lost @ flow)
    yield Repeats(counts, "flow", excess)


def _most_cost(graph: Graph) -> int:
    """The largest edge cost that is sure not to overflow OR-Tools' 64-bit prices.

    It multiplies costs by n + 1, and a price can drop by a few times the cost of a path.
    """
    return max(1, min(2**52, 2**60 // (graph.vertices + 1) ** 2))


def _cheapest_flow(
    graph: Graph, supply: np.ndarray, cost: np.ndarray | int, capacity: np.ndarray | int
) -> np.ndarray:
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(graph.tail, graph.head, capacity, cost)
    solver.set_nodes_supplies(np.arange(graph.vertices), supply)
    status = solver.solve()
    if status != solver.OPTIMAL:
        raise ResourceError(f"OR-Tools found no minimum-cost flow: {status.name}")
    return solver.flows(arcs)
