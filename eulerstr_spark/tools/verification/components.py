"""The vertices, components and degrees of the graph that a result walks, in O(n) memory."""

import numpy as np

from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.tools.verification.reader import StepBatch

# A slot of the hash table holds a vertex's digest, and its number plus one (0: free).
DIGEST, NUMBER = 0, 1
LOOK_AHEAD = 16


class ComponentCounter:
    """Counts vertices and components. It takes steps as mere edges, so it needs no other check."""

    def __init__(self) -> None:
        self.vertices = 0
        self._slots = np.zeros((1, 2), np.uint64)
        self._parent = np.empty(0, np.int64)
        self._surplus = np.empty(0, np.int64)  # steps out less steps in

    def count(self, steps: StepBatch) -> None:
        # Most steps leave the vertex that was just looked up, so only the others need a search.
        jumps = np.append(0, 1 + np.flatnonzero(steps.src[1:] != steps.dst[:-1]))
        self._reserve(len(steps) + len(jumps))
        dst, self.vertices = _number(steps.dst, self._slots, self.vertices)
        src = np.roll(dst, 1)
        src[jumps], self.vertices = _number(steps.src[jumps], self._slots, self.vertices)
        _join(src, dst, self._parent)
        # Between two jumps, steps in and out cancel but for the first vertex and the last.
        np.add.at(self._surplus, src[jumps], 1)
        np.add.at(self._surplus, dst[jumps - 1], -1)

    def total(self) -> int:
        return int(np.count_nonzero(self._parent[: self.vertices] == np.arange(self.vertices)))

    def fewest_trails(self, directed: bool) -> int:
        """Return one for each balanced component, plus as many as the degrees force elsewhere."""
        surplus = self._surplus[: self.vertices]
        ends = np.abs(surplus) if directed else surplus & 1
        unbalanced = len(np.unique(_roots(np.flatnonzero(ends), self._parent)))
        return self.total() - unbalanced + int(ends.sum()) // 2

    def _reserve(self, new_vertices: int) -> None:
        """Keep the table at most half full."""
        needed, room = self.vertices + new_vertices, len(self._parent)
        if needed > room:
            larger = 1 << (needed - 1).bit_length()
            self._slots = _rehashed(self._slots, 2 * larger)
            self._parent = np.append(self._parent, np.arange(room, larger))
            self._surplus = np.append(self._surplus, np.zeros(larger - room, np.int64))


def lowest_connected(src: np.ndarray, dst: np.ndarray, vertices: int) -> np.ndarray:
    """Return, for each vertex, the lowest that these edges connect it to."""
    parent = np.arange(vertices)
    _join(src, dst, parent)
    return _roots(np.arange(vertices), parent)


@kernel
def _home(vertex: np.uint64, slots: np.ndarray) -> int:
    return np.int64(mix(vertex) & np.uint64(len(slots) - 1))  # type: ignore[return-value]


@kernel
def _slot_of(vertex: np.uint64, slots: np.ndarray) -> int:
    """Return the vertex's slot, or the free one where it belongs, by linear probing."""
    slot = _home(vertex, slots)
    while slots[slot, NUMBER] and slots[slot, DIGEST] != vertex:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _number(vertices: np.ndarray, slots: np.ndarray, known: int) -> tuple[np.ndarray, int]:
    """Number these vertices, new ones from ``known`` on. Also return how many are known then."""
    numbers = np.empty(len(vertices), np.int64)
    for i in range(len(vertices)):
        if i + LOOK_AHEAD < len(vertices):
            prefetch(slots, 2 * _home(vertices[i + LOOK_AHEAD], slots))
        slot = _slot_of(vertices[i], slots)
        if not slots[slot, NUMBER]:
            known += 1
            slots[slot, DIGEST], slots[slot, NUMBER] = vertices[i], known
        numbers[i] = np.int64(slots[slot, NUMBER]) - 1
    return numbers, known


@kernel
def _rehashed(slots: np.ndarray, size: int) -> np.ndarray:
    larger = np.zeros((size, 2), np.uint64)
    for old in range(len(slots)):
        if slots[old, NUMBER]:
            new = _slot_of(slots[old, DIGEST], larger)
            larger[new, DIGEST], larger[new, NUMBER] = slots[old, DIGEST], slots[old, NUMBER]
    return larger


@kernel
def _root(vertex: int, parent: np.ndarray) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def _roots(vertices: np.ndarray, parent: np.ndarray) -> np.ndarray:
    return np.array([_root(vertex, parent) for vertex in vertices], np.int64)


@kernel
def _join(src: np.ndarray, dst: np.ndarray, parent: np.ndarray) -> None:
    """Unite the ends of each edge. The root of a component stays its lowest vertex."""
    for i in range(len(src)):
        if i + LOOK_AHEAD < len(src):
            prefetch(parent, dst[i + LOOK_AHEAD])
        if parent[src[i]] != parent[dst[i]]:
            one, other = _root(src[i], parent), _root(dst[i], parent)
            parent[max(one, other)] = min(one, other)
