"""The undirected postman repeats a lightest join of the odd vertices (Edmonds and Johnson)."""

import numpy as np

from eulerstr_spark.core.progress import log
from eulerstr_spark.routes.forest import bridges, forest_join, lightest_forest
from eulerstr_spark.routes.graph import Graph, Repeats
from eulerstr_spark.routes.matching import lightest_joins
from eulerstr_spark.routes.sweeps import sweep
from eulerstr_spark.routes.time_limit import last_answer_within

DEFAULT_TIME_LIMIT = 30.0
# Smaller than a region of the sweeps, and solved in less time than a process takes to start.
SMALL_GRAPH_EDGES = 3000


def undirected_repeats(graph: Graph, time_limit: float | None = None) -> Repeats:
    """The edges to walk twice, so that every degree is even."""
    candidates = graph.worth_repeating(directed=False)
    simple = graph.only(candidates)
    forest = lightest_forest(simple)
    join = forest_join(simple, forest, graph.odd_vertices())

    # All joins agree on a bridge, so dead ends need no solver.
    on_cycle = ~bridges(simple, forest)
    best = _improve(simple.only(on_cycle).compacted(), join[on_cycle], time_limit)
    join[on_cycle] = best.counts

    repeated = np.zeros(graph.edges, bool)
    repeated[candidates[join]] = _without_cycles(simple.only(join))
    return best._replace(counts=repeated)


def _improve(graph: Graph, join: np.ndarray, time_limit: float | None) -> Repeats:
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
    """A cycle of zero weight costs a solver nothing, but nobody wants to walk it twice."""
    return forest_join(join, lightest_forest(join), join.odd_vertices())
