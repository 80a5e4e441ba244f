"""One step of the pass: turn the edges that it holds into circuits."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import gathered
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.rng import permutation, seeded_rng
from eulerstr_spark.paper.circuit_find.buffers import BufferedEdges
from eulerstr_spark.paper.circuit_find.circuits import Circuits, find_circuits
from eulerstr_spark.paper.circuit_find.graph_stats import GraphStats
from eulerstr_spark.paper.circuit_find.trail_ends import TrailEnds
from eulerstr_spark.paper.circuit_find.uniform import uniform_circuits


class Peeled(NamedTuple):
    circuits: Circuits
    """Their steps number the real edges first, and then the virtual ones."""
    tails: np.ndarray
    """The vertex that each step leaves."""
    leading_step: int | None
    """The place of the step along the first virtual edge, which begins the first open trail."""


class Peeler:
    def __init__(self, stats: GraphStats, seed: int | None) -> None:
        self.is_uniform = False
        self._stats = stats
        self._rng = None if seed is None else seeded_rng(seed)

    def shuffled(self, edges: BufferedEdges) -> BufferedEdges:
        return edges if self._rng is None else edges.take(permutation(len(edges), self._rng))

    def peel(
        self, edges: BufferedEdges, vertices: int, plan: TrailEnds | None, buffers: int
    ) -> Peeled:
        """Find the circuits, after so many buffers. Only the last buffer comes with a plan."""
        ends, has_virtual = edges.ends, plan is not None and len(plan.virtual_ends) > 0
        if plan is not None and has_virtual:
            ends = np.concatenate([ends, plan.virtual_ends])
        circuits = self._circuits(ends, vertices, plan, buffers)
        leading_step = _lead_with(circuits, 2 * len(edges)) if has_virtual else None
        return Peeled(circuits, gathered(ends, circuits.steps), leading_step)

    def _circuits(
        self, ends: np.ndarray, vertices: int, plan: TrailEnds | None, buffers: int
    ) -> Circuits:
        if self._rng is not None and self._stats.directed and plan is not None:
            reason = f"that takes one buffer for all edges (--buffer-edges {self._stats.edges})"
            if buffers == 1:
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
