"""The best legal route so far, and the best lower bound."""

import math

import numpy as np

from eulerstr_spark.routes.costs import common_unit
from eulerstr_spark.routes.problem import Problem
from eulerstr_spark.routes.search.rounding import legal_route

TOLERANCE = 1e-9
MOST_PATCHES = 100


class Incumbent:
    """The best route and bound. ``counts`` is a route if ``weight`` is finite."""

    def __init__(self, problem: Problem, counts: np.ndarray | None = None) -> None:
        self.problem = problem
        self.counts = np.zeros((2, problem.edges), np.int64) if counts is None else counts
        self.weight = math.inf if counts is None else problem.weight_of(counts)
        self.bound = self._base = problem.weight_of(problem.once_each(problem.required))
        self._unit = common_unit(problem.arcs.weight)

    @property
    def is_optimal(self) -> bool:
        return self.bound >= self.weight * (1 - TOLERANCE)

    @property
    def close_enough(self) -> float:
        """The gap between the route and the bound at which the route is proved optimal."""
        return max(0.9 * self._unit - TOLERANCE * self.weight, TOLERANCE * self.weight / 2)

    @property
    def typical_weight(self) -> float:
        weights = self.problem.arcs.weight
        return min(float(np.median(weights[weights > 0])), self.weight)

    def raise_bound(self, extra_weight: float) -> None:
        """Record that every route weighs this much more than its required edges at their
        cheapest."""
        bound = self._base + max(extra_weight, 0)
        if self._unit:
            bound = max(bound, math.ceil(bound * (1 - TOLERANCE) / self._unit - 1e-3) * self._unit)
        self.bound = max(self.bound, bound)

    def could_improve(self, extra_weight: float) -> bool:
        return self._base + extra_weight < self.weight - self.close_enough

    def offer(self, guide: np.ndarray) -> None:
        """Round fractional counts to a legal route, and take over whatever it does better."""
        counts = legal_route(self.problem, guide)
        if counts is not None and self.weight < math.inf:
            counts = _best_of_both(self.problem, counts, self.counts)
        if counts is not None:
            self.counts, self.weight = counts, self.problem.weight_of(counts)


def _best_of_both(problem: Problem, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the lighter route, improved by each patch in which the other one is lighter.

    Both balance every vertex, so their difference does, and so does each component of it.
    """
    best, rival = sorted((one, other), key=problem.weight_of)
    edges = np.flatnonzero((best != rival).any(axis=0))
    patch = problem.graph.only(edges).components()[problem.tail[edges]]
    change = (rival - best)[:, edges]
    added = np.bincount(patch, (np.where(change, problem.cost[:, edges], 0) * change).sum(axis=0))
    helpful = np.argsort(added, kind="stable")[: np.count_nonzero(added < 0)]
    # All at once, or if the route then falls into pieces, the best ones singly.
    for chosen in (helpful, *helpful[:MOST_PATCHES]) if len(helpful) else ():
        taken, patched = edges[np.isin(patch, chosen)], best.copy()
        patched[:, taken] = rival[:, taken]
        if (patched != best).any() and problem.is_connected(patched.sum(axis=0) > 0):
            best = patched
    return best
