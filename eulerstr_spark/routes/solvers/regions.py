"""Cut a graph into compact regions, with new borders each time."""

from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.solvers.graph import Graph


def partitions(
    graph: Graph, region_vertices: int, random: np.random.Generator
) -> Iterator[np.ndarray]:
    """Yield ever new partitions of the graph, as a region number for each vertex."""
    links = graph.matrix(np.ones(graph.edges, bool))
    links = (links + links.T).tocsr()
    while True:
        seeds = random.permutation(graph.vertices)
        yield _grow_regions(links.indptr, links.indices, seeds, region_vertices)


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
