"""Set aside fewer than n undirected edges, so that every vertex keeps an even degree."""

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.core.union_find import unite_ends

# A vertex's row: twice its number of branches, plus one for an odd degree; and the XOR of the
# branches' far halves, which for a leaf is its one branch.
_COUNT, _FAR_HALVES = 0, 1
_RING, _AHEAD = 64, 16


def parity_forest(ends: np.ndarray, vertices: int) -> np.ndarray:
    """Return a mask of edges of a spanning forest, without which every degree is even."""
    marks = np.zeros(len(ends) // 2, np.bool_)
    unite_ends(np.arange(vertices, dtype=np.int32), ends, marks, vertices)
    branches = np.zeros((vertices, 2), np.int32)
    _count_branches(ends, marks, branches)
    marks[:] = False
    _prune(ends, branches, np.zeros(_RING, np.int32), marks)
    return marks


@kernel
def _count_branches(ends: np.ndarray, is_branch: np.ndarray, branches: np.ndarray) -> None:
    for half in range(len(ends)):
        if half + 2 * _AHEAD < len(ends):
            prefetch(branches, 2 * ends[half + 2 * _AHEAD])
        vertex, counts = ends[half], is_branch[half >> 1]
        branches[vertex, _COUNT] = (branches[vertex, _COUNT] ^ 1) + 2 * counts
        branches[vertex, _FAR_HALVES] ^= (half ^ 1) * counts


@kernel
def _prune(ends: np.ndarray, branches: np.ndarray, ring: np.ndarray, residual: np.ndarray) -> None:
    """Remove leaf after leaf. An odd leaf's edge is set aside, which flips its parent's parity.

    Every leaf below ``scanned`` waits in ``ring``, while what it will need is fetched.
    """
    scanned = queued = taken = 0
    while taken < queued or scanned < len(branches):
        if queued - taken < 2 * _AHEAD and scanned < len(branches):
            vertex = scanned
            scanned += 1
        else:
            soon = branches[ring[(taken + _AHEAD) % _RING], _FAR_HALVES]
            prefetch(branches, 2 * ends[soon] if soon < len(ends) else 0)
            leaf = ring[taken % _RING]
            taken += 1
            if branches[leaf, _COUNT] < 2:  # It is the last vertex of its tree.
                continue
            half, odd = branches[leaf, _FAR_HALVES], branches[leaf, _COUNT] & 1
            vertex, residual[half >> 1] = ends[half], odd
            branches[vertex, _COUNT] = (branches[vertex, _COUNT] ^ odd) - 2
            branches[vertex, _FAR_HALVES] ^= half ^ 1
        if vertex < scanned and branches[vertex, _COUNT] >> 1 == 1:
            prefetch(ends, branches[vertex, _FAR_HALVES])
            prefetch(residual, branches[vertex, _FAR_HALVES] >> 1)
            ring[queued % _RING] = vertex
            queued += 1
