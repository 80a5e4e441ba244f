"""Finding and grouping equal ids, in one task and across tasks."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import first_true, text_buffers, to_int64
from eulerstr_spark.core.jit import kernel, mix, prefetch

Ids: TypeAlias = np.ndarray | pa.Array
"""Vertex ids, as int64 or as Arrow's large strings or large binaries."""

_AHEAD = 12


def as_keys(ids: Ids) -> np.ndarray:
    """Return numbers that are equal where the ids are. They mean nothing to another task."""
    return ids if isinstance(ids, np.ndarray) else to_int64(ids.dictionary_encode().indices).copy()


def owners(ids: Ids, tasks: int) -> np.ndarray:
    """Return, for each id, the task that owns it."""
    if not isinstance(ids, np.ndarray):
        ids = hash_texts(*text_buffers(ids, np.int64))
    return _owners(ids, tasks)


def index_of(typed: int | str, ids: Ids) -> int | None:
    """Return the first index of an id, which may be spelled as text, as on a command line."""
    spelled = str(typed)
    if not isinstance(ids, np.ndarray):
        return row if (row := pc.index(ids, spelled).as_py()) >= 0 else None
    is_number = spelled.removeprefix("-").isdecimal() and str(int(spelled)) == spelled
    return first_true(ids == int(spelled)) if is_number else None


def earliest(keys: np.ndarray) -> np.ndarray:
    """Return, for each key, the index at which it first occurs."""
    slots = np.zeros(1 << (3 * len(keys) // 2).bit_length(), np.int32)
    first = np.empty(len(keys), np.int64)
    _find_earliest(keys, slots, first)
    return first


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index at which each distinct key first occurs, and each key's number among
    those."""
    number = earliest(keys)
    return _number_firsts(number), number


def counting_sort(keys: np.ndarray, groups: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Sort rows by a small key, stably. Those of key k are ``order[bounds[k] : bounds[k + 1]]``.

    Returns the order, and the bounds of at least so many groups.
    """
    keys = np.ascontiguousarray(keys, np.int64)
    bounds = np.append(0, np.cumsum(np.bincount(keys, minlength=groups)))
    _deal(keys, bounds.copy(), order := np.empty(len(keys), np.int64))
    return order, bounds


@kernel
def _deal(keys: np.ndarray, free: np.ndarray, order: np.ndarray) -> None:
    for row, key in enumerate(keys):
        order[free[key]] = row
        free[key] += 1


@kernel
def share_of(bits: np.uint64, tasks: int) -> np.int64:
    """Map the low half of a hash to one of so many tasks."""
    return np.int64((bits & np.uint64(0xFFFFFFFF)) * np.uint64(tasks) >> np.uint64(32))


@kernel
def hash_texts(offsets: np.ndarray, data: np.ndarray) -> np.ndarray:
    hashes = np.empty(max(len(offsets) - 1, 0), np.int64)
    for row in range(len(hashes)):
        state = np.uint64(0xCBF29CE484222325)  # FNV-1a
        for at in range(offsets[row], offsets[row + 1]):
            state = (state ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[row] = mix(state)
    return hashes


@kernel
def _owners(keys: np.ndarray, tasks: int) -> np.ndarray:
    to = np.empty(len(keys), np.int64)
    for at, key in enumerate(keys):
        to[at] = share_of(mix(key), tasks)
    return to


@kernel
def _find_earliest(keys: np.ndarray, slots: np.ndarray, first: np.ndarray) -> None:
    """Fill ``first`` from a hash table with linear probing, whose slots hold an index plus one.

    Homes come from a hash's high half, since all of a task's keys are alike in the low one.
    """
    mask = len(slots) - 1
    for at in range(len(keys)):
        first[at] = np.int64(mix(keys[at]) >> np.uint64(32)) & mask
    last = len(keys) - 1
    for at in range(len(keys)):
        prefetch(slots, first[min(at + 4 * _AHEAD, last)])
        soon = first[min(at + _AHEAD, last)]
        prefetch(keys, slots[soon] - 1)
        prefetch(keys, slots[(soon + 1) & mask] - 1)
        slot = first[at]
        while True:
            held = np.int64(slots[np.uint64(slot)]) - 1
            held += (held >> 63) & (at + 1)  # An empty slot matches, with no branch to mispredict.
            if keys[np.uint64(held)] == keys[at]:
                break
            slot = (slot + 1) & mask
        slots[np.uint64(slot)], first[at] = held + 1, held


@kernel
def _number_firsts(first: np.ndarray) -> np.ndarray:
    """Return the indexes of first occurrences, and replace each entry by its number among them."""
    firsts, found = np.empty(len(first), np.int64), 0
    for at in range(len(first)):
        prefetch(first, first[min(at + _AHEAD, len(first) - 1)])
        earlier, first[at], firsts[found] = first[at], found, at
        first[at] = first[earlier]
        found += earlier == at
    return firsts[:found]
