"""The light cuts of a graph, from its Gomory-Hu forest as Gusfield builds it.

The forest has the graph's vertices. Below each vertex lies one side of a minimum cut between it
and its parent. The lightest cut with an odd number of marked vertices on each side is among
those (Padberg and Rao), and so is the lightest that parts any marked vertices.
"""

import numpy as np
from scipy.sparse import csr_matrix

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.graph import Graph

ROOT = -1
NOTHING = 1e-9


def light_sets(graph: Graph, limit: float) -> csr_matrix:
    """Return a row of vertices for each component, and for each cut lighter than ``limit``."""
    graph = graph.only((graph.weight > NOTHING) & (graph.tail != graph.head))
    _, first, component = np.unique(graph.components(), return_index=True, return_inverse=True)
    parent = first[component]
    parent[first] = ROOT
    ends = np.column_stack([graph.tail, graph.head]).ravel().astype(np.int64)
    halves, starts = counting_sort(ends, graph.vertices)
    weight = _gusfield(ends, starts, halves, np.repeat(graph.weight, 2), parent)

    is_light = weight < limit
    number, sets, members = np.cumsum(is_light) - 1, [], []
    above = below = np.arange(graph.vertices)
    while len(above):
        sets.append(number[above[is_light[above]]])
        members.append(below[is_light[above]])
        goes_on = parent[above] != ROOT
        above, below = parent[above[goes_on]], below[goes_on]
    places = np.concatenate(sets), np.concatenate(members)
    return csr_matrix((np.ones(len(places[0])), places), shape=(number[-1] + 1, graph.vertices))


@kernel
def _gusfield(
    ends: np.ndarray,
    starts: np.ndarray,
    halves: np.ndarray,
    capacity: np.ndarray,
    parent: np.ndarray,
) -> np.ndarray:
    """Turn ``parent``, a star for each component, into the forest. Returns its weights.

    Half h leads from ``ends[h]`` to ``ends[h ^ 1]``. ``reached_by`` is -1 between searches.
    """
    weight, room = np.zeros(len(parent)), np.empty_like(capacity)
    reached_by, queue = np.full(len(parent), -1), np.empty(len(parent), np.int64)
    for source in range(len(parent)):
        sink = parent[source]
        if sink == ROOT:
            continue
        room[:], flow = capacity, 0.0
        while True:
            reached = _search(ends, starts, halves, room, source, sink, reached_by, queue)
            if reached_by[sink] < 0:
                break
            flow += _augment(ends, room, source, sink, reached_by)
            reached_by[queue[:reached]] = -1
        weight[source] = flow
        for vertex in queue[1:reached]:
            if parent[vertex] == sink:
                parent[vertex] = source
        if parent[sink] != ROOT and reached_by[parent[sink]] >= 0:
            parent[source], parent[sink] = parent[sink], source
            weight[source], weight[sink] = weight[sink], flow
        reached_by[queue[:reached]] = -1
    return weight


@kernel
def _search(
    ends: np.ndarray,
    starts: np.ndarray,
    halves: np.ndarray,
    room: np.ndarray,
    source: int,
    sink: int,
    reached_by: np.ndarray,
    queue: np.ndarray,
) -> int:
    """Search breadth first along halves with room, up to the sink. Return the length of
    ``queue``."""
    queue[0], reached_by[source], visited, reached = source, len(ends), 0, 1
    while visited < reached and reached_by[sink] < 0:
        vertex = queue[visited]
        visited += 1
        for half in halves[starts[vertex] : starts[vertex + 1]]:
            other = ends[half ^ 1]
            if reached_by[other] < 0 and room[half] > NOTHING:
                reached_by[other], queue[reached] = half, other
                reached += 1
    return reached


@kernel
def _augment(
    ends: np.ndarray, room: np.ndarray, source: int, sink: int, reached_by: np.ndarray
) -> float:
    amount, vertex = np.inf, sink
    while vertex != source:
        amount, vertex = min(amount, room[reached_by[vertex]]), ends[reached_by[vertex]]
    vertex = sink
    while vertex != source:
        half = reached_by[vertex]
        room[half] -= amount
        room[half ^ 1] += amount
        vertex = ends[half]
    return amount
