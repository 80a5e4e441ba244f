"""Finding and grouping equal ids, in one task and across tasks."""

from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import first_true, text_buffers, to_int64
from eulerstr_spark.core.jit import kernel, mix, prefetch

Ids: TypeAlias = np.ndarray | pa.Array
"""Vertex ids, as int64 or as Arrow's large strings or large binaries."""

_AHEAD, _KEYS_PER_RECENT = 16, 128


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


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the index at which each distinct key first occurs, and each key's number among
    those."""
    slots = np.zeros(3 * len(keys) // 2 + 1, np.int32)
    number, firsts, known = (np.empty(len(keys), np.int64) for _ in range(3))
    return firsts[: _number_keys(keys, slots, known, firsts, number)], number


def nearly_distinct(keys: np.ndarray, salt: int) -> tuple[np.ndarray, np.ndarray]:
    """Do as ``distinct``, but remember only recent keys, in a table that stays in the cache.

    A key that has been forgotten gets another number. On average that happens to no key more than
    about ``_KEYS_PER_RECENT`` times. Which keys displace each other depends on the ``salt``.
    """
    recent = np.full((max(len(keys) // _KEYS_PER_RECENT, 1 << 12), 2), -1)
    number, firsts = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    return firsts[: _number_recent_keys(keys, salt, recent, firsts, number)], number


def counting_sort(keys: np.ndarray, groups: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Sort rows by a small key, stably. Those of key k are ``order[bounds[k] : bounds[k + 1]]``.

    Returns the order, and the bounds of at least so many groups.
    """
    rows, bounds = sorted_rows(keys, groups)
    return inverse(rows), bounds


def sorted_rows(keys: np.ndarray, groups: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the row to which ``counting_sort`` moves each key, and the groups' bounds."""
    keys = np.ascontiguousarray(keys, np.int64)
    bounds = np.append(0, np.cumsum(np.bincount(keys, minlength=groups)))
    _deal(keys, bounds.copy(), rows := np.empty(len(keys), np.int64))
    return rows, bounds


def inverse(permutation: np.ndarray) -> np.ndarray:
    inverted = np.empty(len(permutation), np.int64)
    inverted[permutation] = np.arange(len(permutation))
    return inverted


@kernel
def _deal(keys: np.ndarray, free: np.ndarray, rows: np.ndarray) -> None:
    for at, key in enumerate(keys):
        rows[at] = free[np.uint64(key)]
        free[np.uint64(key)] += 1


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
def _number_keys(
    keys: np.ndarray, slots: np.ndarray, known: np.ndarray, firsts: np.ndarray, number: np.ndarray
) -> int:
    """Number the keys by a hash table with linear probing, whose slots hold a number plus one.

    Homes come from a hash's high half, since all of a task's keys are alike in the low one.
    """
    for at in range(len(keys)):
        number[at] = share_of(mix(keys[at]) >> np.uint64(32), len(slots))
    found, last = 0, len(keys) - 1
    for at in range(len(keys)):
        prefetch(slots, number[np.uint64(min(at + 3 * _AHEAD, last))])
        soon = number[np.uint64(min(at + _AHEAD, last))]
        prefetch(known, slots[np.uint64(soon)] - 1)
        slot, known[np.uint64(found)], firsts[np.uint64(found)] = number[at], keys[at], at
        while True:
            held = np.int64(slots[np.uint64(slot)]) - 1
            held += (held >> 63) & (found + 1)  # An empty slot matches, with no branch.
            if known[np.uint64(held)] == keys[at]:
                break
            slot = slot + 1 if slot + 1 < len(slots) else 0
        slots[np.uint64(slot)], number[at] = held + 1, held
        found += held == found
    return found


@kernel
def _number_recent_keys(
    keys: np.ndarray, salt: int, recent: np.ndarray, firsts: np.ndarray, number: np.ndarray
) -> int:
    """Number the keys by a table of (key, number), in which each displaces the one before it."""
    for at in range(len(keys)):
        number[at] = share_of(mix(np.uint64(keys[at]) + mix(salt)), len(recent))
    found = 0
    for at, key in enumerate(keys):
        slot, firsts[np.uint64(found)] = np.uint64(number[at]), at
        is_new = (recent[slot, 0] != key) | (recent[slot, 1] < 0)
        number[at] = found if is_new else recent[slot, 1]
        recent[slot, 0], recent[slot, 1] = key, number[at]
        found += is_new
    return found
