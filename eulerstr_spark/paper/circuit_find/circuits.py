"""Turn one buffer of edges into as few circuits as it allows: one for each component."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.core.union_find import unite
from eulerstr_spark.paper.circuit_find.peel_by_pairs import peel_by_pairs
from eulerstr_spark.paper.circuit_find.peel_by_search import peel_by_search

_GLANCE = 1 << 12


class Circuits(NamedTuple):
    steps: np.ndarray
    """The halves by which the edges are left, in walking order."""
    bounds: np.ndarray
    """Circuit c is ``steps[bounds[c] : bounds[c + 1]]``."""
    residual: np.ndarray
    """A mask of the edges that are in no circuit."""


def find_circuits(
    ends: np.ndarray, vertices: int, directed: bool, is_balanced: bool = False
) -> Circuits:
    """Split the edges into circuits: peel trails, cut them where they touch, chain the pieces.

    If the edges are known to be balanced, no time goes into choosing a residual.
    """
    if 8 * len(ends) < vertices:  # A small buffer must not pay for every vertex of the graph.
        present, renamed = np.unique(ends, return_inverse=True)
        ends, vertices = renamed.astype(np.int32), len(present)
    if directed and not is_balanced:
        steps, begins, residual = peel_by_search(ends, vertices)
    else:
        steps, begins, residual = peel_by_pairs(ends, vertices, directed, is_balanced)
    trails = _bounds(begins)
    parent = np.arange(len(trails) - 1, dtype=np.int32)
    _cut_where_trails_touch(ends, steps, trails, parent, np.zeros((vertices, 2), np.int32), begins)
    cuts = _bounds(begins)
    piece_ends = interleaved(ends[steps[cuts[:-1]]], ends[steps[cuts[1:] - 1] ^ 1])
    pieces, closes = _chain(piece_ends, vertices, directed)
    spelled = np.empty_like(steps)
    _spell_out(pieces, cuts, steps, spelled)
    reached = np.cumsum(np.diff(cuts)[pieces >> 1], dtype=np.int64)
    return Circuits(spelled, np.append(0, reached[closes]), residual)


def _bounds(begins: np.ndarray) -> np.ndarray:
    return np.append(np.flatnonzero(begins), len(begins)).astype(np.int32)


def _chain(ends: np.ndarray, vertices: int, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps of a balanced graph's Euler circuits, and a flag on the last of each."""
    edges = len(ends) // 2
    first_out, next_out = np.full(vertices, -1, np.int32), np.empty_like(ends)
    steps, stack = np.empty((2, edges), np.int32)
    used, closes = np.zeros((2, edges), np.bool_)
    _hierholzer(ends, 2 if directed else 1, first_out, next_out, used, stack, steps, closes)
    return steps, closes


@kernel
def _cut_where_trails_touch(
    ends: np.ndarray,
    steps: np.ndarray,
    trails: np.ndarray,
    parent: np.ndarray,
    first_visit: np.ndarray,
    begins: np.ndarray,
) -> None:
    """Add cuts to ``begins``, two per union, so that the pieces' ends connect all that touch.

    ``first_visit`` has a vertex's first trail, plus one, and the cut that would end a piece there.
    The start of every trail is looked at first, which usually connects them long before the end.
    """
    apart, near, far = len(parent), 0, _GLANCE
    while near <= len(steps):
        for trail in range(len(parent)):
            first, stop = trails[trail], trails[trail + 1]
            for at in range(first + near, first + far if first + far <= stop else stop + 1):
                if apart == 1:
                    return
                if at + 32 < len(steps):
                    prefetch(ends, steps[at + 32])
                    prefetch(first_visit, 2 * ends[steps[at + 16]])
                # At its end a trail is cut already, as it is before step 0.
                vertex, cut = (ends[steps[at]], at) if at < stop else (ends[steps[at - 1] ^ 1], 0)
                other = first_visit[vertex, 0] - 1
                if other < 0:
                    first_visit[vertex, 0], first_visit[vertex, 1] = trail + 1, cut
                elif parent[other] != parent[trail] and unite(
                    parent, np.int32(other), np.int32(trail)
                ):
                    apart -= 1
                    begins[first_visit[vertex, 1]] = begins[cut] = True
        near, far = far, len(steps) + 1


@kernel
def _hierholzer(
    ends: np.ndarray,
    stride: int,
    first_out: np.ndarray,
    next_out: np.ndarray,
    used: np.ndarray,
    stack: np.ndarray,
    steps: np.ndarray,
    closes: np.ndarray,
) -> None:
    """Run Hierholzer's algorithm. With a ``stride`` of 2, edges are walked only forwards.

    ``stack`` is a trail. A step is final once nothing unused leaves its head, so circuits
    come out backwards and ``steps`` is filled from its end.
    """
    for half in range(0, len(ends), stride):
        next_out[half], first_out[ends[half]] = first_out[ends[half]], half
    free = len(steps)
    for seed in range(len(steps) - 1, -1, -1):
        if used[seed]:
            continue
        used[seed] = closes[free - 1] = True
        stack[0], depth = 2 * seed, 1
        while depth:
            vertex = ends[stack[depth - 1] ^ 1]
            half = first_out[vertex]
            while half >= 0 and used[half >> 1]:
                half = next_out[half]
            first_out[vertex] = half
            if half >= 0:
                used[half >> 1] = True
                stack[depth] = half
                depth += 1
            else:
                depth -= 1
                free -= 1
                steps[free] = stack[depth]


@kernel
def _spell_out(
    pieces: np.ndarray, cuts: np.ndarray, steps: np.ndarray, spelled: np.ndarray
) -> None:
    """Replace each piece by its steps, turned round where the piece is walked backwards."""
    filled = 0
    for half in pieces:
        first, stop, backwards = cuts[half >> 1], cuts[(half >> 1) + 1], half & 1
        for offset in range(stop - first):
            spelled[filled] = steps[stop - 1 - offset if backwards else first + offset] ^ backwards
            filled += 1
