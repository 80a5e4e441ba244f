"""Improve a join region by region, when the whole graph is too much for the exact solver.

A sweep cuts the graph into regions and solves each exactly, keeping the join's edges between
regions as they are. So the join stays a join and never gets heavier. Each sweep draws new borders.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.routes.forest import forest_join, lightest_forest
from eulerstr_spark.routes.graph import Graph, Repeats
from eulerstr_spark.routes.matching import lightest_joins

REGION_VERTICES = 3200
SWEEPS = 4


def sweep(graph: Graph, odd: np.ndarray, region_vertices: int = REGION_VERTICES) -> Repeats:
    """A light join of the ``odd`` vertices of a simple graph, in near-linear time."""
    join = _neighbourly_join(graph, odd)
    links = graph.matrix(np.ones(graph.edges, bool))
    links = (links + links.T).tocsr()
    random = np.random.default_rng(0)
    with meter("region sweeps", SWEEPS * graph.edges) as advance:
        for number in range(1, SWEEPS + 1):
            seeds = random.permutation(graph.vertices)
            region = _grow_regions(links.indptr, links.indices, seeds, region_vertices)
            crossing = region[graph.tail] != region[graph.head]
            advance(int(crossing.sum()))
            for edges in _grouped(np.flatnonzero(~crossing), region[graph.tail[~crossing]]):
                inside = graph.only(edges).compacted()
                join[edges] = next(lightest_joins(inside, join[edges])).counts
                advance(len(edges))
            log.debug("sweep %d of %d: repeats weigh %g", number, SWEEPS, graph.weight[join].sum())
    return Repeats(join, "sweeps", None)


def _neighbourly_join(graph: Graph, odd: np.ndarray) -> np.ndarray:
    """A first join, along shortest paths between neighbouring odd vertices.

    No region can undo a detour that is wider than itself, so the start must have few. The forest
    is Mehlhorn's, from Steiner trees: each vertex leads to the nearest odd one, and the shortest
    paths between those cells link them.
    """
    distance, previous, _ = dijkstra(
        graph.matrix(graph.weight),
        directed=False,
        indices=np.flatnonzero(odd),
        min_only=True,
        return_predecessors=True,
    )
    in_cell = (previous[graph.tail] == graph.head) | (previous[graph.head] == graph.tail)
    path = np.where(in_cell, -1, distance[graph.tail] + graph.weight + distance[graph.head])
    return forest_join(graph, lightest_forest(replace(graph, weight=path)), odd)


def _grouped(items: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1)


@kernel
def _grow_regions(
    starts: np.ndarray, neighbours: np.ndarray, seeds: np.ndarray, size: int
) -> np.ndarray:
    """Number each vertex's region. A region grows breadth first until it has ``size`` vertices.

    One that is hemmed in goes on from the next free seed, so that scraps share a solver call.
    Invariant: ``queue[:taken]`` holds the vertices with a region, ``size`` to each in turn.
    """
    region = np.full(len(seeds), -1, np.int32)
    queue = np.empty(len(seeds), np.int64)
    taken = 0
    for seed in seeds:
        if region[seed] >= 0:
            continue
        current, visited = taken // size, taken
        region[seed], queue[taken] = current, seed
        taken += 1
        while visited < taken < (current + 1) * size:
            vertex = queue[visited]
            visited += 1
            for neighbour in neighbours[starts[vertex] : starts[vertex + 1]]:
                if region[neighbour] < 0 and taken < (current + 1) * size:
                    region[neighbour], queue[taken] = current, neighbour
                    taken += 1
    return region
