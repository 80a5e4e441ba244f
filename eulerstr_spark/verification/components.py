"""Count the vertices and components of the graph that a result walks, and its fewest trails.

``ComponentCounter`` does so on the driver, with 48 to 96 bytes for each vertex.

``count_in_tasks`` holds the vertices in no one process. A trail is connected, so the components
are those of the trails, with a *link* wherever two share a vertex. Trails go by a scramble of their
numbers, which keeps the rounds few for any order.
"""

from itertools import count
from typing import Any, NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import grown
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.verification.reader import StepBatch

LOOK_AHEAD = 16
_MOST_NARROW_SLOTS = 1 << 31

_ODD_FACTOR = np.int64(-0x61C8864680B583EB)
_ANY_END = -1  # a further trail, which links all that have an unbalanced vertex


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


class Counts(NamedTuple):
    """What a result holds, and how many trails would do."""

    steps: int
    trails: int
    vertices: int
    components: int
    fewest_trails: int


def count_in_tasks(
    exchange: Exchange, walked: Stage, steps: int, trails: int, directed: bool
) -> Counts:
    """Count from the visits that the tasks of ``walked`` have sent with ``report_visits``."""
    tasks, visits = exchange.tasks_for(steps), walked["visits"]
    met = exchange.run(
        "verify: vertices", _merge_at_vertices, tasks, visits=visits, directed=directed
    )
    return count_from_links(exchange, [walked, met], steps, trails)


def report_visits(
    task: Task, trail: np.ndarray, src: np.ndarray, dst: np.ndarray, tasks: int
) -> int:
    """Tell each vertex's owner one trail that visits it here, and its steps out less those in."""
    last = np.append(np.flatnonzero(np.diff(trail)), len(trail) - 1)
    surplus = np.zeros(len(trail) + len(last), np.int64)
    surplus[np.append(0, last[:-1] + 1)], surplus[len(trail) :] = 1, -1
    vertex = np.append(src, dst[last]).view(np.int64)
    vertex, trail, surplus, links = merge_visits(
        task, vertex, np.append(trail, trail[last]), surplus
    )
    task.send(
        "visits", (_scrambled(vertex) >> 16) % tasks, vertex=vertex, trail=trail, surplus=surplus
    )
    return links


def count_from_links(exchange: Exchange, stages: list[Stage], steps: int, trails: int) -> Counts:
    """Count components and fewest trails from the links and the ends that the stages kept."""
    met = [stage for stage in stages if "ends" in stage.sizes]
    ends, vertices = (sum(stage.total(key) for stage in met) for key in ("ends", "vertices"))
    links = sum((stage["links"] for stage in stages), Channel())
    size = sum(stage.total("links") for stage in stages)
    senders = max(len(stage.results) for stage in stages)
    components = balanced = trails - _count_forest_links(
        exchange, "components", links, size, senders
    )
    if ends:
        tied = sum((stage["ends"] for stage in met), links)
        balanced = trails - _count_forest_links(
            exchange, "open components", tied, size + ends, senders
        )
    return Counts(steps, trails, vertices, components, balanced + ends // 2)


@task(keeps="links ends")
def _merge_at_vertices(task: Task, visits: ShuffleInput, directed: bool) -> dict[str, Any]:
    _, trail, surplus, links = merge_visits(
        task, visits["vertex"], visits["trail"], visits["surplus"]
    )
    ends = np.abs(surplus) if directed else surplus & 1
    return keep_ends(task, trail, ends) | {"links": links}


def keep_ends(task: Task, trail: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
    """Keep the trails at whose vertices some trail must end, and count vertices and ends."""
    ending = np.unique(trail[ends > 0])
    task.keep("ends", one=_scrambled(ending), other=_scrambled(np.full_like(ending, _ANY_END)))
    return {"vertices": len(trail), "ends": int(ends.sum())}


def merge_visits(
    task: Task, vertex: np.ndarray, trail: np.ndarray, surplus: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Merge the visits of each vertex into one row, and keep and count the links among them."""
    if not len(vertex):
        return vertex, trail, surplus, 0
    order = np.argsort(vertex)
    vertex, trail = vertex[order], trail[order]
    is_again = vertex[1:] == vertex[:-1]
    at = np.flatnonzero(is_again & (trail[1:] != trail[:-1]))
    one, other = _stars(_scrambled(trail[at]), _scrambled(trail[at + 1]))
    task.keep("links", one=one, other=other)
    firsts = np.flatnonzero(np.append(True, ~is_again))
    least_trail = np.minimum.reduceat(trail, firsts)
    return vertex[firsts], least_trail, np.add.reduceat(surplus[order], firsts), len(one)


def _count_forest_links(
    exchange: Exchange, name: str, links: Channel, size: int, tasks: int
) -> int:
    """Return the number of links in a spanning forest.

    Each round points trails at the lowest that they are known to reach. Once no trail points at
    two, the links are a forest, and can be counted.
    """
    for number in count(1):
        label = f"verify: {name}, round {number}"
        if size <= exchange.rows:
            last = {"links": links.gathered(), "tasks": 1}
            return size and exchange.run(label, _point_at_lowest, 1, **last).total("sent")
        pointed = exchange.run(label, _point_at_lowest, tasks, links=links, tasks=tasks)
        if number > 1 and not pointed.total("doubles"):
            break
        links, size = pointed["links"], pointed.total("sent")
    return size


@task(sends="links")
def _point_at_lowest(task: Task, links: ShuffleInput, tasks: int) -> dict[str, Any]:
    one, other = _stars(links["one"], links["other"])
    task.send("links", (_scrambled(one) >> 16) % tasks, one=one, other=other)
    return {"sent": len(one), "doubles": len(links) - len(np.unique(links["one"]))}


def _stars(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return links with the same components, each from a trail to the lowest in its own."""
    trails, ends = np.unique(np.append(one, other), return_inverse=True)
    lowest = lowest_connected(ends[: len(one)], ends[len(one) :], len(trails))
    pointing = np.flatnonzero(lowest != np.arange(len(trails)))
    return trails[pointing], trails[lowest[pointing]]


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """Scramble 64-bit numbers, one to one."""
    bits = (numbers * _ODD_FACTOR).view(np.uint64)
    return (bits ^ bits >> np.uint64(32)).view(np.int64) * _ODD_FACTOR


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
