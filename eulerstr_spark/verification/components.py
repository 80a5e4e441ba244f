"""The vertices, components and degrees of the graph that a result walks, in O(n) memory."""

import numpy as np

from eulerstr_spark.core.arrays import grown
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.verification.reader import StepBatch

LOOK_AHEAD = 16
_MOST_NARROW_SLOTS = 1 << 31


class ComponentCounter:
    """Counts vertices and components. It takes steps as mere edges, so it needs no other check."""

    def __init__(self) -> None:
        self.vertices = self._components = 0
        # A slot of the hash table holds a vertex's number plus one, or 0 if it is free.
        self._slots: np.ndarray = np.zeros(1, np.int32)
        self._digests = np.zeros(0, np.uint64)
        self._parent: np.ndarray = np.zeros(0, np.int32)
        self._surplus = np.zeros(0, np.int64)  # steps out less steps in

    def count(self, steps: StepBatch) -> None:
        # Most steps leave the vertex that was just looked up, so only the others need a search.
        jumps = np.append(0, 1 + np.flatnonzero(steps.src[1:] != steps.dst[:-1]))
        self._reserve(len(steps) + len(jumps))
        known, table = self.vertices, (self._slots, self._digests)
        dst, self.vertices = _number(steps.dst, *table, self.vertices)
        src = np.roll(dst, 1)
        src[jumps], self.vertices = _number(steps.src[jumps], *table, self.vertices)
        self._parent[known : self.vertices] = np.arange(known, self.vertices)
        self._components += self.vertices - known - _join(src, dst, self._parent)
        # Between two jumps, steps in and out cancel but for the first vertex and the last.
        np.add.at(self._surplus, src[jumps], 1)
        np.add.at(self._surplus, dst[jumps - 1], -1)

    def total(self) -> int:
        return self._components

    def fewest_trails(self, directed: bool) -> int:
        """Return one for each balanced component, plus as many as the degrees force elsewhere."""
        uneven = np.flatnonzero(self._surplus)
        ends = np.abs(self._surplus[uneven]) if directed else self._surplus[uneven] & 1
        unbalanced = len(np.unique(_roots(uneven[ends > 0], self._parent)))
        return self.total() - unbalanced + int(ends.sum()) // 2

    def _reserve(self, new_vertices: int) -> None:
        """Keep the table at most half full."""
        needed = self.vertices + new_vertices
        if needed > len(self._digests):
            room = 1 << (needed - 1).bit_length()
            number_type = np.int32 if 2 * room <= _MOST_NARROW_SLOTS else np.int64
            self._slots = np.zeros(2 * room, number_type)
            self._digests, self._surplus = grown(self._digests, room), grown(self._surplus, room)
            self._parent = grown(self._parent.astype(number_type, copy=False), room)
            _number(self._digests[: self.vertices], self._slots, self._digests, 0)


def lowest_connected(src: np.ndarray, dst: np.ndarray, vertices: int) -> np.ndarray:
    """Return, for each vertex, the lowest that these edges connect it to."""
    parent = np.arange(vertices)
    _join(src, dst, parent)
    return _roots(np.arange(vertices), parent)


@kernel
def _home(vertex: np.uint64, slots: np.ndarray) -> int:
    return np.int64(mix(vertex) & np.uint64(len(slots) - 1))  # type: ignore[return-value]


@kernel
def _number(
    vertices: np.ndarray, slots: np.ndarray, digests: np.ndarray, known: int
) -> tuple[np.ndarray, int]:
    """Number these vertices, new ones from ``known`` on. Also return how many are known then."""
    numbers = np.empty(len(vertices), slots.dtype)
    for i in range(len(vertices)):
        if i + 2 * LOOK_AHEAD < len(vertices):
            prefetch(slots, _home(vertices[i + 2 * LOOK_AHEAD], slots))
            prefetch(digests, slots[_home(vertices[i + LOOK_AHEAD], slots)] - 1)
        slot = _home(vertices[i], slots)
        while slots[slot] and digests[slots[slot] - 1] != vertices[i]:
            slot = (slot + 1) & (len(slots) - 1)
        if not slots[slot]:
            digests[known] = vertices[i]
            known += 1
            slots[slot] = known
        numbers[i] = slots[slot] - 1
    return numbers, known


@kernel
def _root(vertex: np.int64, parent: np.ndarray) -> np.int64:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def _roots(vertices: np.ndarray, parent: np.ndarray) -> np.ndarray:
    return np.array([_root(vertex, parent) for vertex in vertices], np.int64)


@kernel
def _join(src: np.ndarray, dst: np.ndarray, parent: np.ndarray) -> int:
    """Unite the ends of each edge, and count the unions. A root is its component's lowest."""
    unions = 0
    for i in range(len(src)):
        if i + LOOK_AHEAD < len(src):
            prefetch(parent, dst[i + LOOK_AHEAD])
        if parent[src[i]] != parent[dst[i]]:
            one, other = _root(np.int64(src[i]), parent), _root(np.int64(dst[i]), parent)
            parent[max(one, other)] = min(one, other)
            unions += one != other
    return unions
