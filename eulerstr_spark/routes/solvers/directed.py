"""The directed postman repeats a minimum-cost flow, solved by OR-Tools.

The flow leads from the vertices with more required edges in to those with more out.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.routes.solvers.graph import Graph, as_costs
from eulerstr_spark.routes.solvers.problem import BACKWARD, FORWARD, Problem, Solution
from eulerstr_spark.routes.solvers.time_limit import last_answer_within

# A larger flow can take seconds to minutes, in which this process would not heed Ctrl-C.
SMALL_GRAPH_EDGES = 50_000


class NoFlow(Exception):
    """The arcs cannot carry the supply."""


def solve_by_flow(problem: Problem) -> Solution:
    """Solve a problem whose required streets are one-way and connected, as a minimum-cost flow."""
    return balance(problem, problem.once_each(problem.required))


def balance(problem: Problem, counts: np.ndarray) -> Solution:
    """Add the lightest traversals that balance every vertex, or raise NoFlow."""
    supply, extra, excess = supply_of(problem, counts), np.zeros(problem.arcs.edges, np.int64), 0.0
    if supply.any():
        candidates = problem.arcs.worth_repeating(directed=True)
        simple = problem.arcs.only(candidates)
        costs = as_costs(simple.weight, most_cost(simple))
        flow = cheapest_flow(replace(simple, weight=costs.whole), supply, supply[supply > 0].sum())
        if flow[costs.whole == 0].any():
            # Flow may circle on free edges. The fewest steps within it have no such circle.
            flow = cheapest_flow(replace(simple, weight=np.ones_like(flow)), supply, flow)
        extra[candidates] = flow
        excess = float(costs.lost @ flow)
    counts = counts.copy()
    counts[problem.repeatable] += extra
    return Solution(counts, "flow", excess)


def supply_of(problem: Problem, counts: np.ndarray) -> np.ndarray:
    """Return each vertex's steps in less its steps out."""
    return (problem.incidence @ (counts[BACKWARD] - counts[FORWARD])).astype(np.int64)


def most_cost(graph: Graph) -> int:
    """Return the largest edge cost that is sure not to overflow OR-Tools' 64-bit prices.

    It multiplies costs by n + 1, and a price can drop by a few times the cost of a path.
    """
    return max(1, min(2**52, 2**60 // (graph.vertices + 1) ** 2))


def cheapest_flow(arcs: Graph, supply: np.ndarray, capacity: np.ndarray | int) -> np.ndarray:
    """Return a cheapest flow on arcs whose weights are whole, or raise NoFlow."""
    if arcs.edges <= SMALL_GRAPH_EDGES:
        answer = next(_solve(arcs, supply, capacity))
    else:
        unanswered = ("it may have run out of memory", np.zeros(0))
        answer = last_answer_within(math.inf, _solve, arcs, supply, capacity) or unanswered
    status, flow = answer
    if status == "INFEASIBLE":
        raise NoFlow
    if status != "OPTIMAL":
        raise ResourceError(f"OR-Tools found no minimum-cost flow: {status}")
    return flow


def _solve(
    arcs: Graph, supply: np.ndarray, capacity: np.ndarray | int
) -> Iterator[tuple[str, np.ndarray]]:
    solver = SimpleMinCostFlow()
    added = solver.add_arcs_with_capacity_and_unit_cost(arcs.tail, arcs.head, capacity, arcs.weight)
    solver.set_nodes_supplies(np.arange(arcs.vertices), supply)
    status = solver.solve()
    yield status.name, solver.flows(added) if status == solver.OPTIMAL else np.zeros(0)
