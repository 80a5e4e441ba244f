"""The paper's in-memory tree: the O(n) circuits that bring a new vertex or join components.

A *slot* is a step's place among the steps of all circuits, in the order in which they were found.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import grown
from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.core.union_find import find
from eulerstr_spark.paper.records import NONE


class Leaves(NamedTuple):
    """Circuits that add nothing to the tree. Each begins at a vertex of its parent."""

    first_slot: np.ndarray
    length: np.ndarray
    parent_slot: np.ndarray
    vertex: np.ndarray


class RootedTree(NamedTuple):
    """The tree, with one entry for each node. A root has NONE as its parent and its vertex."""

    first_slot: np.ndarray
    length: np.ndarray
    depth: np.ndarray
    parent: np.ndarray
    vertex: np.ndarray
    """The vertex that the circuit shares with its parent."""
    pivot: np.ndarray
    """The slot that must come first, so that the circuit begins at that vertex."""
    splice_points: np.ndarray
    """Rows of (slot, vertex): a child is to be inserted just before that slot."""
    height: int
    """The greatest depth of any circuit, leaves included."""


class CircuitTree:
    def __init__(self) -> None:
        self.slots = 0
        self.circuits = 0
        self.nodes = 0
        self._joints = self._vertices = 0
        # Per vertex: the paper's ``pre`` (plus one), and the step at which that circuit leaves it.
        self._pre = np.zeros(0, np.uint8)  # It is widened when the nodes outgrow it.
        self._entry = np.zeros(0, np.int32)
        self._holds_leaf = np.zeros(0, np.uint8)  # It has one bit for each vertex.
        # Per node: the union-find that replaces the paper's ``com``, and (first slot, length).
        self._component = np.zeros(0, np.int32)
        self._extent = np.zeros(0, np.int64)
        # Per tree edge: (later node, its slot at the shared vertex, that vertex).
        self._joint = np.zeros(0, np.int64)

    @property
    def components(self) -> int:
        return self.nodes - self._joints

    def add(self, tails: np.ndarray, bounds: np.ndarray, vertices: int) -> Leaves:
        """Add one buffer's circuits, given by the vertex that each step leaves. Return the
        leaves."""
        most_nodes = self.nodes + len(bounds)
        if most_nodes > np.iinfo(self._pre.dtype).max:
            self._pre = self._pre.astype(np.int32)
        self._pre, self._entry = grown(self._pre, vertices), grown(self._entry, vertices)
        self._component = grown(self._component, most_nodes)
        self._extent = grown(self._extent, 2 * most_nodes)
        self._joint = grown(self._joint, 3 * most_nodes)
        state = (self._pre, self._entry, self._component, self._extent, self._joint)
        is_leaf = np.ones(len(bounds) - 1, np.bool_)
        if self.components > 1 or self._vertices < vertices:  # Else all are leaves.
            self.nodes, self._joints, brought = _attach(
                tails, bounds, self.slots, *state, self.nodes, self._joints, is_leaf
            )
            self._vertices += brought
        first = bounds[:-1][is_leaf]
        vertex = tails[first]
        self._holds_leaf = grown(self._holds_leaf, vertex.max(initial=-1) // 8 + 1)
        np.bitwise_or.at(self._holds_leaf, vertex // 8, (1 << vertex % 8).astype(np.uint8))
        parent_slot = self._extent[0::2][self._pre[vertex] - 1]
        leaves = Leaves(self.slots + first, np.diff(bounds)[is_leaf], parent_slot, vertex)
        self.slots += len(tails)
        self.circuits += len(is_leaf)
        return leaves

    def slots_leaving(self, vertices: np.ndarray) -> np.ndarray:
        """Return the slot at which each vertex is left by the first circuit that used it."""
        return self._extent[0::2][self._pre[vertices] - 1] + self._entry[vertices]

    def rooted(self, pinned_slots: list[int]) -> RootedTree:
        """Root each component at its centre or, if it has one, at its pinned slot."""
        first_slot, length = self._extent[: 2 * self.nodes].reshape(-1, 2).T
        later, later_slot, shared = self._joint[: 3 * self._joints].reshape(-1, 3).T
        joint_nodes = np.column_stack([self._pre[shared] - 1, later]).ravel()
        joint_slots = np.column_stack([self.slots_leaving(shared), later_slot]).ravel()
        leaf_vertices = np.flatnonzero(np.unpackbits(self._holds_leaf, bitorder="little"))
        has_leaf = np.zeros(self.nodes, np.bool_)
        has_leaf[self._pre[leaf_vertices] - 1] = True
        pinned = np.searchsorted(first_slot, pinned_slots, side="right") - 1

        upward, depth = root_forest(joint_nodes, has_leaf, pinned)
        children = np.flatnonzero(upward != NONE)
        up = upward[children]
        parent, vertex = np.full((2, self.nodes), NONE)
        parent[children], vertex[children] = joint_nodes[up], shared[up >> 1]
        pivot = first_slot.copy()
        pivot[children], pivot[pinned] = joint_slots[up ^ 1], pinned_slots
        splice_slots = np.concatenate([joint_slots[up], self.slots_leaving(leaf_vertices)])
        splice_points = np.column_stack(
            [splice_slots, np.concatenate([vertex[children], leaf_vertices])]
        )
        height = int((depth + has_leaf).max(initial=0))
        return RootedTree(first_slot, length, depth, parent, vertex, pivot, splice_points, height)


@kernel
def _attach(
    tails: np.ndarray,
    bounds: np.ndarray,
    first_slot: int,
    pre: np.ndarray,
    entry: np.ndarray,
    component: np.ndarray,
    extent: np.ndarray,
    joint: np.ndarray,
    nodes: int,
    joints: int,
    is_leaf: np.ndarray,
) -> tuple[int, int, int]:
    """Apply the paper's new-test and comp-test. The joints always form a forest on the nodes.

    Each circuit is entered as a node, with a joint to every component that it touches. If that
    is all it did, and to one component, it is taken out again as a leaf.
    """
    brought = 0
    for circuit in range(len(is_leaf)):
        root = component[nodes] = nodes
        joints_before, brought_before = joints, brought
        for at in range(bounds[circuit], bounds[circuit + 1]):
            if at + 32 < len(tails):
                prefetch(pre, tails[at + 32])
                prefetch(entry, 0 if pre[tails[at + 16]] else tails[at + 16])
            vertex = tails[at]
            if not pre[vertex]:
                pre[vertex], entry[vertex] = nodes + 1, at - bounds[circuit]
                brought += 1
            elif component[pre[vertex] - 1] != root:
                other = find(component, np.int32(pre[vertex] - 1))
                if other != root:
                    root, larger = (root, other) if root < other else (other, root)
                    component[larger] = root
                    joint[3 * joints], joint[3 * joints + 1] = nodes, first_slot + at
                    joint[3 * joints + 2] = vertex
                    joints += 1
        if brought > brought_before or joints > joints_before + 1:
            extent[2 * nodes] = first_slot + bounds[circuit]
            extent[2 * nodes + 1] = bounds[circuit + 1] - bounds[circuit]
            is_leaf[circuit] = False
            nodes += 1
        else:
            joints = joints_before
    return nodes, joints, brought


def root_forest(
    ends: np.ndarray, has_leaf: np.ndarray, pinned: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return, for each node, the half of an edge that lies at its parent, and its depth.

    A pinned node is its tree's root. A node with ``Leaves`` attached is stripped one layer later.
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
    """Remove nodes of degree one in turn. ``upward`` is the XOR of a node's far halves."""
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
