"""A lower bound for a problem of any size, from one flow and many small linear programs.

Any row of the program may be *priced*: what it must add up to is paid at some rate, and its
columns get cheaper at that rate. While no extra has a negative price, what was paid is a lower
bound, less the flips with a negative price. A flow sets the first rates. Then each region in turn,
with the rest of the graph as one vertex, sets those of its own rows as high as they can go.
"""

import numpy as np
from scipy.sparse import csr_matrix, vstack

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.solvers.graph import Graph
from eulerstr_spark.routes.solvers.problem import AT_HUB, LINK, Problem
from eulerstr_spark.routes.solvers.search.program import (
    FLIP,
    Program,
    as_counts,
    balance_rows,
    column_limits,
    column_prices,
    relaxed_flow,
)

ROUNDS = 8
TOLL_STREETS = 8  # An edge at a hub costs as much as this many typical streets.


class Prices:
    """A solution of the dual program, which each region improves in turn."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._limits = problem, column_limits(problem)
        self._prices, self._paid = column_prices(problem), 0.0
        self._cuts, self._rates = csr_matrix((0, 2 * problem.edges)), np.zeros(0)
        self._values, residual, step = relaxed_flow(problem)
        self._price_balances(problem, np.arange(problem.edges), step * _potentials(residual))

    @property
    def bound(self) -> float:
        """A lower bound on the weight beyond that of the required edges."""
        return self._paid + float(self._prices[FLIP].clip(max=0).sum())

    @property
    def counts(self) -> np.ndarray:
        """The fractional traversals of each edge, from the last program that held it."""
        return as_counts(self._problem, self._values)

    def charge_tolls(self, typical: float) -> None:
        """Price the edges at each hub. A route takes only one, but regions would take many."""
        problem, at_hub = self._problem, self._problem.role == AT_HUB
        hubs = np.unique(np.maximum(problem.tail[at_hub], problem.head[at_hub]))
        self._prices[:FLIP] += TOLL_STREETS * typical * (problem.repeatable & at_hub)
        self._paid -= TOLL_STREETS * typical * len(hubs)

    def raise_within(self, inside: np.ndarray, typical: float, deadline: float) -> None:
        """Set anew the rates of a region, which is a mask of the vertices."""
        problem = self._problem
        touches = inside[problem.tail] | inside[problem.head]
        edges, outside = np.flatnonzero(touches), int(inside.argmin())
        columns = np.append(edges, problem.edges + edges)
        region = problem.only(edges)
        if not inside.all() and problem.terminals[~inside].any():
            region = region.with_free_edges(np.array([outside]), np.array([outside]), LINK)
        region = region.compacted(np.where(inside, np.arange(problem.vertices), outside))
        if not region.required.any():
            return
        # From the region's extras to the whole problem's; its own link has none.
        own = np.append(np.arange(len(edges)), region.edges + np.arange(len(edges)))
        shape = (2 * region.edges, 2 * problem.edges)
        widen = csr_matrix((np.ones(len(own)), (own, columns)), shape=shape)

        is_held = self._cuts @ np.tile(~touches, 2) == 0
        held, rates = self._cuts[is_held] @ widen.T, self._rates[is_held]
        prices = np.zeros((3, region.edges))
        prices[:, : len(edges)] = self._prices[:, edges]
        prices[:FLIP] += (rates @ held).reshape(2, -1)
        program = Program(region, prices, typical, deadline)
        program.add_cuts(held.tocsr())
        if not list(program.rounds(ROUNDS)) or not program.solve():
            return

        potential, new_rates = program.duals()
        prices[:FLIP] -= (new_rates @ program.cuts).reshape(2, -1)
        self._prices[:, edges] = prices[:, : len(edges)]
        self._paid += new_rates.sum() - rates.sum()
        self._price_balances(region, edges, potential)
        self._cuts = vstack([self._cuts[~is_held], program.cuts[new_rates > 0] @ widen], "csr")
        self._rates = np.append(self._rates[~is_held], new_rates[new_rates > 0])
        self._values[:, edges] = program.values[:, : len(edges)]

    def _price_balances(self, part: Problem, edges: np.ndarray, potential: np.ndarray) -> None:
        matrix, supply = balance_rows(part)
        prices = self._prices[:, edges] - (potential @ matrix).reshape(3, -1)[:, : len(edges)]
        prices[:FLIP] = prices[:FLIP].clip(0)  # Only rounding makes them negative.
        self._prices[:, edges] = np.where(self._limits[:, edges] > 0, prices, 0)
        self._paid += float(potential @ supply)


def _potentials(residual: Graph) -> np.ndarray:
    """Return vertex potentials under which no residual arc of a cheapest flow is negative."""
    order, starts = counting_sort(residual.tail, residual.vertices)
    return -_distances(starts, residual.head[order].astype(np.int64), residual.weight[order])


@kernel
def _distances(starts: np.ndarray, heads: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Return the cost of the cheapest path into each vertex from any (Bellman and Ford).

    ``queue`` is a ring that holds the vertices whose arcs may not be settled, each at most once.
    """
    count = len(starts) - 1
    distance = np.zeros(count, np.int64)
    queue, is_queued = np.arange(count), np.ones(count, np.bool_)
    taken, given = 0, count
    while taken < given:
        vertex = queue[taken % count]
        taken, is_queued[vertex] = taken + 1, False
        for arc in range(starts[vertex], starts[vertex + 1]):
            head = heads[arc]
            if distance[vertex] + costs[arc] < distance[head]:
                distance[head] = distance[vertex] + costs[arc]
                if not is_queued[head]:
                    queue[given % count], is_queued[head] = head, True
                    given += 1
    return distance
