"""Where walks touch: first within a partition of the edges, then at the owner of each vertex.

A *gap* is the point between two positions of a walk, where a joint lies. A *cut* names a joint:
twice its gap, plus one if the half on side 0 lies after the gap. A *link* is two cuts at one
vertex, on different walks. Each task keeps only links that join walks it has not joined yet.
"""

from typing import Any

import numpy as np

from eulerstr_spark.core.hashing import distinct, inverse, nearly_distinct, owners
from eulerstr_spark.core.jit import kernel, prefetch
from eulerstr_spark.executors.forest import keep_links
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.blocks import narrowed

_RECENT_PAIRS = 1 << 10


@task(sends="visits questions", keeps="links order walks")
def link_in_partition(
    task: Task,
    places: ShuffleInput,
    rows: ShuffleInput,
    visits: ShuffleInput,
    start_halves: list[int | None],
    walks: int,
    tasks: int,
    width: int,
) -> dict[str, Any]:
    """Link the walks that touch in this partition, and ask for each edge's final step."""
    walk, place = narrowed(places["walk"])[rows["row"]], places["place"][rows["row"]]
    place -= 2 * (place & 1)  # This is now the place of the edge's earlier end.
    task.keep("order", edge=inverse(task.send("questions", place // (2 * width), place=place)))
    task.keep("walks", walk=walk)
    start_half = start_halves[task.number]
    result = {"links": 0, "start_walk": None if start_half is None else int(walk[start_half >> 1])}
    if walks == 1:
        return result

    vertex, cut = visits["visit"] >> 1, visits["visit"]
    walk = walk[visits["half"] >> 1].astype(np.int64)
    _turn_into_cuts(cut, visits["half"], place)
    firsts, group = nearly_distinct(vertex, task.number)
    result["links"] = _link(task, group, walk, cut, 2 * task.number, 2 * tasks)
    vertex = vertex[firsts]
    task.send("visits", owners(vertex, tasks), vertex=vertex, walk=walk[firsts], cut=cut[firsts])
    return result


@task(keeps="links")
def link_at_vertices(task: Task, visits: ShuffleInput, tasks: int) -> dict[str, Any]:
    """Link the walks that different partitions saw at this task's vertices."""
    group, walk, cut = distinct(visits["vertex"])[1], visits["walk"], visits["cut"]
    return {"links": _link(task, group, walk, cut, 2 * task.number + 1, 2 * tasks)}


def _link(
    task: Task, group: np.ndarray, walk: np.ndarray, cut: np.ndarray, first_id: int, stride: int
) -> int:
    """Keep the links within each group of visits to one vertex. Returns how many."""
    last, pairs = np.full(len(group), -1, np.int32), np.empty((2, len(group)), np.int64)
    one, other = pairs[:, : _neighbours_on_other_walks(group, walk, last, pairs)]
    links = {"u": walk[one], "v": walk[other], "u_cut": cut[one], "v_cut": cut[other]}
    return keep_links(task, links | {"id": first_id + stride * np.arange(len(one))})


@kernel
def _turn_into_cuts(visit: np.ndarray, half: np.ndarray, place: np.ndarray) -> None:
    """Replace each visit by the cut at its half, given the place of each edge."""
    for at in range(len(visit)):
        own = place[np.uint64(half[at] >> 1)]
        lies_before = (half[at] ^ own) & 1
        visit[at] = 2 * ((own >> 1) + lies_before) + (1 ^ lies_before ^ (visit[at] & 1))


@kernel
def _neighbours_on_other_walks(
    group: np.ndarray, walk: np.ndarray, last: np.ndarray, pairs: np.ndarray
) -> int:
    """Pair each visit with its group's previous one, if that is on another walk.

    Most pairs repeat an earlier one's two walks, and are left out if that was recent.
    """
    recent, found = np.full((_RECENT_PAIRS, 2), -1), 0
    for visit in range(len(group)):
        prefetch(last, group[min(visit + 32, len(group) - 1)])
        prefetch(walk, last[group[min(visit + 16, len(group) - 1)]])
        previous, last[group[visit]] = last[group[visit]], visit
        one, other = walk[previous if previous >= 0 else visit], walk[visit]
        slot = (31 * one + other) % _RECENT_PAIRS
        if (one != other) & ((recent[slot, 0] != one) | (recent[slot, 1] != other)):
            recent[slot, 0], recent[slot, 1] = one, other
            pairs[0, found], pairs[1, found] = previous, visit
            found += 1
    return found
