"""Split directed edges into cycles, and an acyclic residual. Edge e leaves ``ends[2 * e]``."""

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch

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
