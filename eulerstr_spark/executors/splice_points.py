"""Where walks touch: first within a partition of the edges, then at the owner of each vertex.

A *gap* is the point between two positions of a walk, where a joint lies. A *cut* names a joint:
twice its gap, plus one if the half on side 0 lies after the gap. A *link* is two cuts at one
vertex, on different walks. Each task keeps only links that join walks it has not joined yet.
"""

from typing import Any

import numpy as np

from eulerstr_spark.core.hashing import distinct
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.executors import ranking
from eulerstr_spark.executors.forest import keep_links
from eulerstr_spark.executors.pairing import NO_VISIT
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task


@task(sends="visits questions", keeps="links order walks")
def link_in_partition(
    task: Task,
    places: ShuffleInput,
    order: ShuffleInput,
    visits: ShuffleInput,
    start_halves: list[int | None],
    walks: int,
    tasks: int,
    width: int,
) -> dict[str, Any]:
    """Link the walks that touch in this partition, and ask for each edge's final step."""
    back = ranking.inverse(order["edge"])
    walk, place = places["walk"][back], places["place"][back]
    backwards = place & 1
    position = (place >> 1) - backwards
    to = position // width
    asked = task.send("questions", to, place=2 * position + backwards)
    task.keep("order", edge=asked)
    task.keep("walks", walk=walk)
    start_half = start_halves[task.number]
    result = {"links": 0, "start_walk": None if start_half is None else int(walk[start_half >> 1])}
    if walks == 1:
        return result

    half = np.flatnonzero(visits["visit"] != NO_VISIT)
    visit, edge = visits["visit"][half], half >> 1
    lies_before = (half & 1) ^ backwards[edge]
    cut = 2 * (position[edge] + lies_before) + (1 ^ lies_before ^ (visit & 1))
    vertex, walk = visit >> 1, walk[edge]
    firsts, result["links"] = _link(task, vertex, walk, cut, 2 * task.number, 2 * tasks)
    vertex = vertex[firsts]
    task.send("visits", vertex % tasks, vertex=vertex, walk=walk[firsts], cut=cut[firsts])
    return result


@task(keeps="links")
def link_at_vertices(task: Task, visits: ShuffleInput, tasks: int) -> dict[str, Any]:
    """Link the walks that different partitions saw at this task's vertices."""
    vertex, walk, cut = visits["vertex"], visits["walk"], visits["cut"]
    return {"links": _link(task, vertex, walk, cut, 2 * task.number + 1, 2 * tasks)[1]}


def _link(
    task: Task, vertex: np.ndarray, walk: np.ndarray, cut: np.ndarray, first_id: int, stride: int
) -> tuple[np.ndarray, int]:
    """Keep the links among these visits. Returns each vertex's first visit, and how many links."""
    firsts, group = distinct(vertex)
    one, other = _neighbours_on_other_walks(group, walk, len(firsts))
    links = {"u": walk[one], "v": walk[other], "u_cut": cut[one], "v_cut": cut[other]}
    return firsts, keep_links(task, links | {"id": first_id + stride * np.arange(len(one))})


@kernel
def _neighbours_on_other_walks(
    group: np.ndarray, walk: np.ndarray, groups: int
) -> tuple[np.ndarray, np.ndarray]:
    """Pair each visit with its vertex's previous one, if that is on another walk."""
    last = np.full(groups, -1, np.int32)
    one, other, found = np.empty(len(group), np.int64), np.empty(len(group), np.int64), 0
    for visit in range(len(group)):
        previous, last[group[visit]] = last[group[visit]], visit
        if previous >= 0 and walk[previous] != walk[visit]:
            one[found], other[found] = previous, visit
            found += 1
    return one[:found], other[:found]
