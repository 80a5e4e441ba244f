"""Choose one occurrence of each k-mer, by asking the owner of each vertex.

A vertex has eight *slots* for the halves of k-mers: a letter before it, or a letter after it. A
*visit* is an occurrence of the vertex, with the slot by which the input arrives and the slot by
which it leaves. Owners count the slots in the input's order, so both ends of a k-mer agree on the
occurrence with which its count reaches ``min_count``. That one is chosen.
"""

import numpy as np

from eulerstr_spark.core.hashing import earliest, owners
from eulerstr_spark.core.jit import kernel, mix
from eulerstr_spark.core.options import SequenceOptions
from eulerstr_spark.io.sources.sequences import read_piece
from eulerstr_spark.runtime.exchange import ShuffleInput, Task, task
from eulerstr_spark.sequences.packing import BACKWARD, FORWARD, NO_VERTEX, vertices_of

# The bits of a verdict on a visit: the k-mer that begins here is chosen; the vertex has one
# k-mer on each side.
CHOSEN, PLAIN = 1, 2

_AFTER, _NO_SLOT, _SLOTS = 4, 8, 9
_RECENT_VISITS = 1 << 12


@task(sends="visits", keeps="codes positions")
def send_visits(task: Task, options: SequenceOptions, tasks: int) -> None:
    codes = read_piece(task.file)
    high, low, strand = vertices_of(codes, options.k, options.forward_only)
    name = low ^ high * 0x9E3779B1 if len(high) else low
    position, slots = _visits(codes, high, low, strand, options.k, options.min_count)
    words = {"low": low[position]} | ({"high": high[position]} if len(high) else {})
    order = task.send("visits", owners(name[position], tasks), slots=slots, **words)
    task.keep("codes", code=codes)
    task.keep("positions", position=position[order])


@task(sends="verdicts")
def judge_visits(task: Task, visits: ShuffleInput, min_count: int) -> None:
    vertex = earliest(visits["low"])
    if "high" in visits.columns:
        vertex = earliest(vertex * len(vertex) + earliest(visits["high"]))
    counts = np.zeros((len(vertex), _NO_SLOT), np.min_scalar_type(min_count))
    verdict = _verdicts(vertex, visits["slots"], counts, min_count)
    task.send_sorted("verdicts", visits.bounds, verdict=verdict)


@kernel
def _visits(
    codes: np.ndarray, high: np.ndarray, low: np.ndarray, strand: np.ndarray, k: int, enough: int
) -> tuple[np.ndarray, np.ndarray]:
    """The visits' positions, and their two slots.

    A visit that was sent often enough of late can change nothing, and is left out. So a run of
    one letter, or an adapter in every read, is no burden to its owner.
    """
    position, slots = np.empty(len(low), np.int32), np.empty(len(low), np.int8)
    recent, count = np.full((_RECENT_VISITS, 4), -1, np.int64), 0
    for at in range(len(low)):
        if strand[at] == NO_VERTEX:
            continue
        arriving = leaving = _NO_SLOT
        upper = high[at] if len(high) else 0
        if at > 0 and strand[at - 1] != NO_VERTEX:
            # A k-mer that is its own reverse complement has both halves in one slot: count one.
            is_loop = low[at - 1] == low[at] and (not len(high) or high[at - 1] == upper)
            if not is_loop or strand[at - 1] == strand[at]:
                arriving = _arrival(codes[at - 1], strand[at] == FORWARD)
        if at + 1 < len(low) and strand[at + 1] != NO_VERTEX:
            leaving = _arrival(3 - codes[at + k - 1], strand[at] == BACKWARD)
        both = arriving * _SLOTS + leaving
        row = mix(low[at] + both) & np.uint64(_RECENT_VISITS - 1)
        if recent[row, 0] != low[at] or recent[row, 1] != upper or recent[row, 2] != both:
            recent[row, 0], recent[row, 1], recent[row, 2], recent[row, 3] = low[at], upper, both, 0
        if recent[row, 3] < enough:
            recent[row, 3] += 1
            position[count], slots[count] = at, both
            count += 1
    return position[:count], slots[:count]


@kernel
def _arrival(code: int, is_forward: bool) -> int:
    """The slot of a letter before a (k-1)-mer. On the other strand its complement comes after."""
    return np.int64(code) if is_forward else _AFTER + 3 - code  # type: ignore[return-value]


@kernel
def _verdicts(vertex: np.ndarray, slots: np.ndarray, counts: np.ndarray, enough: int) -> np.ndarray:
    verdict, reached = np.zeros(len(vertex), np.int8), np.zeros(len(vertex), np.int8)
    for visit in range(len(vertex)):
        at = vertex[visit]
        for is_leaving, slot in enumerate(divmod(slots[visit], _SLOTS)):
            if slot != _NO_SLOT and counts[at, slot] < enough:
                counts[at, slot] += 1
                if counts[at, slot] == enough:
                    reached[at] += 8 if slot >= _AFTER else 1
                    verdict[visit] |= CHOSEN * is_leaving
    for visit in range(len(vertex)):
        verdict[visit] |= PLAIN * (reached[vertex[visit]] == 8 + 1)
    return verdict
