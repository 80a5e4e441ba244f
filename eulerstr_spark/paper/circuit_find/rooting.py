"""Root each tree of a forest at its centre, which is found by removing leaves layer by layer."""

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.paper.records import NONE


def root_forest(
    ends: np.ndarray, has_leaf: np.ndarray, pinned: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each node, the half of an edge that lies at its parent, and its depth.

    A pinned node is its tree's root. A node that has leaves is stripped one layer later.
    """
    nodes = len(has_leaf)
    upward, depth = np.zeros((2, nodes), np.int64)
    is_child = np.zeros(nodes, np.bool_)
    if len(ends):
        np.bitwise_xor.at(upward, ends, np.arange(len(ends)) ^ 1)
        degree = np.bincount(ends, minlength=nodes)
        degree[pinned] += len(ends) + 2
        outermost = np.flatnonzero(degree == 1)
        queue = np.resize(outermost[np.argsort(has_leaf[outermost], kind="stable")], nodes)
        _strip(ends, degree, queue, len(outermost), upward, is_child, depth)
    return np.where(is_child, upward, NONE), depth


@kernel
def _strip(
    ends: np.ndarray,
    degree: np.ndarray,
    queue: np.ndarray,
    queued: int,
    upward: np.ndarray,
    is_child: np.ndarray,
    depth: np.ndarray,
) -> None:
    """Remove leaves in turn. ``upward`` is the XOR of a node's far halves: at a leaf, the last."""
    taken = 0
    while taken < queued:
        node = queue[taken]
        taken += 1
        if degree[node] == 1:
            is_child[node] = True
            parent = ends[upward[node]]
            upward[parent] ^= upward[node] ^ 1
            degree[parent] -= 1
            if degree[parent] == 1:
                queue[queued] = parent
                queued += 1
    for at in range(queued - 1, -1, -1):
        if is_child[queue[at]]:
            depth[queue[at]] = depth[ends[upward[queue[at]]]] + 1
