"""The vertices, components and degrees of what a result walks, counted in tasks.

A trail is connected, so the components are those of the trails, with a *touch* wherever two share
a vertex. Trails go by a scramble of their numbers, which keeps the rounds few for any order.
"""

from itertools import count as count_up
from typing import Any, NamedTuple

import numpy as np

from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.verification.components import lowest_connected

_ODD_FACTOR = np.int64(-0x61C8864680B583EB)
_ANY_END = -1  # a further trail, which links all that have an unbalanced vertex


class Counts(NamedTuple):
    steps: int
    trails: int
    vertices: int
    components: int
    fewest_trails: int


def report_visits(
    task: Task, trail: np.ndarray, src: np.ndarray, dst: np.ndarray, tasks: int
) -> int:
    """Tell each vertex's owner one trail that visits it here, and its steps out less those in."""
    last = np.append(np.flatnonzero(np.diff(trail)), len(trail) - 1)
    surplus = np.zeros(len(trail) + len(last), np.int64)
    surplus[np.append(0, last[:-1] + 1)], surplus[len(trail) :] = 1, -1
    vertex = np.append(src, dst[last]).view(np.int64)
    vertex, trail, surplus, links = by_vertex(task, vertex, np.append(trail, trail[last]), surplus)
    task.send(
        "visits", (_scrambled(vertex) >> 16) % tasks, vertex=vertex, trail=trail, surplus=surplus
    )
    return links


def count(exchange: Exchange, walked: Stage, steps: int, trails: int, directed: bool) -> Counts:
    tasks, visits = exchange.tasks_for(steps), walked["visits"]
    met = exchange.run("verify: vertices", _meet, tasks, visits=visits, directed=directed)
    return tally(exchange, [walked, met], steps, trails)


def tally(exchange: Exchange, stages: list[Stage], steps: int, trails: int) -> Counts:
    """Count components and fewest trails from the links and the ends that the stages kept."""
    met = [stage for stage in stages if "ends" in stage.sizes]
    ends, vertices = (sum(stage.total(key) for stage in met) for key in ("ends", "vertices"))
    links = sum((stage["links"] for stage in stages), Channel())
    size = sum(stage.total("links") for stage in stages)
    senders = max(len(stage.results) for stage in stages)
    components = balanced = trails - _rank(exchange, "components", links, size, senders)
    if ends:
        tied = sum((stage["ends"] for stage in met), links)
        balanced = trails - _rank(exchange, "open components", tied, size + ends, senders)
    return Counts(steps, trails, vertices, components, balanced + ends // 2)


@task(keeps="links ends")
def _meet(task: Task, visits: ShuffleInput, directed: bool) -> dict[str, Any]:
    _, trail, surplus, links = by_vertex(task, visits["vertex"], visits["trail"], visits["surplus"])
    ends = np.abs(surplus) if directed else surplus & 1
    return keep_ends(task, trail, ends) | {"links": links}


def keep_ends(task: Task, trail: np.ndarray, ends: np.ndarray) -> dict[str, Any]:
    """Keep the trails at whose vertices some trail must end, and count vertices and ends."""
    ending = np.unique(trail[ends > 0])
    task.keep("ends", one=_scrambled(ending), other=_scrambled(np.full_like(ending, _ANY_END)))
    return {"vertices": len(trail), "ends": int(ends.sum())}


def by_vertex(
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


def _rank(exchange: Exchange, name: str, links: Channel, size: int, tasks: int) -> int:
    """Return the number of links in a spanning forest.

    Each round points trails at the lowest that they are known to reach. Once no trail points at
    two, the links are a forest, and can be counted.
    """
    for number in count_up(1):
        label = f"verify: {name}, round {number}"
        if size <= exchange.rows:
            last = {"links": links.gathered(), "tasks": 1}
            return size and exchange.run(label, _point, 1, **last).total("sent")
        pointed = exchange.run(label, _point, tasks, links=links, tasks=tasks)
        if number > 1 and not pointed.total("doubles"):
            break
        links, size = pointed["links"], pointed.total("sent")
    return size


@task(sends="links")
def _point(task: Task, links: ShuffleInput, tasks: int) -> dict[str, Any]:
    one, other = _stars(links["one"], links["other"])
    task.send("links", (_scrambled(one) >> 16) % tasks, one=one, other=other)
    return {"sent": len(one), "doubles": len(links) - len(np.unique(links["one"]))}


def _stars(one: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return links with the same components, which lead from each trail to its component's
    lowest."""
    trails, ends = np.unique(np.append(one, other), return_inverse=True)
    lowest = lowest_connected(ends[: len(one)], ends[len(one) :], len(trails))
    pointing = np.flatnonzero(lowest != np.arange(len(trails)))
    return trails[pointing], trails[lowest[pointing]]


def _scrambled(numbers: np.ndarray) -> np.ndarray:
    """Scramble 64-bit numbers, one to one."""
    bits = (numbers * _ODD_FACTOR).view(np.uint64)
    return (bits ^ bits >> np.uint64(32)).view(np.int64) * _ODD_FACTOR
