"""Turn one buffer of edges into as few circuits as it allows: one for each component.

The paper removes one circuit at a time. We set a residual aside and tour each component of the rest
at once, so a graph that fits one buffer needs no merge round.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import gathered, interleaved
from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.rng import permutation, seeded_rng
from eulerstr_spark.core.union_find import unite
from eulerstr_spark.paper.circuit_find.buffers import BufferedEdges
from eulerstr_spark.paper.circuit_find.closed_trails import peel_by_pairs, peel_by_search
from eulerstr_spark.paper.circuit_find.graph_stats import GraphStats, TrailEnds


class Circuits(NamedTuple):
    steps: np.ndarray
    """The edges in walking order, as halves: ``2 * e`` goes forwards, ``2 * e + 1`` backwards."""
    bounds: np.ndarray
    """Circuit c is ``steps[bounds[c] : bounds[c + 1]]``."""
    residual: np.ndarray
    """A mask of the edges that are in no circuit."""


class Peeled(NamedTuple):
    circuits: Circuits
    """Their steps number the real edges first, and then the virtual ones."""
    tails: np.ndarray
    """The vertex that each step leaves."""
    leading_step: int | None
    """The place of the step along the first virtual edge, which begins the first open trail."""


class Peeler:
    """Turns the edges that the pass holds into circuits, at random if there is a seed."""

    def __init__(self, stats: GraphStats, seed: int | None) -> None:
        self.is_uniform = False
        self._stats = stats
        self._rng = None if seed is None else seeded_rng(seed)

    def shuffled(self, edges: BufferedEdges) -> BufferedEdges:
        return edges if self._rng is None else edges.take(permutation(len(edges), self._rng))

    def peel(
        self,
        edges: BufferedEdges,
        vertices: int,
        plan: TrailEnds | None,
        buffers: int,
        leading_edge: int | None = None,
    ) -> Peeled:
        """Find the circuits, after so many buffers. Only the last buffer comes with a plan.

        The ``leading_edge`` is by default the first virtual one.
        """
        ends, has_virtual = edges.ends, plan is not None and len(plan.virtual_ends) > 0
        if plan is not None and has_virtual:
            ends = np.concatenate([ends, plan.virtual_ends])
        circuits = self._circuits(ends, vertices, plan, buffers)
        leading_edge = len(edges) if leading_edge is None else leading_edge
        leading_step = _lead_with(circuits, 2 * leading_edge) if has_virtual else None
        return Peeled(circuits, gathered(ends, circuits.steps), leading_step)

    def _circuits(
        self, ends: np.ndarray, vertices: int, plan: TrailEnds | None, buffers: int
    ) -> Circuits:
        if self._rng is not None and self._stats.directed and plan is not None:
            reason = f"that takes one buffer for all edges (--buffer-edges {self._stats.edges})"
            if buffers == 1:
                from eulerstr_spark.paper.circuit_find.uniform import uniform_circuits

                if circuits := uniform_circuits(ends, vertices, plan.closed_start, self._rng):
                    self.is_uniform = True
                    return circuits
                reason = "the graph is so long and thin that a random walk did not cross it"
            log.warning("the tour is random, but not uniform: %s", reason)
        return find_circuits(ends, vertices, self._stats.directed, is_balanced=plan is not None)


def _lead_with(circuits: Circuits, half: int) -> int:
    """Turn a circuit round if it walks this half's edge backwards. Returns the half's place."""
    at = int(np.argmax(circuits.steps >> 1 == half >> 1))
    if circuits.steps[at] == half:
        return at
    circuit = np.searchsorted(circuits.bounds, at, side="right") - 1
    first, stop = circuits.bounds[circuit : circuit + 2]
    circuits.steps[first:stop] = circuits.steps[first:stop][::-1] ^ 1
    return int(first + stop - 1 - at)


_GLANCE = 1 << 12


def find_circuits(
    ends: np.ndarray, vertices: int, directed: bool, is_balanced: bool = False
) -> Circuits:
    """Split the edges into circuits: peel trails, cut them where they touch, chain the segments.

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
    segment_ends = interleaved(ends[steps[cuts[:-1]]], ends[steps[cuts[1:] - 1] ^ 1])
    segments, closes = _chain(segment_ends, vertices, directed)
    spelled = np.empty_like(steps)
    _spell_out(segments, cuts, steps, spelled)
    reached = np.cumsum(np.diff(cuts)[segments >> 1], dtype=np.int64)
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
    """Add cuts to ``begins``, two per union, so that the segments' ends connect all that touch.

    ``first_visit`` has a vertex's first trail, plus one, and the cut that ends a segment there.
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
    segments: np.ndarray, cuts: np.ndarray, steps: np.ndarray, spelled: np.ndarray
) -> None:
    """Replace each segment by its steps, turned round where the segment is walked backwards."""
    filled = 0
    for half in segments:
        first, stop, backwards = cuts[half >> 1], cuts[(half >> 1) + 1], half & 1
        for offset in range(stop - first):
            spelled[filled] = steps[stop - 1 - offset if backwards else first + offset] ^ backwards
            filled += 1
