"""Improve a join region by region, when the whole graph is too much for the exact solver.

A sweep cuts the graph into regions and solves each exactly, keeping the join's edges between
regions as they are. So the join stays a join and never gets heavier. Each sweep draws new borders.
"""

from itertools import islice

import numpy as np

from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.routes.forest import forest_join, voronoi_forest
from eulerstr_spark.routes.graph import Answer, Graph, grouped
from eulerstr_spark.routes.matching import lightest_joins
from eulerstr_spark.routes.regions import partitions

REGION_VERTICES = 3200
SWEEPS = 4


def sweep(graph: Graph, odd: np.ndarray, region_vertices: int = REGION_VERTICES) -> Answer:
    """Find a light join of the ``odd`` vertices of a simple graph, in near-linear time."""
    # No region can undo a detour that is wider than itself, so the start must have few.
    forest, nearest = voronoi_forest(graph, odd)
    join = forest_join(graph, forest, odd)
    with meter("region sweeps", SWEEPS * graph.edges) as advance:
        for region in islice(partitions(graph, region_vertices, np.random.default_rng(0)), SWEEPS):
            crossing = region[graph.tail] != region[graph.head]
            advance(int(crossing.sum()))
            for edges in grouped(np.flatnonzero(~crossing), region[graph.tail[~crossing]]):
                inside = graph.only(edges).compacted()
                join[edges] = next(lightest_joins(inside, join[edges])).counts
                advance(len(edges))
            log.debug("after a sweep, the repeats weigh %g", graph.weight[join].sum())
    # A join leads from each odd vertex at least half-way to the nearest other.
    bound = nearest[odd].sum() / 2
    return Answer(join, "sweeps", max(float(graph.weight[join].sum() - bound), 0))
