"""Euler circuits of a directed graph, each with the same chance (Kandel and others, 1996).

By the BEST theorem, the circuits from a root correspond one to one to a choice of each other
vertex's *last exit*, such that those form a tree towards the root, and an order of the other exits.
Wilson's method draws that tree: walk at random until the tree is hit, and keep the last exits.
"""

import numpy as np

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.rng import below, permutation
from eulerstr_spark.paper.circuit_find.circuits import Circuits

# Along a two-way corridor, a random walk needs the square of its length. Wilson's tree does not
# depend on how long the walks took, so to give up favours no circuit.
LEAST_STEPS, STEPS_PER_EDGE = 1 << 30, 64
_NONE = -1


def uniform_circuits(
    ends: np.ndarray, vertices: int, start: int | None, rng: np.ndarray
) -> Circuits | None:
    """Draw a circuit for each component of a balanced graph. Return None if that takes too long.

    Each circuit but that of ``start`` begins with a random edge.
    """
    edges = permutation(len(ends) // 2, rng).astype(np.int32)
    # Then ``halves[first[v] : first[v + 1]]`` are v's exits in that order, and as many entries.
    halves = np.append(2 * edges, 2 * edges + 1)
    order, first = counting_sort(ends[halves], vertices)
    halves = halves[order]
    del order  # It would hold 16 bytes an edge while the circuits are drawn.
    candidates = np.append(np.array([] if start is None else [start], np.int32), ends[2 * edges])
    roots, gate = _gates(ends, first, halves, candidates)
    most_steps = LEAST_STEPS + STEPS_PER_EDGE * len(edges)
    if not _draw_last_exits(ends, first, halves, gate, most_steps, rng):
        return None
    return Circuits(*_follow(ends, first, halves, roots), np.zeros(len(edges), np.bool_))


@kernel
def _gates(
    ends: np.ndarray, first: np.ndarray, halves: np.ndarray, candidates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each component's first candidate as its root, and each other vertex's *gate*: the
    nearest vertex that separates it from the root. This is Hopcroft and Tarjan's search."""
    vertices = len(first) - 1
    parent, time = np.full(vertices, _NONE, np.int32), np.full(vertices, _NONE, np.int32)
    lowest, met, following = time.copy(), time.copy(), first.copy()
    count = 0
    for root in candidates:
        vertex = root if time[root] == _NONE else _NONE
        while vertex != _NONE:
            if time[vertex] == _NONE:
                time[vertex], lowest[vertex], met[count] = count, count, vertex
                count += 1
            if following[vertex] < first[vertex + 1]:
                other = ends[halves[following[vertex]] ^ 1]
                following[vertex] += 1
                if time[other] == _NONE:
                    parent[other], vertex = vertex, other
                else:
                    lowest[vertex] = min(lowest[vertex], time[other])
            else:
                child, vertex = vertex, parent[vertex]
                if vertex != _NONE:
                    lowest[vertex] = min(lowest[vertex], lowest[child])
    met, gate = met[:count], parent.copy()
    for vertex in met:
        if parent[vertex] != _NONE and lowest[vertex] < time[parent[vertex]]:
            gate[vertex] = gate[parent[vertex]]
    return met[parent[met] == _NONE], gate


@kernel
def _draw_last_exits(
    ends: np.ndarray,
    first: np.ndarray,
    halves: np.ndarray,
    gate: np.ndarray,
    steps: int,
    rng: np.ndarray,
) -> bool:
    """Move each vertex's last exit behind its other exits, in at most so many random steps."""
    is_in_tree, exit_at = gate == _NONE, first.copy()
    for start in range(len(gate)):
        vertex = start
        while not is_in_tree[vertex]:
            at = first[vertex] + below((first[vertex + 1] - first[vertex]) >> 1, rng)
            head = ends[halves[at] ^ 1]
            if gate[head] != vertex:  # Otherwise the walk could only come back here.
                exit_at[vertex], vertex = at, head
            steps -= 1
            if steps < 0:
                return False
        vertex = start
        while not is_in_tree[vertex]:
            at, last = exit_at[vertex], (first[vertex] + first[vertex + 1] >> 1) - 1
            halves[at], halves[last], is_in_tree[vertex] = halves[last], halves[at], True
            vertex = ends[halves[last] ^ 1]
    return True


@kernel
def _follow(
    ends: np.ndarray, first: np.ndarray, halves: np.ndarray, roots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Leave each vertex by its exits in order. Only the root can run out of them."""
    steps, bounds = np.empty(len(ends) // 2, np.int32), np.zeros(len(roots) + 1, np.int64)
    following, count = first.copy(), 0
    for circuit, vertex in enumerate(roots):
        while not halves[following[vertex]] & 1:
            steps[count] = halves[following[vertex]]
            following[vertex] += 1
            vertex = ends[steps[count] ^ 1]
            count += 1
        bounds[circuit + 1] = count
    return steps, bounds
