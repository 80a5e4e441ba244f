"""A route as a linear program, with cuts added as they are violated, solved by HiGHS.

Each required edge is first taken its cheaper way, and any further step along an edge is an *extra*.
An edge has three columns: its forward extras, its backward extras, and its *flip*, which is 1 if it
is covered the other way instead. Arrays about the columns have a row for each of the three kinds.

The rows are the balance of each vertex, and then the cuts. Without cuts, the program is a flow.
"""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_matrix, hstack, vstack

from eulerstr_spark.routes.solvers.directed import cheapest_flow, most_cost, supply_of
from eulerstr_spark.routes.solvers.graph import Graph
from eulerstr_spark.routes.solvers.problem import BACKWARD, FORWARD, REQUIRED, Problem
from eulerstr_spark.routes.solvers.search.cuts import violated_cuts

# HiGHS's tolerances are absolute, about 1e-7. So prices are scaled to make a typical one the first
# of these, and are capped at the second. A price that is capped still gives a lower bound.
TYPICAL_PRICE, MAX_PRICE = 1e3, 1e9
VALUE_TOLERANCE = 1e-6
# A little use of every edge makes the cuts that are found short, and then far fewer rounds do.
ADDED_USE = 0.004
IDLE_ROUNDS = 5  # A cut that is not tight for this long is dropped.
ITERATIONS_PER_EDGE = 50  # far above what a solve takes
DEVEX = 1  # steepest edge would work its weights out anew after every round of cuts
# The route to beat is a good one, and these take more time than they save.
_PLAIN_BRANCHING = {
    "mip_allow_cut_separation_at_nodes": False,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}

FLIP = 2
MAX_FLOW_COST = 2**20


