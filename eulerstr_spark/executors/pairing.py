"""At each vertex, the k-th half on one side is paired with the k-th on the other.

An edge has two *halves*, one at each end. A pair of them is a *joint*, through which a walk
passes. Tasks tell a vertex's owner only how many halves they have there, and hear back where their
numbers begin. So a vertex with half of all edges costs its owner a few rows for each partition.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import interleaved, to_arrow
from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.core.hashing import as_keys, distinct, index_of, nearly_distinct, owners
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.core.rng import shuffled
from eulerstr_spark.executors import ranking
from eulerstr_spark.executors.partitions import DST_SIDE, SRC_SIDE
from eulerstr_spark.executors.ranking import LEADING, LOOSE
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.blocks import narrowed

EITHER = 2  # As the side of a half, this says that its vertex has only one.
ONE_SIDED = -1  # As the count on side 1, this says that any two halves may be paired.
NO_START = NO_SEED = NO_EDGE = -1
_AHEAD = 16

Place = tuple[int, int]
"""An edge's partition, and its row there."""


@task(sends="counts", keeps="halves")
def count_halves(
    task: Task, edges: ShuffleInput, directed: bool, tasks: int, first: Place = (0, NO_EDGE)
) -> dict[str, Any]:
    """Tell each vertex's owner how many halves this partition has there, on either side.

    The tail of a given ``first`` edge is not counted, so that it is paired with none.
    """
    count = len(edges)
    if isinstance(edges[SRC], np.ndarray):
        ids = interleaved(edges[SRC], edges[DST])
        # Where ids seldom repeat, finding every repeat takes longer than sending them.
        is_dense = count and int(ids.max()) - int(ids.min()) < count
        firsts, vertex = distinct(ids) if is_dense else nearly_distinct(ids, task.number)
        ids = ids[firsts]
    else:
        ids = pa.concat_arrays([edges[SRC], edges[DST]])
        firsts, vertex = distinct(interleaved(*as_keys(ids).reshape(2, count)))
        ids = ids.take(to_arrow((firsts >> 1) + count * (firsts & 1)))
    if SRC_SIDE in edges.columns:
        side = interleaved(edges[SRC_SIDE], edges[DST_SIDE]).astype(np.int8)
    else:
        side = np.tile(np.array([0, 1] if directed else [EITHER, EITHER], np.int8), count)
    zeros, ones = _count_sides(vertex, side, len(firsts))
    tail = None
    if (edge := _own(task, first)) != NO_EDGE:
        zeros[vertex[2 * edge]] -= 1
        tail = int(tail) if isinstance(tail := edges[SRC][edge], np.integer) else tail.as_py()
    rows = task.send("counts", owners(ids, tasks), id=ids, zeros=zeros, ones=ones)
    task.keep("halves", row=narrowed(rows)[vertex], side=side)
    return {"tail": tail}


@task(sends="numbers")
def number_joints(
    task: Task, counts: ShuffleInput, wanted: dict[str, int | str], tasks: int
) -> dict[str, Any]:
    """Number the joints of this task's vertices, and tell each sender where its own begin.

    A vertex's *label* is the number of its first joint. Its k-th is ``label + k * tasks``. The
    result has the label and the surplus of each ``wanted`` vertex, and the labels of two sources.
    """
    firsts, vertex = distinct(as_keys(counts["id"]))
    is_one_sided = counts["ones"][firsts] == ONE_SIDED
    zeros_before, ones_before = counts["zeros"], counts["ones"]
    _running_totals(vertex, zeros_before, ones_before, sums := np.zeros((len(firsts), 2), np.int64))
    zeros, ones = sums.T.copy()
    joints = np.where(is_one_sided, (zeros + 1) >> 1, np.maximum(zeros, ones))
    surplus = np.where(is_one_sided, zeros & 1, zeros - ones)
    joints = np.maximum(joints, 1)  # Even the tail of a lone first edge needs a label of its own.
    label = (np.cumsum(joints) - joints) * tasks + task.number
    ones[is_one_sided] = ONE_SIDED
    totals = {"label": label, "zeros": zeros, "ones": ones}
    answers = {name: narrowed(values)[vertex] for name, values in totals.items()}
    task.send_sorted(
        "numbers", counts.bounds, zeros_before=zeros_before, ones_before=ones_before, **answers
    )
    result: dict[str, Any] = {"vertices": len(firsts), "unbalanced": int(np.count_nonzero(surplus))}
    result["sources"] = label[surplus > 0][:2].tolist()
    for name, vertex_id in wanted.items():
        if (row := index_of(vertex_id, counts["id"])) is not None:
            result |= {name: int(label[vertex[row]]), f"{name}_surplus": int(surplus[vertex[row]])}
    return result


