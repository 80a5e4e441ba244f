"""Split a buffer into a residual and trails, open or closed, that together are balanced.

Edge e has the *halves* ``2 * e`` and ``2 * e + 1``, and ``ends[half]`` is the vertex there. A
*step* is the half by which a walk leaves its vertex, so it arrives at ``ends[step ^ 1]``.

``peel_by_pairs`` is bound by cache misses, so it has no adjacency lists. It pairs the halves as
they arrive, and several walkers follow the pairs in turn, so that their misses overlap. Its
residual is a forest. Unbalanced directed edges need ``peel_by_search``, whose residual is acyclic.
By any method, that holds at least the surplus of out-edges read so far, and can be most edges.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.core.union_find import unite_ends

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


_OFF_PATH = -1
# A vertex's row: where its unused edges begin and stop in ``out``, its place on the path, and the
# head of its next edge. With that copy, a step of the search waits for one cache miss, not two.
_NEXT, _STOP, _PLACE, _HEAD, _FIELDS = range(5)


def peel_by_search(ends: np.ndarray, vertices: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all cycles' steps, a flag on the first of each, and a mask of the residual."""
    edges = len(ends) // 2
    rows, out = np.zeros((vertices, _FIELDS), np.int32), np.zeros((edges + 1, 2), np.int32)
    _sort_by_tail(ends, rows, out)
    path, leaving = np.empty((2, vertices + 1), np.int32)
    steps = np.empty(edges, np.int32)
    begins, residual = np.zeros(edges, np.bool_), np.zeros(edges, np.bool_)
    walked = _remove_cycles(rows, out, path, leaving, steps, begins, residual)
    return steps[:walked], begins[:walked], residual


@kernel
def _sort_by_tail(ends: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Sort by counting, so that each vertex's range of ``out`` has its (step, head) pairs."""
    for step in range(0, len(ends), 2):
        if step + 64 < len(ends):
            prefetch(rows, _FIELDS * np.int64(ends[step + 64]))
        rows[ends[step], _STOP] += 1
    filled = 0
    for vertex in range(len(rows)):
        degree = rows[vertex, _STOP]
        rows[vertex, _NEXT] = rows[vertex, _STOP] = filled
        filled += degree
    for step in range(0, len(ends), 2):
        if step + 64 < len(ends):
            prefetch(rows, _FIELDS * np.int64(ends[step + 64]))
            prefetch(out, 2 * rows[ends[step + 32], _STOP])
        at = rows[ends[step], _STOP]
        out[at, 0], out[at, 1] = step, ends[step + 1]
        rows[ends[step], _STOP] = at + 1
    for vertex in range(len(rows)):
        rows[vertex, _PLACE], rows[vertex, _HEAD] = _OFF_PATH, out[rows[vertex, _NEXT], 1]


@kernel
def _remove_cycles(
    rows: np.ndarray,
    out: np.ndarray,
    path: np.ndarray,
    leaving: np.ndarray,
    steps: np.ndarray,
    begins: np.ndarray,
    residual: np.ndarray,
) -> int:
    """Search depth first, and cut off each cycle as it closes. Return the number of steps.

    ``path`` is always simple. An edge joins the residual only when its head has no way on, so no
    cycle is left there.
    """
    walked = 0
    for origin in range(len(rows)):
        depth, path[0], rows[origin, _PLACE] = 0, origin, 0
        while depth >= 0:
            vertex = path[depth]
            at, head = rows[vertex, _NEXT], rows[vertex, _HEAD]
            if at == rows[vertex, _STOP]:
                rows[vertex, _PLACE] = _OFF_PATH
                depth -= 1
                if depth >= 0:
                    residual[leaving[depth] >> 1] = True
                continue
            rows[vertex, _NEXT], rows[vertex, _HEAD] = at + 1, out[at + 1, 1]
            leaving[depth] = out[at, 0]
            closes_at = rows[head, _PLACE]
            if closes_at == _OFF_PATH:
                depth += 1
                path[depth], rows[head, _PLACE] = head, depth
                continue
            begins[walked] = True
            for place in range(closes_at, depth + 1):
                steps[walked] = leaving[place]
                walked += 1
                rows[path[place], _PLACE] = _OFF_PATH
            depth = rows[head, _PLACE] = closes_at
    return walked