class Program:
    """The linear program. ``values`` and ``bound`` are those of the last solve that finished."""

    def __init__(
        self, problem: Problem, prices: np.ndarray, typical: float, deadline: float
    ) -> None:
        self.problem, self.values, self.bound = problem, np.zeros_like(prices), -np.inf
        self.cuts, self._idle = csr_matrix((0, 2 * problem.edges)), np.zeros(0, np.int64)
        self._slack_above, self.forced = np.zeros(0), np.zeros(problem.edges, np.int64)
        self._scale, self._deadline = typical / TYPICAL_PRICE, deadline
        self._limits, self._columns = column_limits(problem).ravel(), np.arange(prices.size)
        self._highs = highspy.Highs()
        self._set(output_flag=False, parallel="off", simplex_dual_edge_weight_strategy=DEVEX)
        self._set(simplex_iteration_limit=1000 + ITERATIONS_PER_EDGE * problem.edges)
        self._highs.addVars(prices.size, np.zeros(prices.size), self._limits)
        scaled = np.minimum(prices.ravel(), MAX_PRICE * self._scale) / self._scale
        self._highs.changeColsCost(prices.size, self._columns, scaled)
        matrix, supply = balance_rows(problem)
        self._add_rows(matrix, supply, supply)

    @property
    def counts(self) -> np.ndarray:
        return as_counts(self.problem, self.values)

    @property
    def is_whole(self) -> bool:
        return bool(np.abs(self.values - self.values.round()).max() < VALUE_TOLERANCE)

    def add_cuts(self, cuts: csr_matrix, least: np.ndarray | int = 1, lasting: bool = False) -> int:
        """Require each row's sum to reach ``least``. Return the number of rows.

        A cut that stays slack is dropped, unless it is ``lasting``.
        """
        count = cuts.shape[0]
        least = np.broadcast_to(least, count).astype(np.float64)
        self._add_rows(cuts, least, np.full(count, np.inf))
        self.cuts = vstack([self.cuts, cuts], "csr")
        self._slack_above = np.append(
            self._slack_above, least + (np.inf if lasting else VALUE_TOLERANCE)
        )
        self._idle = np.append(self._idle, np.zeros(count, np.int64))
        return count

    def add_violated_cuts(self) -> int:
        """Add cuts that the values violate. Returns how many."""
        for added in (ADDED_USE, 0):
            extras = self.values[:FLIP] + added * self.problem.repeatable
            cuts, least = violated_cuts(self.problem, extras, self.forced)
            if len(least):
                return self.add_cuts(cuts, least)
        return 0

    def force_extras(self, edges: np.ndarray) -> None:
        """Constrain the route to walk each of these edges once more, in either direction.

        The constraint is never dropped, and adds to any that an earlier call put on the edge.
        """
        self.forced[edges] += 1
        columns = np.column_stack([edges, self.problem.edges + edges]).ravel()
        rows = np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 2)
        shape = len(edges), 2 * self.problem.edges
        self.add_cuts(csr_matrix(rows, shape), self.forced[edges], lasting=True)

    def solve(self) -> bool:
        """Solve the program. Return False if there is no solution, or no time or work left."""
        if len(stale := np.flatnonzero(self._idle >= IDLE_ROUNDS)):
            self._highs.deleteRows(len(stale), self.problem.vertices + stale)
            kept = self._idle < IDLE_ROUNDS
            self.cuts, self._idle = self.cuts[kept], self._idle[kept]
            self._slack_above = self._slack_above[kept]
        # A linear solve is timed from the first one of this model.
        if self._run(self._highs.getRunTime()) != highspy.HighsModelStatus.kOptimal:
            return False
        self._take_values()
        self.bound = self._highs.getObjectiveValue() * self._scale
        self._idle = (self._idle + 1) * (self.cuts @ self.values[:FLIP].ravel() > self._slack_above)
        return True

    def rounds(self, most: int) -> Iterator[float]:
        """Cut and solve in turn until no cut is violated, and yield each bound."""
        for number in range(most):
            if (not self.add_violated_cuts() and number) or not self.solve():
                return
            yield self.bound

    def duals(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the last solve's dual values: those of the balances, and those of the cuts."""
        duals = np.array(self._highs.getSolution().row_dual) * self._scale
        return duals[: self.problem.vertices], duals[self.problem.vertices :].clip(0)

    def branch(self, known: np.ndarray, nodes: int, close_enough: float) -> int | None:
        """Branch and bound from the counts of a known route.

        Returns the nodes that it took, or None if the search did not end within so many.
        """
        problem, size, whole = self.problem, len(self._columns), self._must_be_whole()
        # No shortest route has an arc twice between one required edge and the next.
        most = np.where(whole, np.minimum(self._limits, problem.required.sum() + 1), self._limits)
        self._highs.changeColsBounds(size, self._columns, np.zeros(size), most)
        self._highs.changeColsIntegrality(size, self._columns, whole.astype(np.uint8))
        self._set(mip_max_nodes=nodes, mip_rel_gap=0.0, mip_abs_gap=close_enough / self._scale)
        self._set(**_PLAIN_BRANCHING, simplex_iteration_limit=highspy.kHighsIInf)
        flips = (problem.once_each(problem.required) > known).any(axis=0)
        start = np.vstack([np.zeros_like(known), flips])
        start[:FLIP] = known - as_counts(problem, start)
        self._highs.setSolution(size, self._columns, start.ravel().astype(np.float64))
        status, self.bound = self._run_heeding_signals(), -np.inf
        ends = highspy.HighsModelStatus
        if status in (ends.kOptimal, ends.kSolutionLimit, ends.kTimeLimit):
            self.bound = self._highs.getInfo().mip_dual_bound * self._scale
            if self._highs.getSolution().value_valid:
                self._take_values()
        return self._highs.getInfo().mip_node_count if status == ends.kOptimal else None

    def _must_be_whole(self) -> np.ndarray:
        problem = self.problem
        joins = ~problem.required & problem.is_disconnected
        return np.concatenate([joins, joins, problem.required]) & (self._limits > 0)

    def _run(self, clock: float) -> highspy.HighsModelStatus | None:
        if (left := self._deadline - time.monotonic()) <= 0:
            return None
        self._set(time_limit=clock + left)
        self._highs.run()
        return self._highs.getModelStatus()

    def _run_heeding_signals(self) -> highspy.HighsModelStatus | None:
        """Solve on another thread, since Ctrl-C within a callback would pass for a failed solve."""
        self._highs.HandleUserInterrupt = True
        with ThreadPoolExecutor(1, "branch") as thread:
            try:
                return thread.submit(self._run, 0).result()
            except BaseException:
                self._highs.cancelSolve()
                raise

    def _take_values(self) -> None:
        self.values = np.array(self._highs.getSolution().col_value).clip(0).reshape(3, -1)

    def _add_rows(self, rows: csr_matrix, lowest: np.ndarray, highest: np.ndarray) -> None:
        rows.eliminate_zeros()
        starts = rows.indptr[:-1]
        self._highs.addRows(len(lowest), lowest, highest, rows.nnz, starts, rows.indices, rows.data)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def column_limits(problem: Problem) -> np.ndarray:
    """Return each column's upper bound, which is 0 where the column cannot be used."""
    can_flip = problem.repeatable.all(axis=0) & (problem.role == REQUIRED)
    return np.vstack([np.where(problem.repeatable, np.inf, 0), can_flip])


def column_prices(problem: Problem) -> np.ndarray:
    """Return the weight that one unit of each column adds to the route."""
    prices = np.vstack([problem.cost, np.ptp(problem.cost, axis=0)])
    return np.where(column_limits(problem) > 0, prices, 0)


def balance_rows(problem: Problem) -> tuple[csr_matrix, np.ndarray]:
    """Return the constraint that balances each vertex, as a matrix and its right-hand side."""
    first, incidence = problem.once_each(problem.required), problem.incidence
    flips = incidence.multiply(2 * (first[BACKWARD] - first[FORWARD]))
    return hstack([incidence, -incidence, flips], "csr"), supply_of(problem, first)


def as_counts(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Return the traversals, perhaps fractional, that values of the columns stand for."""
    first = problem.once_each(problem.required)
    return values[:FLIP] + first + values[FLIP] * (first[::-1] - first)


class Relaxation(NamedTuple):
    values: np.ndarray
    residual: Graph
    """The arcs along which the flow can change, with their whole costs."""
    step: float
    """The weight of one unit of those costs."""


def relaxed_flow(problem: Problem) -> Relaxation:
    """Find the cheapest values that balance every vertex, or raise NoFlow. A flip may be a half.

    A flip is two units of flow. So if every degree is even, none need be a half (Win, 1989).
    """
    prices, usable = column_prices(problem), column_limits(problem) > 0
    first, ends = problem.once_each(problem.required), np.stack([problem.tail, problem.head])
    flipped = np.where(first[BACKWARD], ends, ends[::-1])
    tail, head = np.vstack([ends, flipped[0]]), np.vstack([ends[::-1], flipped[1]])
    units = np.broadcast_to([[1], [1], [2]], prices.shape)[usable]
    step = (prices.max() or 1) / min(MAX_FLOW_COST, most_cost(problem.graph))
    costs = (prices[usable] / units // step).astype(np.int64)
    arcs = Graph(problem.vertices, tail[usable], head[usable], costs)
    supply = supply_of(problem, first)
    stride = 1 if (supply % 2).any() else 2
    # More than any extra needs, so that each is in the residual graph.
    capacity = np.where(units == 2, 2, 2 * (np.abs(supply).sum() + problem.edges + 1))
    flow = stride * cheapest_flow(arcs, supply // stride, capacity // stride)
    values = np.zeros_like(prices)
    values[usable] = flow / units

    has_room, carries = flow < capacity, flow > 0
    residual = Graph(
        problem.vertices,
        np.append(arcs.tail[has_room], arcs.head[carries]),
        np.append(arcs.head[has_room], arcs.tail[carries]),
        np.append(costs[has_room], -costs[carries]),
    )
    return Relaxation(values, residual, step)
