"""Split edges into trails that close up. Of unbalanced ones, a forest is left over.

Edge e has the *halves* ``2 * e`` and ``2 * e + 1``, and ``ends[half]`` is the vertex there. A
*step* is the half by which a walk leaves its vertex, so it arrives at ``ends[step ^ 1]``.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.paper.circuit_find.parity_forest import parity_forest

WALKERS = 16
_USED = -1


def peel_by_pairs(
    ends: np.ndarray, vertices: int, directed: bool, is_balanced: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all trails' steps, a flag on the first of each, and a mask of the residual.

    Directed edges must be balanced.
    """
    edges = len(ends) // 2
    residual = np.zeros(edges, np.bool_) if is_balanced else parity_forest(ends, vertices)
    partner = np.empty(len(ends), np.int32)
    _pair_halves(ends, residual, int(not directed), np.full(vertices, _USED, np.int32), partner)
    steps = np.empty(edges - np.count_nonzero(residual), np.int32)
    begins = np.zeros(len(steps), np.bool_)
    cursor = np.arange(WALKERS) * (edges // WALKERS) * 2
    _walk(partner, cursor, cursor.copy(), steps, begins)
    return steps, begins, residual


@kernel
def _pair_halves(
    ends: np.ndarray, residual: np.ndarray, any_side: int, waiting: np.ndarray, partner: np.ndarray
) -> None:
    """Pair the halves at each vertex as they come: a tail with a head, unless ``any_side`` is 1.

    Those that wait at a vertex are a stack, linked by ``partner``. Balanced edges leave it empty.
    The loop has no branch on the data, because the processor would often mispredict it.
    """
    for half in range(len(ends)):
        if half + 48 < len(ends):
            prefetch(waiting, 0 if residual[(half >> 1) + 24] else ends[half + 48])
            prefetch(partner, waiting[0 if residual[(half >> 1) + 12] else ends[half + 24]])
        is_residual = residual[half >> 1]
        vertex = 0 if is_residual else ends[half]  # Vertex 0 is a dummy that stays in the cache.
        before = waiting[vertex]
        top = _USED if is_residual else before
        fits = -((top ^ half | any_side) & 1 & ~(top >> 31))  # It has all bits set, or none.
        other = half ^ (half ^ top) & fits
        below = _USED if any_side else partner[other]
        partner[other] = half
        partner[half] = top
        below = half ^ (half ^ below) & fits
        waiting[vertex] = before if is_residual else below


@kernel
def _walk(
    partner: np.ndarray,
    cursor: np.ndarray,
    ahead: np.ndarray,
    steps: np.ndarray,
    begins: np.ndarray,
) -> None:
    """Follow the pairs with many walkers in turn, so that their cache misses overlap.

    Every turn takes one unused edge, so each walker fills an equal share of ``steps``. A walker
    that runs into a used edge begins a new trail at the next unused one after its cursor.
    """
    share = -(-len(steps) // WALKERS)
    for turn in range(share):
        for walker in range(WALKERS):
            at = walker * share + turn
            if at >= len(steps):
                break
            step = ahead[walker]
            if turn == 0 or partner[step] == _USED:
                step = cursor[walker]
                while partner[step] == _USED:
                    step = step + 2 if step + 2 < len(partner) else 0
                cursor[walker] = step
                begins[at] = True
            steps[at] = step
            ahead[walker] = partner[step ^ 1]
            prefetch(partner, ahead[walker])
            partner[step] = partner[step ^ 1] = _USED
