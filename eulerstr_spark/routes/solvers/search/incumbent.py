"""The best legal route so far and the best lower bound, and the rounding that gives new routes.

Fractional counts are a *guide*. A tree joins the required edges, a matching makes the degrees even,
and a flow chooses the directions, each as near to the guide as it can.
"""

import math
from dataclasses import replace

import numpy as np

from eulerstr_spark.routes.solvers.directed import NoFlow, balance
from eulerstr_spark.routes.solvers.forest import (
    forest_between,
    forest_join,
    lightest_forest,
    voronoi_forest,
)
from eulerstr_spark.routes.solvers.graph import common_unit
from eulerstr_spark.routes.solvers.matching import lightest_joins
from eulerstr_spark.routes.solvers.problem import AT_HUB, BACKWARD, FORWARD, REQUIRED, Problem
from eulerstr_spark.routes.solvers.search.program import as_counts, relaxed_flow

TOLERANCE = 1e-9
MOST_PATCHES = 100

FULL_USE = 1 - 1e-4  # A guide that uses an edge more than this has chosen it.
LEAST_WEIGHT_SHARE = 0.01  # No discount makes an edge free, so that short paths still win ties.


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

    def describe(self) -> str:
        found = (
            f"the best route is {self.weight:,.10g}" if self.weight < math.inf else "no route yet"
        )
        return f"{found}; none is below {self.bound:,.10g}"

    def raise_bound(self, extra_weight: float) -> None:
        """Record that every route weighs this much more than its required edges alone."""
        bound = self._base + max(extra_weight, 0)
        if self._unit:
            bound = max(bound, math.ceil(bound * (1 - TOLERANCE) / self._unit - 1e-3) * self._unit)
        self.bound = max(self.bound, bound)

    def could_improve(self, extra_weight: float) -> bool:
        """Tell whether a route with this weight beyond the required edges would be a gain."""
        return self._base + extra_weight < self.weight - self.close_enough

    def offer(self, guide: np.ndarray) -> None:
        """Round fractional counts to a legal route, and take over whatever it does better."""
        counts = round_to_route(self.problem, guide)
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
    # All at once, or if that disconnects the route, the best ones singly.
    for chosen in (helpful, *helpful[:MOST_PATCHES]) if len(helpful) else ():
        taken, patched = edges[np.isin(patch, chosen)], best.copy()
        patched[:, taken] = rival[:, taken]
        if (patched != best).any() and problem.is_connected(patched.sum(axis=0) > 0):
            best = patched
    return best


def round_to_route(problem: Problem, guide: np.ndarray) -> np.ndarray | None:
    """Return the shortest route that takes the required edges and connectors the guide's way.

    It is no longer than the guide, if that is a route. It is None if they allow no route.
    """
    edges = problem.required | _connectors(problem, guide.sum(axis=0))
    lean = (guide[FORWARD] - guide[BACKWARD]).round(6)
    try:
        counts = balance(problem, problem.once_each(edges, lean)).counts
    except NoFlow:
        return None
    return counts if problem.is_connected(counts.sum(axis=0) > 0) else None


def with_even_degrees(problem: Problem, guide: np.ndarray) -> np.ndarray:
    """Return a better guide: repeat edges to make the degrees even, then direct all anew."""
    use = guide.sum(axis=0)
    taken = problem.required | _connectors(problem, use)
    at_hub = np.flatnonzero(problem.role == AT_HUB)
    at_hub = at_hub[np.argsort(-use[at_hub], kind="stable")]
    hubs = np.maximum(problem.tail[at_hub], problem.head[at_hub])
    taken[at_hub[np.unique(hubs, return_index=True)[1]]] = True

    streets = np.flatnonzero(problem.is_real)
    doubt = np.abs(1 - (use - taken).clip(0) % 2)  # 0 after an odd number of extras, 1 after even
    graph = replace(problem.graph, weight=problem.graph.weight * (doubt + LEAST_WEIGHT_SHARE)).only(
        streets
    )
    simple = graph.worth_repeating(directed=False)
    graph, odd = graph.only(simple), problem.graph.only(taken).odd_vertices()
    join = next(lightest_joins(graph, forest_join(graph, lightest_forest(graph), odd))).mask

    twice = streets[simple[join]]
    doubled = problem.only(np.append(np.arange(problem.edges), twice))
    is_needed = np.append(taken & ~problem.required, np.ones(len(twice), bool))
    doubled = replace(doubled, role=np.where(is_needed, REQUIRED, doubled.role))
    try:
        counts = as_counts(doubled, relaxed_flow(doubled).values)
    except NoFlow:
        return guide
    counts[:, twice] += counts[:, problem.edges :]
    return counts[:, : problem.edges]


def _connectors(problem: Problem, use: np.ndarray) -> np.ndarray:
    """Choose edges that connect the required ones, preferring those in much use already.

    One with no way back could rule out every route, so it is taken only if it is in full use.
    """
    chosen = np.zeros(problem.edges, bool)
    if not problem.is_disconnected:
        return chosen
    strong, is_used = problem.arcs.components(strong=True), problem.required | (use > FULL_USE)
    is_safe = (strong[problem.tail] == strong[problem.head]) | is_used
    safe = np.flatnonzero(is_safe & (problem.role != AT_HUB))
    weight = problem.graph.weight
    weight = np.where(is_used, 0, (1 - use) * (weight + LEAST_WEIGHT_SHARE * (weight.mean() or 1)))
    graph = replace(problem.graph, weight=weight).only(safe)
    simple = graph.worth_repeating(directed=False)
    graph = graph.only(simple)
    forest, _ = voronoi_forest(graph, problem.terminals)
    chosen[safe[simple]] = forest_between(graph, forest, problem.terminals)
    return chosen