@task(sends="fragments", keeps="rows visits unbalanced")
def name_ends(
    task: Task,
    halves: ShuffleInput,
    numbers: ShuffleInput,
    start: int,
    tasks: int,
    first_round: int,
    seed: int = NO_SEED,
    first: Place = (0, NO_EDGE),
) -> dict[str, Any]:
    """Turn each edge of this partition into a fragment of a walk, from one joint to another."""
    keys = np.empty((2, len(halves) // 2), np.int64)
    visits, degrees = (np.empty((2, len(halves)), np.int64) for _ in range(2))
    totals = (numbers["label"], numbers["zeros"], numbers["ones"])
    so_far = (numbers["zeros_before"], numbers["ones_before"])
    settings = start, 2 * _own(task, first), seed, tasks
    asymmetry, non_loops, start_half, visited, unbalanced = _name_ends(
        halves["row"], halves["side"], totals, so_far, *settings, (keys, visits, degrees)
    )
    rows = ranking.launch(task, keys[0], keys[1], np.ones(len(keys[0]), np.int8), first_round)
    task.keep("rows", row=rows)
    task.keep("visits", half=visits[0, :visited], visit=visits[1, :visited])
    task.keep("unbalanced", half=degrees[0, :unbalanced], degree=degrees[1, :unbalanced])
    return {
        "asymmetry": int(asymmetry),
        "non_loops": non_loops,
        "start_half": None if start_half < 0 else start_half,
    }


def _own(task: Task, edge: Place) -> int:
    return edge[1] if edge[0] == task.number else NO_EDGE


@kernel
def _count_sides(vertex: np.ndarray, side: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    zeros, ones = np.zeros(size, np.int32), np.zeros(size, np.int32)
    for half, at in enumerate(vertex):
        zeros[at] += side[half] != 1
        ones[at] = ONE_SIDED if side[half] == EITHER else ones[at] + side[half]
    return zeros, ones


@kernel
def _running_totals(
    vertex: np.ndarray, zeros: np.ndarray, ones: np.ndarray, sums: np.ndarray
) -> None:
    """Replace each row's counts by those of its vertex's earlier rows, and sum them by vertex."""
    for row in range(len(vertex)):
        prefetch(sums, 2 * vertex[np.uint64(min(row + 2 * _AHEAD, len(vertex) - 1))])
        at = np.uint64(vertex[row])
        zeros[row], sums[at, 0] = sums[at, 0], sums[at, 0] + zeros[row]
        ones[row], sums[at, 1] = sums[at, 1], sums[at, 1] + max(ones[row], 0)


@kernel
def _name_ends(
    rows: np.ndarray,
    sides: np.ndarray,
    totals: tuple[np.ndarray, np.ndarray, np.ndarray],
    so_far: tuple[np.ndarray, np.ndarray],
    start: int,
    first_half: int,
    seed: int,
    tasks: int,
    results: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> tuple[np.uint64, int, int, int, int]:
    """Fill ``results`` for each half. ``so_far`` counts its vertex's earlier halves, in all tasks.

    ``keys`` gets each half's joint. ``visits`` lists one half of each joint of a vertex that has
    several, with twice the label plus the side. ``degrees`` lists the first half of each unbalanced
    vertex, with its degree. A balanced start has its last joint broken, for a walk to begin at.
    """
    labels, all_zeros, all_ones = totals
    zeros_before, ones_before = so_far
    keys, visits, degrees = results
    asymmetry, non_loops, start_half, visited, unbalanced = np.uint64(0), 0, -1, 0, 0
    for half in range(len(rows)):
        row, coming = np.uint64(rows[half]), rows[np.uint64(min(half + _AHEAD, len(rows) - 1))]
        for column in (labels, all_zeros, all_ones, zeros_before, ones_before):
            prefetch(column, coming)
        if half == first_half:
            keys[0, half >> 1] = LEADING
            continue
        label, zeros, ones, side = labels[row], all_zeros[row], all_ones[row], sides[half]
        is_first = zeros_before[row] + ones_before[row] == 0
        if side == 1:
            rank = ones_before[row]
            ones_before[row] += 1
        else:
            rank = zeros_before[row]
            zeros_before[row] += 1
        if seed != NO_SEED:
            rank = shuffled(rank, ones if side == 1 else zeros, mix(seed) ^ mix(3 * label + side))
        shown = zeros - ones
        if side == EITHER:
            shown, side, rank = zeros * (zeros & 1), rank & 1, rank >> 1
            zeros, ones = (zeros + 1) >> 1, zeros >> 1
        paired = min(zeros, ones) - (label == start and zeros == ones)
        keys[half & 1, half >> 1] = label + rank * tasks if rank < paired else LOOSE
        if label == start:
            start_half = half
            if rank == paired and side == 0:
                keys[half & 1, half >> 1] = LEADING
        # An entry that is not counted is overwritten, which is quicker than a branch.
        visits[0, visited], visits[1, visited] = half, 2 * label + side
        visited += ((max(zeros, ones) > 1) | (label == start)) & ((side == 0) | (rank >= paired))
        degrees[0, unbalanced], degrees[1, unbalanced] = half, shown
        unbalanced += is_first & (shown != 0)
        if half & 1:
            other = labels[rows[half - 1]]
            asymmetry += mix(mix(other) + np.uint64(label)) - mix(mix(label) + np.uint64(other))
            non_loops += other != label
    return asymmetry, non_loops, start_half, visited, unbalanced
