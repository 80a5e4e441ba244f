"""The undirected postman repeats a lightest join of the odd vertices (Edmonds and Johnson).

Loops, the heavier of parallel edges, and bridges are settled first, and ``matching`` solves the
rest. PyMatching cannot count its work, so it gets a time limit. If that runs out, ``sweep`` finds a
light join region by region.
"""

from dataclasses import replace
from itertools import islice

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.routes.solvers.forest import (
    bridges,
    forest_join,
    lightest_forest,
    voronoi_forest,
)
from eulerstr_spark.routes.solvers.graph import Graph, grouped
from eulerstr_spark.routes.solvers.matching import Join, lightest_joins
from eulerstr_spark.routes.solvers.problem import AT_HUB, BACKWARD, LINK, Problem, Solution
from eulerstr_spark.routes.solvers.regions import partitions
from eulerstr_spark.routes.solvers.time_limit import last_answer_within

DEFAULT_TIME_LIMIT = 30.0
# Such a graph is smaller than a region of the sweeps, and is solved before a process could start.
SMALL_GRAPH_EDGES = 3000

REGION_VERTICES = 3200
SWEEPS = 4


def solve_by_matching(problem: Problem, time_limit: float | None) -> Solution:
    """Solve a problem whose required streets are connected, with the same costs both ways."""
    repeatable = problem.role != LINK
    graph, at_hub = problem.graph.only(repeatable), problem.role[repeatable] == AT_HUB
    odd = problem.graph.only(problem.required).odd_vertices()
    if at_hub.any():
        repeats = _join_with_tolls(graph, odd, at_hub, time_limit)
    else:
        repeats = undirected_repeats(graph, odd, time_limit)
    uses = problem.required.astype(np.int64)
    uses[repeatable] += repeats.mask
    return Solution(_orient(problem, uses), repeats.method, repeats.excess)


def _join_with_tolls(
    graph: Graph, odd: np.ndarray, at_hub: np.ndarray, limit: float | None
) -> Join:
    """Find a join with just one edge at each hub, by making those edges expensive."""
    graph = replace(graph, weight=np.where(at_hub, _toll(graph.only(~at_hub)), graph.weight))
    repeats = undirected_repeats(graph, odd, limit)
    join, taken = repeats.mask.copy(), np.flatnonzero(repeats.mask & at_hub)
    hubs = np.maximum(graph.tail[taken], graph.head[taken])
    spare = np.delete(taken, np.unique(hubs, return_index=True)[1])
    if not len(spare):
        return repeats
    # Only a join that is not the lightest can have passed through a hub.
    join[spare] = False
    unmet = odd ^ graph.only(join).odd_vertices()
    join[~at_hub] ^= undirected_repeats(graph.only(~at_hub), unmet, limit).mask
    added = graph.weight[join].sum() - graph.weight[repeats.mask].sum()
    return Join(join, repeats.method, max(repeats.excess + added, 0))


def _toll(streets: Graph) -> float:
    """Return a weight above half of any shortest path, with no more decimals than the others."""
    heaviest = streets.weight.max() or 1
    simple = streets.only(streets.worth_repeating(directed=False))
    return float(heaviest * (simple.diameter_bound() / 2 // heaviest + 1))


def _orient(problem: Problem, uses: np.ndarray) -> np.ndarray:
    """Direct the uses of edges, which make every degree even, so that every vertex is balanced."""
    edge = np.repeat(np.arange(problem.edges), uses)
    ends = np.column_stack([problem.tail[edge], problem.head[edge]]).ravel()
    pairs, mate = np.argsort(ends, kind="stable").reshape(-1, 2), np.empty(len(ends), np.int64)
    mate[pairs] = pairs[:, ::-1]
    way = np.full(len(edge), -1)
    _direct_circuits(mate, way)
    places = way * problem.edges + edge
    counts = np.bincount(places, minlength=2 * problem.edges).reshape(2, -1)
    # A route that takes its link backwards is turned round.
    component = problem.graph.components()[problem.tail]
    backwards = np.isin(component, component[(problem.role == LINK) & (counts[BACKWARD] > 0)])
    return np.where(backwards, counts[::-1], counts)


@kernel
def _direct_circuits(mate: np.ndarray, way: np.ndarray) -> None:
    """Give each step the direction of its circuit, where the ends at a vertex go on in pairs."""
    for step in range(len(way)):
        end = 2 * step
        while way[end >> 1] < 0:
            way[end >> 1] = end & 1
            end = mate[end ^ 1]


def undirected_repeats(graph: Graph, odd: np.ndarray, time_limit: float | None = None) -> Join:
    """Find the lightest join of the ``odd`` vertices."""
    candidates = graph.worth_repeating(directed=False)
    simple = graph.only(candidates)
    forest = lightest_forest(simple)
    join = forest_join(simple, forest, odd)

    # All joins agree on a bridge, so dead ends need no solver.
    on_cycle = ~bridges(simple, forest)
    best = _lighten(simple.only(on_cycle).compacted(), join[on_cycle], time_limit)
    join[on_cycle] = best.mask

    repeated = np.zeros(graph.edges, bool)
    repeated[candidates[join]] = _without_cycles(simple.only(join))
    return best._replace(mask=repeated)


def _lighten(graph: Graph, join: np.ndarray, time_limit: float | None) -> Join:
    """Find the lightest join with the odd vertices of this one, or a light one if time runs out."""
    if graph.edges <= SMALL_GRAPH_EDGES or not join.any():
        return list(lightest_joins(graph, join))[-1]
    seconds = time_limit or DEFAULT_TIME_LIMIT
    log.info("postman: looking for the shortest route, for up to %g s", seconds)
    if exact := last_answer_within(seconds, lightest_joins, graph, join):
        return exact
    log.warning(
        "no exact answer within %g s (--time-limit): region sweeps will find a route that may be "
        "a little longer than the shortest",
        seconds,
    )
    return sweep(graph, graph.only(join).odd_vertices())


def _without_cycles(join: Graph) -> np.ndarray:
    """Drop a join's cycles, which a solver may leave in if they weigh nothing."""
    return forest_join(join, lightest_forest(join), join.odd_vertices())


def sweep(graph: Graph, odd: np.ndarray, region_vertices: int = REGION_VERTICES) -> Join:
    """Find a light join of the ``odd`` vertices of a simple graph, in near-linear time.

    A sweep cuts the graph into regions and solves each exactly, keeping the join's edges between
    regions as they are. So the join stays a join and never gets heavier. Each sweep has new
    borders.
    """
    # No region can undo a detour that is wider than itself, so the start must have few.
    forest, nearest = voronoi_forest(graph, odd)
    join = forest_join(graph, forest, odd)
    with meter("region sweeps", SWEEPS * graph.edges) as advance:
        for region in islice(partitions(graph, region_vertices, np.random.default_rng(0)), SWEEPS):
            crossing = region[graph.tail] != region[graph.head]
            advance(int(crossing.sum()))
            for edges in grouped(np.flatnonzero(~crossing), region[graph.tail[~crossing]]):
                inside = graph.only(edges).compacted()
                join[edges] = next(lightest_joins(inside, join[edges])).mask
                advance(len(edges))
            log.debug("after a sweep, the repeats weigh %g", graph.weight[join].sum())
    # A join leads from each odd vertex at least half-way to the nearest other.
    bound = nearest[odd].sum() / 2
    return Join(join, "sweeps", max(float(graph.weight[join].sum() - bound), 0))
