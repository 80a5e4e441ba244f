"""Split undirected edges into trails that close up, and a forest that is left over.

Edge e has the *halves* ``2 * e`` and ``2 * e + 1``, and ``ends[half]`` is the vertex there. A
*step* is the half by which a walk leaves its vertex, so it arrives at ``ends[step ^ 1]``.
"""

import numpy as np

from eulerstr_spark.algorithm.circuit_find.union_find import find, unite
from eulerstr_spark.core.jit import kernel, prefetch

WALKERS = 16
_USED = -1
_ODD, _JOINED_TO_0 = 1, 2


def peel_undirected(ends: np.ndarray, vertices: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The steps of all trails, a flag on each trail's first step, and a mask of the rest."""
    rest = _parity_forest(ends, vertices)
    partner = _pair_halves(ends, rest, vertices)
    return *_walk(partner, len(rest) - int(np.count_nonzero(rest))), rest


@kernel
def _parity_forest(ends: np.ndarray, vertices: int) -> np.ndarray:
    """Mark edges of a spanning forest so that the unmarked edges have only even degrees."""
    parent = np.arange(vertices, dtype=np.int32)
    flags = np.zeros(vertices, np.uint8)  # small enough to stay in the cache, unlike ``parent``
    branches = np.zeros((vertices, 2), np.int32)  # their count, and the XOR of their far halves
    for half in range(0, len(ends), 2):
        one, other = ends[half], ends[half + 1]
        flags[one] ^= _ODD
        flags[other] ^= _ODD
        if flags[one] & flags[other] & _JOINED_TO_0:
            continue
        for soon in range(half + 16, min(half + 18, len(ends))):
            prefetch(parent, ends[soon])
        if unite(parent, one, other):
            for near in (half, half + 1):
                branches[ends[near], 0] += 1
                branches[ends[near], 1] ^= near ^ 1
        if find(parent, one) == 0:
            flags[one] |= _JOINED_TO_0
            flags[other] |= _JOINED_TO_0

    # Prune leaves, in queue order so that the next ones can be fetched. A leaf's XOR is its one
    # branch. An odd leaf gives that branch up, which hands the oddness inwards.
    rest = np.zeros(len(ends) // 2, np.bool_)
    leaves, queued = parent, 0  # its room is free now
    for vertex in range(vertices):
        leaves[queued] = vertex
        queued += branches[vertex, 0] == 1
    taken = 0
    while taken < queued:
        prefetch(branches, 2 * np.int64(leaves[min(taken + 24, queued - 1)]))
        prefetch(ends, branches[leaves[min(taken + 16, queued - 1)], 1])
        prefetch(branches, 2 * np.int64(ends[branches[leaves[min(taken + 8, queued - 1)], 1]]))
        leaf = leaves[taken]
        taken += 1
        if branches[leaf, 0] == 1:
            half = branches[leaf, 1]
            inner = ends[half]
            branches[inner, 0] -= 1
            branches[inner, 1] ^= half ^ 1
            if flags[leaf] & _ODD:
                rest[half >> 1] = True
                flags[inner] ^= _ODD
            if branches[inner, 0] == 1:
                leaves[queued] = inner
                queued += 1
    return rest


@kernel
def _pair_halves(ends: np.ndarray, rest: np.ndarray, vertices: int) -> np.ndarray:
    """Pair the halves at each vertex as they come. Even degrees leave none waiting."""
    partner = np.empty(len(ends), np.int32)
    waiting = np.full(vertices, _USED, np.int32)
    last = len(ends) - 1
    for half in range(len(ends)):
        prefetch(waiting, ends[min(half + 48, last)])
        prefetch(partner, waiting[ends[min(half + 24, last)]])
        if rest[half >> 1]:
            partner[half] = _USED
            continue
        # No branch on whether a half is waiting: the processor could only guess.
        other = waiting[ends[half]]
        partner[half if other == _USED else other] = half
        partner[half] = other
        waiting[ends[half]] = half if other == _USED else _USED
    return partner


@kernel
def _walk(partner: np.ndarray, edges: int) -> tuple[np.ndarray, np.ndarray]:
    """Follow the pairs with many walkers in turn, so that their cache misses overlap.

    Every turn takes one unused edge, so each walker fills an equal share of ``steps``. A walker
    that runs into a used edge begins a new trail at the next unused one after its cursor.
    """
    steps = np.empty(edges, np.int32)
    begins = np.zeros(edges, np.uint8)
    share = -(-edges // WALKERS)
    cursor = np.arange(WALKERS) * (len(partner) // 2 // WALKERS) * 2
    ahead = cursor.copy()
    for turn in range(share):
        for walker in range(WALKERS):
            at = walker * share + turn
            if at >= edges:
                break
            step = ahead[walker]
            if turn == 0 or partner[step] == _USED:
                step = cursor[walker]
                while partner[step] == _USED:
                    step = step + 2 if step + 2 < len(partner) else 0
                cursor[walker] = step
                begins[at] = 1
            steps[at] = step
            ahead[walker] = partner[step ^ 1]
            prefetch(partner, ahead[walker])
            partner[step] = partner[step ^ 1] = _USED
    return steps, begins
