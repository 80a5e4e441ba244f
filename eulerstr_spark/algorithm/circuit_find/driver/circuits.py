"""Turn one buffer of edges into as few circuits as it allows: one for each component."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.algorithm.circuit_find.driver.peel_directed import peel_directed
from eulerstr_spark.algorithm.circuit_find.driver.peel_undirected import peel_undirected
from eulerstr_spark.algorithm.circuit_find.union_find import unite
from eulerstr_spark.core.jit import kernel, prefetch

_GLANCE = 1 << 12


class Circuits(NamedTuple):
    steps: np.ndarray
    """The halves by which the edges are left, in walking order."""
    bounds: np.ndarray
    """Circuit c is ``steps[bounds[c] : bounds[c + 1]]``."""
    rest: np.ndarray
    """The edges that are in no circuit."""


def find_circuits(ends: np.ndarray, vertices: int, directed: bool) -> Circuits:
    """Peel trails, cut them where they touch, and chain the pieces. O(edges) but for renaming."""
    if 8 * len(ends) < vertices:  # a small buffer must not pay for every vertex of the graph
        present, renamed = np.unique(ends, return_inverse=True)
        ends, vertices = renamed.astype(np.int32), len(present)
    steps, begins, rest = (peel_directed if directed else peel_undirected)(ends, vertices)
    _cut_where_trails_touch(ends, steps, begins, vertices)
    cuts = np.append(np.flatnonzero(begins), len(steps)).astype(np.int32)
    piece_ends = np.empty(2 * (len(cuts) - 1), np.int32)
    piece_ends[0::2], piece_ends[1::2] = ends[steps[cuts[:-1]]], ends[steps[cuts[1:] - 1] ^ 1]
    pieces, closes = _hierholzer(piece_ends, vertices, directed)
    return Circuits(*_spell_out(pieces, closes, cuts, steps), np.flatnonzero(rest))


@kernel
def _cut_where_trails_touch(
    ends: np.ndarray, steps: np.ndarray, begins: np.ndarray, vertices: int
) -> None:
    """Add cuts to ``begins``, two per union, so that the pieces' ends connect all that touch.

    The start of every trail is looked at first, which usually connects them long before the end.
    """
    bounds = np.flatnonzero(begins)
    apart = len(bounds)
    parent = np.arange(apart, dtype=np.int32)
    first_trail = np.full(vertices, -1, np.int32)
    first_visit = np.empty(vertices, np.int32)
    last = len(steps) - 1
    for near, far in ((0, _GLANCE), (_GLANCE, len(steps) + 1)):
        for trail, first in enumerate(bounds):
            stop = bounds[trail + 1] if trail + 1 < len(bounds) else len(steps)
            for at in range(first + near, min(first + far, stop + 1)):
                if apart == 1:
                    return
                prefetch(ends, steps[min(at + 32, last)])
                prefetch(first_trail, ends[steps[min(at + 16, last)]])
                # At its end a trail is cut already, as it is before step 0.
                vertex, cut = (ends[steps[at]], at) if at < stop else (ends[steps[at - 1] ^ 1], 0)
                other = first_trail[vertex]
                if other < 0:
                    first_trail[vertex], first_visit[vertex] = trail, cut
                elif parent[other] != parent[trail] and unite(parent, other, trail):
                    apart -= 1
                    begins[first_visit[vertex]] = begins[cut] = 1


@kernel
def _hierholzer(ends: np.ndarray, vertices: int, directed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Euler circuits of a balanced graph: their steps, and a flag on the last step of each.

    ``stack`` is a trail. A step is final once nothing unused leaves its head, so circuits
    come out backwards and ``steps`` is filled from its end.
    """
    edges = len(ends) // 2
    first_out = np.full(vertices, -1, np.int32)
    next_out = np.empty(len(ends), np.int32)
    for half in range(0, len(ends), 2 if directed else 1):
        next_out[half], first_out[ends[half]] = first_out[ends[half]], half
    used, closes = np.zeros(edges, np.bool_), np.zeros(edges, np.bool_)
    steps, stack = np.empty(edges, np.int32), np.empty(edges, np.int32)
    free = edges
    for seed in range(edges - 1, -1, -1):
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
    return steps, closes


@kernel
def _spell_out(
    pieces: np.ndarray, closes: np.ndarray, cuts: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Replace each piece by its steps, turned round where the piece is walked backwards."""
    spelled = np.empty(len(steps), np.int32)
    bounds = np.zeros(np.count_nonzero(closes) + 1, np.int64)
    filled = circuits = 0
    for index, half in enumerate(pieces):
        first, stop = cuts[half >> 1], cuts[(half >> 1) + 1]
        for offset in range(stop - first):
            backwards = half & 1
            spelled[filled] = steps[stop - 1 - offset if backwards else first + offset] ^ backwards
            filled += 1
        if closes[index]:
            circuits += 1
            bounds[circuits] = filled
    return spelled, bounds
