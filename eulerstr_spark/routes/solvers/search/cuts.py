"""Cutting planes: what every route satisfies, and a fractional solution may not.

A closed walk crosses the border of any set of vertices an even number of times. So it needs an
extra there if an odd number of required edges cross, and an extra inwards if none cross and both
sides have some.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix, hstack, vstack

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.solvers.graph import Graph
from eulerstr_spark.routes.solvers.problem import Problem

LEAST_VIOLATION = 1e-3

ROOT = -1
LEAST_CAPACITY = 1e-9


def violated_cuts(
    problem: Problem, extras: np.ndarray, forced: np.ndarray
) -> tuple[csr_matrix, np.ndarray]:
    """Return violated cuts: rows over the forward and then backward extras, and least sums.

    The extras that are ``forced`` on each edge count as required.
    """
    use, certain = extras.sum(axis=0), problem.required + forced
    sets = _contracted_light_sets(problem, use - forced, 1)
    odd = problem.graph.only(certain % 2 == 1).odd_vertices()
    crossing = abs(sets[sets @ odd % 2 == 1] @ problem.incidence)
    cuts, least = [hstack([crossing, crossing], "csr")], 1 + crossing @ forced

    if problem.is_disconnected:
        terminals = problem.graph.only(certain > 0).degrees() > 0
        sets = _contracted_light_sets(problem, np.where(certain, np.inf, use), 2)
        held = sets @ terminals
        leaving = sets[(held > 0) & (held < terminals.sum())] @ problem.incidence
        cuts.append(hstack([leaving < 0, leaving > 0], "csr"))
        least = np.append(least, np.ones(leaving.shape[0]))
    return vstack(cuts, "csr", np.float64), least


def _contracted_light_sets(problem: Problem, use: np.ndarray, limit: int) -> csr_matrix:
    """Find the cuts below ``limit``, after contracting each edge that reaches it alone."""
    graph, nearly = replace(problem.graph, weight=use), limit - LEAST_VIOLATION
    merged = graph.only(use >= nearly).components()
    return light_sets(graph.contracted(merged), nearly)[:, merged]


def light_sets(graph: Graph, limit: float) -> csr_matrix:
    """Return a row of vertices for each component, and for each cut lighter than ``limit``.

    The cuts are those of the Gomory-Hu forest, as Gusfield builds it. Below each of its vertices
    lies one side of a minimum cut between it and its parent. The lightest cut with an odd number of
    marked vertices on each side is among those (Padberg and Rao), and so is the lightest that parts
    any.
    """
    graph = graph.only((graph.weight > LEAST_CAPACITY) & (graph.tail != graph.head))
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
    """Search breadth first for the sink, along halves with room. Return the ``queue``'s length."""
    queue[0], reached_by[source], visited, reached = source, len(ends), 0, 1
    while visited < reached and reached_by[sink] < 0:
        vertex = queue[visited]
        visited += 1
        for half in halves[starts[vertex] : starts[vertex + 1]]:
            other = ends[half ^ 1]
            if reached_by[other] < 0 and room[half] > LEAST_CAPACITY:
                reached_by[other], queue[reached] = half, other
                reached += 1
    return reached


@kernel
def _augment(
    ends: np.ndarray, room: np.ndarray, source: int, sink: int, reached_by: np.ndarray
) -> float:
    """Send as much as fits along the path that the search found, and return that amount."""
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
