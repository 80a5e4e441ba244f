"""The paper's in-memory tree: the O(n) circuits that bring a new vertex or join components.

A *slot* is a step's place among the steps of all circuits, in the order in which they were found.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.algorithm.circuit_find.driver.circuits import Circuits
from eulerstr_spark.algorithm.circuit_find.union_find import find
from eulerstr_spark.algorithm.records import NONE
from eulerstr_spark.core.arrays import grown
from eulerstr_spark.core.jit import kernel, prefetch


class Leaves(NamedTuple):
    """Circuits that add nothing to the tree. Each begins at a vertex of its parent."""

    first_slot: np.ndarray
    length: np.ndarray
    parent_slot: np.ndarray
    vertex: np.ndarray


class RootedTree(NamedTuple):
    """One entry for each node. A root has the parent NONE, and only its ``pivot`` means much."""

    first_slot: np.ndarray
    length: np.ndarray
    depth: np.ndarray
    parent: np.ndarray
    vertex: np.ndarray
    """The vertex that the circuit shares with its parent."""
    pivot: np.ndarray
    """The slot that must come first, so that the circuit begins at that vertex."""
    docks: np.ndarray
    """Rows of (slot, vertex): a child is to be inserted just before that slot."""
    height: int
    """Leaves included."""


class CircuitTree:
    def __init__(self) -> None:
        self.slots = 0
        self.circuits = 0
        self.nodes = 0
        self._joints = self._vertices = 0
        # Per vertex: the paper's ``pre`` (plus one), and the step at which that circuit leaves it.
        self._pre = np.zeros(0, np.int32)
        self._entry = np.zeros(0, np.int32)
        self._holds_leaf = np.zeros(0, np.bool_)
        # Per node: the union-find that replaces the paper's ``com``, and (first slot, length).
        self._component = np.zeros(0, np.int32)
        self._extent = np.zeros(0, np.int64)
        # Per tree edge: (later node, its slot at the shared vertex, that vertex).
        self._joint = np.zeros(0, np.int64)

    def add(self, ends: np.ndarray, circuits: Circuits, vertices: int) -> Leaves:
        """Take in one buffer's circuits."""
        steps, bounds, _ = circuits
        self._pre, self._entry = grown(self._pre, vertices), grown(self._entry, vertices)
        self._holds_leaf = grown(self._holds_leaf, vertices)
        most_nodes = self.nodes + len(bounds)
        self._component = grown(self._component, most_nodes)
        self._extent = grown(self._extent, 2 * most_nodes)
        self._joint = grown(self._joint, 3 * most_nodes)
        extents, joints = self._extent, self._joint
        state = (self._pre, self._entry, self._component, extents, joints)
        if self.nodes - self._joints == 1 and self._vertices == vertices:
            is_leaf = np.ones(len(bounds) - 1, np.bool_)  # one tree has every vertex already
        else:
            is_leaf, self.nodes, self._joints, brought = _attach(
                ends, steps, bounds, self.slots, state, self.nodes, self._joints
            )
            self._vertices += brought
        first = bounds[:-1][is_leaf]
        vertex = ends[steps[first]]
        self._holds_leaf[vertex] = True
        parent_slot = extents[0::2][self._pre[vertex] - 1]
        leaves = Leaves(self.slots + first, np.diff(bounds)[is_leaf], parent_slot, vertex)
        self.slots += len(steps)
        self.circuits += len(is_leaf)
        return leaves

    def slots_leaving(self, vertices: np.ndarray) -> np.ndarray:
        """Where each vertex is left by the first circuit that used it."""
        return self._extent[0::2][self._pre[vertices] - 1] + self._entry[vertices]

    def rooted(self, pinned_slots: list[int]) -> RootedTree:
        """Root each component at its centre or, if it has one, at its pinned slot."""
        first_slot, length = self._extent[: 2 * self.nodes].reshape(-1, 2).T
        later, later_slot, shared = self._joint[: 3 * self._joints].reshape(-1, 3).T
        joint_nodes = np.column_stack([self._pre[shared] - 1, later]).ravel()
        joint_slots = np.column_stack([self.slots_leaving(shared), later_slot]).ravel()
        leaf_vertices = np.flatnonzero(self._holds_leaf)
        has_leaf = np.zeros(self.nodes, np.bool_)
        has_leaf[self._pre[leaf_vertices] - 1] = True
        pinned = np.searchsorted(first_slot, pinned_slots, side="right") - 1

        upward, depth = _root(joint_nodes, has_leaf, pinned)
        children = np.flatnonzero(upward != NONE)
        up = upward[children]
        parent, vertex = np.full((2, self.nodes), NONE)
        parent[children], vertex[children] = joint_nodes[up], shared[up >> 1]
        pivot = first_slot.copy()
        pivot[children], pivot[pinned] = joint_slots[up ^ 1], pinned_slots
        dock_slots = np.concatenate([joint_slots[up], self.slots_leaving(leaf_vertices)])
        docks = np.column_stack([dock_slots, np.concatenate([vertex[children], leaf_vertices])])
        height = int((depth + has_leaf).max(initial=0))
        return RootedTree(first_slot, length, depth, parent, vertex, pivot, docks, height)


