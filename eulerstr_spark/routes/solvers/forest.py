"""Spanning forests, and what they give in linear time: a first join, bridges and Steiner trees.

A *join* (in the textbooks, a T-join) is a set of edges whose odd vertices are exactly some given
ones. Walking its edges once more flips the parity of those vertices and no others.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.solvers.graph import Graph


def lightest_forest(graph: Graph) -> np.ndarray:
    """Return the edge indices of a minimum spanning forest of a simple graph."""
    # Ranks stand in for weights: they name the edges, and SciPy would take a zero for no edge.
    by_weight = np.argsort(graph.weight, kind="stable")
    ranks = np.arange(1, graph.edges + 1, dtype=np.float64)
    forest = minimum_spanning_tree(graph.only(by_weight).matrix(ranks))
    return by_weight[forest.data.astype(np.int64) - 1]


def voronoi_forest(graph: Graph, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a forest of short paths between the marked vertices of a simple graph.

    It is Mehlhorn's, from Steiner trees: each vertex leads to the nearest marked one, and the
    shortest paths between those cells link them. The second result is the distance from each marked
    vertex to the nearest other.
    """
    distance, previous, cell = dijkstra(
        graph.matrix(graph.weight),
        directed=False,
        indices=np.flatnonzero(marked),
        min_only=True,
        return_predecessors=True,
    )
    in_cell = (previous[graph.tail] == graph.head) | (previous[graph.head] == graph.tail)
    path = np.where(in_cell, -1, distance[graph.tail] + graph.weight + distance[graph.head])
    nearest, between = np.full(graph.vertices, np.inf), cell[graph.tail] != cell[graph.head]
    for end in (graph.tail, graph.head):
        np.minimum.at(nearest, cell[end[between]], path[between])
    return lightest_forest(replace(graph, weight=path)), nearest


def forest_between(graph: Graph, forest: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Prune a forest to the paths between its marked vertices, and return those as a mask.

    The marks are random words that cancel in each tree, as in ``bridges``.
    """
    words = np.random.default_rng(0).integers(1 << 64, size=graph.vertices, dtype=np.uint64)
    words *= marked
    places = np.flatnonzero(marked)
    _, first, tree = np.unique(
        graph.only(forest).components()[places], return_index=True, return_inverse=True
    )
    np.bitwise_xor.at(words, places[first][tree], words[places])
    return _marks_beyond(graph, forest, words) != 0


def forest_join(graph: Graph, forest: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Return a forest's one join: the edges with an odd number of odd vertices beyond them."""
    return _marks_beyond(graph, forest, odd.astype(np.uint64)) != 0


def bridges(graph: Graph, forest: np.ndarray) -> np.ndarray:
    """Return the edges on no cycle, as a mask.

    Every edge outside the forest marks both its ends with one random word. The words cancel
    beyond a forest edge unless some cycle crosses it, but for a chance of one in 2**64.
    """
    words = np.random.default_rng(0).integers(1 << 64, size=graph.edges, dtype=np.uint64)
    words[forest] = 0
    marks = np.zeros(graph.vertices, np.uint64)
    np.bitwise_xor.at(marks, graph.tail, words)
    np.bitwise_xor.at(marks, graph.head, words)
    return (words | _marks_beyond(graph, forest, marks)) == 0


def _marks_beyond(graph: Graph, forest: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return, for each edge of the forest, the XOR of the marks on one side, and 0 for others."""
    beyond = np.zeros(graph.edges, np.uint64)
    beyond[forest] = _prune_leaves(graph.tail[forest], graph.head[forest], marks)
    return beyond


@kernel
def _prune_leaves(tail: np.ndarray, head: np.ndarray, marks: np.ndarray) -> np.ndarray:
    """Return, for each edge of a forest, the XOR of the marks on one side. It changes ``marks``.

    Invariant: ``incident[v]`` is the XOR of the edges left at v, so at a leaf it is the last one.
    """
    degree = np.zeros(len(marks), np.int64)
    incident = np.zeros(len(marks), np.int64)
    for edge in range(len(tail)):
        for end in (tail[edge], head[edge]):
            degree[end] += 1
            incident[end] ^= edge
    beyond = np.zeros(len(tail), np.uint64)
    for vertex in range(len(marks)):
        leaf = vertex
        while degree[leaf] == 1:
            edge = incident[leaf]
            parent = tail[edge] ^ head[edge] ^ leaf
            beyond[edge] = marks[leaf]
            marks[parent] ^= marks[leaf]
            incident[parent] ^= edge
            degree[parent] -= 1
            degree[leaf] = 0
            leaf = parent
    return beyond
