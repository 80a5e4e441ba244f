"""From fractional counts, the *guide*, to a route: join the pieces, fix parity, and balance."""

from dataclasses import replace

import numpy as np

from eulerstr_spark.routes.directed import NoFlow, balanced
from eulerstr_spark.routes.forest import (
    forest_between,
    forest_join,
    lightest_forest,
    voronoi_forest,
)
from eulerstr_spark.routes.matching import lightest_joins
from eulerstr_spark.routes.problem import AT_HUB, BACKWARD, FORWARD, LINK, REQUIRED, Problem
from eulerstr_spark.routes.search.columns import as_counts, relaxed_flow

SURELY = 1 - 1e-4
SLIGHTLY = 0.01


def legal_route(problem: Problem, guide: np.ndarray) -> np.ndarray | None:
    """Return the shortest route that takes the required edges and connectors the guide's way.

    It is no longer than the guide, if that is a route. It is None if they allow no route.
    """
    edges = problem.required | connectors(problem, guide.sum(axis=0))
    lean = (guide[FORWARD] - guide[BACKWARD]).round(6)
    try:
        counts = balanced(problem, problem.once_each(edges, lean)).counts
    except NoFlow:
        return None
    return counts if problem.is_connected(counts.sum(axis=0) > 0) else None


def with_even_degrees(problem: Problem, guide: np.ndarray) -> np.ndarray:
    """Return a better guide: repeat edges to make the degrees even, then direct all anew."""
    use = guide.sum(axis=0)
    taken = problem.required | connectors(problem, use)
    at_hub = np.flatnonzero(problem.role == AT_HUB)
    at_hub = at_hub[np.argsort(-use[at_hub], kind="stable")]
    hubs = np.maximum(problem.tail[at_hub], problem.head[at_hub])
    taken[at_hub[np.unique(hubs, return_index=True)[1]]] = True

    streets = np.flatnonzero(problem.role < LINK)
    doubt = np.abs(1 - (use - taken).clip(0) % 2)  # 0 after an odd number of extras, 1 after even
    graph = replace(problem.graph, weight=problem.graph.weight * (doubt + SLIGHTLY)).only(streets)
    simple = graph.worth_repeating(directed=False)
    graph, odd = graph.only(simple), problem.graph.only(taken).odd_vertices()
    join = next(lightest_joins(graph, forest_join(graph, lightest_forest(graph), odd))).counts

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


def connectors(problem: Problem, use: np.ndarray) -> np.ndarray:
    """Choose edges that join the required pieces, preferring those in much use already.

    One with no way back could rule out every route, so it is taken only if it is in full use.
    """
    chosen = np.zeros(problem.edges, bool)
    if not problem.is_in_pieces:
        return chosen
    strong, is_used = problem.arcs.components(strong=True), problem.required | (use > SURELY)
    is_safe = (strong[problem.tail] == strong[problem.head]) | is_used
    safe = np.flatnonzero(is_safe & (problem.role != AT_HUB))
    weight = problem.graph.weight
    weight = np.where(is_used, 0, (1 - use) * (weight + SLIGHTLY * (weight.mean() or 1)))
    graph = replace(problem.graph, weight=weight).only(safe)
    simple = graph.worth_repeating(directed=False)
    graph = graph.only(simple)
    forest, _ = voronoi_forest(graph, problem.terminals)
    chosen[safe[simple]] = forest_between(graph, forest, problem.terminals)
    return chosen