@kernel
def _attach(
    ends: np.ndarray,
    steps: np.ndarray,
    bounds: np.ndarray,
    first_slot: int,
    state: tuple[np.ndarray, ...],
    nodes: int,
    joints: int,
) -> tuple[np.ndarray, int, int, int]:
    """The paper's new-test and comp-test. The joints always form a forest on the nodes.

    Each circuit is entered as a node, with a joint to every component that it touches. If that
    is all it did, and to one component, it is taken out again as a leaf.
    """
    pre, entry, component, extent, joint = state
    is_leaf = np.zeros(len(bounds) - 1, np.bool_)
    brought = 0
    for circuit in range(len(is_leaf)):
        root = component[nodes] = nodes
        joints_before, brought_before = joints, brought
        for at in range(bounds[circuit], bounds[circuit + 1]):
            prefetch(ends, steps[min(at + 32, len(steps) - 1)])
            prefetch(pre, ends[steps[min(at + 16, len(steps) - 1)]])
            vertex = ends[steps[at]]
            if not pre[vertex]:
                pre[vertex], entry[vertex] = nodes + 1, at - bounds[circuit]
                brought += 1
            elif component[pre[vertex] - 1] != root:
                other = find(component, pre[vertex] - 1)
                if other != root:
                    component[max(root, other)] = min(root, other)
                    root = min(root, other)
                    joint[3 * joints], joint[3 * joints + 1] = nodes, first_slot + at
                    joint[3 * joints + 2] = vertex
                    joints += 1
        if brought > brought_before or joints > joints_before + 1:
            extent[2 * nodes] = first_slot + bounds[circuit]
            extent[2 * nodes + 1] = bounds[circuit + 1] - bounds[circuit]
            nodes += 1
        else:
            is_leaf[circuit], joints = True, joints_before
    return is_leaf, nodes, joints, brought


@kernel
def _root(
    ends: np.ndarray, has_leaf: np.ndarray, pinned: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Strip a forest layer by layer; what is left is the centre, or the pinned node.

    Returns for each node the half of a joint that lies at its parent, and its depth.
    """
    nodes = len(has_leaf)
    degree = has_leaf.astype(np.int64)  # a node's leaves are one more neighbour, in layer 0
    upward = np.zeros(nodes, np.int64)  # XOR over the far halves: exact when one is left
    for half in range(len(ends)):
        degree[ends[half]] += 1
        upward[ends[half]] ^= half ^ 1
    for node in pinned:
        degree[node] += len(ends) + 3

    queue = np.empty(nodes, np.int64)
    queued = 0
    for layer in range(2):
        for node in range(nodes):
            if has_leaf[node] == layer:
                degree[node] -= layer
                if degree[node] == 1:
                    queue[queued] = node
                    queued += 1
    is_child = np.zeros(nodes, np.bool_)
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

    depth = np.zeros(nodes, np.int64)
    for node in queue[:queued][::-1]:
        if is_child[node]:
            depth[node] = depth[ends[upward[node]]] + 1
    return np.where(is_child, upward, NONE), depth
