"""Split directed edges into cycles, and an acyclic residual. Edge e leaves ``ends[2 * e]``."""

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch

_OFF_PATH = -1


def peel_directed(ends: np.ndarray, vertices: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all cycles' steps, a flag on the first of each, and a mask of the residual."""
    edges = len(ends) // 2
    bounds, out = np.zeros((vertices, 3), np.int32), np.empty((edges, 2), np.int32)
    _sort_by_tail(ends, bounds, out)
    path, leaving = np.empty((2, vertices + 1), np.int32)
    steps = np.empty(edges, np.int32)
    begins, residual = np.zeros(edges, np.bool_), np.zeros(edges, np.bool_)
    walked = _remove_cycles(bounds, out, path, leaving, steps, begins, residual)
    return steps[:walked], begins[:walked], residual


@kernel
def _sort_by_tail(ends: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
    """Sort by counting, so that ``out[bounds[v, 0] : bounds[v, 1]]`` are v's (step, head) pairs."""
    for step in range(0, len(ends), 2):
        bounds[ends[step], 1] += 1
    filled = 0
    for vertex in range(len(bounds)):
        degree = bounds[vertex, 1]
        bounds[vertex, 0] = bounds[vertex, 1] = filled
        bounds[vertex, 2] = _OFF_PATH
        filled += degree
    for step in range(0, len(ends), 2):
        if step + 64 < len(ends):
            prefetch(bounds, 3 * ends[step + 64])
            prefetch(out, 2 * bounds[ends[step + 32], 1])
        at = bounds[ends[step], 1]
        out[at, 0], out[at, 1] = step, ends[step + 1]
        bounds[ends[step], 1] = at + 1


@kernel
def _remove_cycles(
    bounds: np.ndarray,
    out: np.ndarray,
    path: np.ndarray,
    leaving: np.ndarray,
    steps: np.ndarray,
    begins: np.ndarray,
    residual: np.ndarray,
) -> int:
    """Search depth first, and cut off each cycle as it closes. Return the number of steps.

    ``path`` is always simple, and ``bounds[v, 2]`` is v's place on it. An edge joins the residual
    only when its head has no way on, so no cycle is left there.
    """
    walked = 0
    for origin in range(len(bounds)):
        depth, path[0], bounds[origin, 2] = 0, origin, 0
        while depth >= 0:
            vertex = path[depth]
            at = bounds[vertex, 0]
            if at == bounds[vertex, 1]:
                bounds[vertex, 2] = _OFF_PATH
                depth -= 1
                if depth >= 0:
                    residual[leaving[depth] >> 1] = True
                continue
            bounds[vertex, 0] = at + 1
            leaving[depth], head = out[at, 0], out[at, 1]
            closes_at = bounds[head, 2]
            if closes_at == _OFF_PATH:
                depth += 1
                path[depth], bounds[head, 2] = head, depth
                continue
            begins[walked] = True
            for place in range(closes_at, depth + 1):
                steps[walked] = leaving[place]
                walked += 1
                bounds[path[place], 2] = _OFF_PATH
            depth = bounds[head, 2] = closes_at
    return walked
