"""Swap partners at the forest's links, as Atallah and Vishkin do, and rank the segments again.

A swap between two walks never parts one: a closed walk is drawn into the other, and two open ones
exchange their tails. So a component ends as one closed walk, or as open ones only, and those are
the fewest trails. Positions are owned by ranges, and each range is cut into *segments*.
"""

import numpy as np

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.hashing import inverse
from eulerstr_spark.executors import ranking
from eulerstr_spark.executors.chains import CLOSED
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task

# The keys at which segments meet: a number, times the kinds, plus its kind.
_SWAP, _CLOSURE, _BORDER, _KINDS = range(4)
# At one gap a walk begins, is cut, or ends, in this order.
_BEGIN, _CUT, _END, _EVENTS = range(4)


def send_cuts(task: Task, link: np.ndarray, one: np.ndarray, other: np.ndarray, width: int) -> None:
    """Send each link's two cuts. A new joint has side 0 of one cut, and side 1 of the other."""
    cut, joint = interleaved(one, other), interleaved(2 * link, 2 * link + 1)
    gap, before = cut >> 1, joint ^ (cut & 1)
    task.send("cuts", gap // width, gap=gap, before=before)


@task(sends="fragments", keeps="segments")
def cut_segments(
    task: Task,
    boundaries: ShuffleInput,
    cuts: ShuffleInput,
    width: int,
    positions: int,
    first_round: int,
) -> None:
    """Cut this task's range of positions into segments, and send them to be ranked."""
    first = task.number * width
    beyond = boundaries["beyond"]
    beyond = np.where(beyond == CLOSED, boundaries["walk"] * _KINDS + _CLOSURE, beyond)
    borders = np.array([task.number, task.number + 1]) * _KINDS + _BORDER

    def events(border: np.ndarray, boundary: np.ndarray, cut: np.ndarray) -> np.ndarray:
        return np.concatenate([border[:1], boundary, cut, border[1:]])

    gap = events(np.array([first, min(first + width, positions)]), boundaries["gap"], cuts["gap"])
    kind = events(np.array([_BEGIN, _END]), boundaries["is_end"] * _END, np.full(len(cuts), _CUT))
    before = events(borders, beyond, cuts["before"] * _KINDS + _SWAP)
    after = events(borders, beyond, (cuts["before"] ^ 1) * _KINDS + _SWAP)
    order = np.argsort(gap * _EVENTS + kind, kind="stable")
    left, right = order[:-1], order[1:]
    on_a_walk = (kind[left] != _END) & (kind[right] != _BEGIN) & (positions > 0)
    left, right = left[on_a_walk], right[on_a_walk]
    length = gap[right] - gap[left]
    sent = inverse(ranking.launch(task, after[left], before[right], length, first_round))
    task.keep("segments", first=gap[left][sent] - first, length=length[sent])


@task(sends="steps")
def answer_steps(
    task: Task, questions: ShuffleInput, segments: ShuffleInput, places: ShuffleInput, width: int
) -> None:
    """Tell each edge its step and trail, and whether it is walked against the way it is listed."""
    is_real = np.flatnonzero(segments["length"])
    segment_at = np.zeros(width, np.int32)
    by_position = is_real[np.argsort(segments["first"][is_real])]
    segment_at[segments["first"][by_position]] = np.diff(by_position, prepend=0)
    asked = questions["place"]
    position = (asked >> 1) - task.number * width
    segment = np.cumsum(segment_at, dtype=np.int32)[position]
    place, along = places["place"][segment], position - segments["first"][segment]
    backwards = place & 1
    task.send_sorted(
        "steps",
        questions.bounds,
        step=(place >> 1) + (along ^ -backwards),
        trail=places["walk"][segment],
        backwards=backwards ^ (asked & 1),
    )
