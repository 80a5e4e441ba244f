"""Bring equal *windows* together: the substrings of one length, such as the k-mers.

A window's *core* is all but its first and last letter. Every window travels by itself, to the task
that the hash of its core names, and on the strand on which the core is less. It is packed into
*words*: the first has 30 letters of the core above the two outer ones, and each other has 32.
Hashes only find the place. Windows are equal if their words are.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.genomes.formats import BASES, NEW_RECORD
from eulerstr_spark.runtime.exchange import ShuffleInput, Task

PASS_WORDS = 3 << 29
_WORD, _RECENT, _AHEAD = 32, 1 << 14, 16

# A window's tag has a bit for a core that is its own reverse complement, and above it a count.
IS_PALINDROME, ONCE = 1, 2
_MOST_TAG = (1 << 15) - 1 - ONCE


class WindowPass(NamedTuple):
    """A pass takes the windows in one range of hashes, which bounds the size of the work files."""

    length: int
    forward_only: bool
    number: int
    passes: int
    tasks: int

    def label(self, stage: str) -> str:
        return f"verify: {stage}" + f", pass {self.number + 1} of {self.passes}" * (self.passes > 1)

    def send(self, task: Task, codes: np.ndarray, may_merge: bool, **labels: np.ndarray) -> None:
        """Send the windows on the channel ``windows``, each with the labels of its last letter."""
        sizes, all_shares = _word_sizes(self.length), self.passes * self.tasks
        names = [*(f"word_{at}" for at in range(len(sizes))), *labels]
        given = np.array([*labels.values()], np.int64).reshape(len(labels), len(codes))
        room = len(codes) * 9 // 8 // all_shares + 64
        columns = np.empty((len(names), self.tasks * room), np.int64)
        tags, done = np.empty(self.tasks * room, np.int16), 0
        rules = (self.forward_only, may_merge, self.number * self.tasks, all_shares)
        while done < len(codes):
            ends = np.arange(self.tasks) * room
            done = _deal_windows(codes, done, given, sizes, rules, columns, tags, ends)
            bounds = np.append(0, np.cumsum(ends - np.arange(self.tasks) * room))
            for column in (*columns, tags):
                _close_gaps(column, bounds)
            filled = dict(zip(names, columns[:, : bounds[-1]], strict=True))
            task.send_sorted("windows", bounds, **filled, tag=tags[: bounds[-1]])


def plan_passes(shards: int, shard_size: int, length: int, forward_only: bool) -> list[WindowPass]:
    """Divide the windows of so many shards among as few passes as their words allow."""
    passes = min(shards, -(-shards * shard_size * len(_word_sizes(length)) // PASS_WORDS))
    return [
        WindowPass(length, forward_only, number, passes, -(-shards // passes))
        for number in range(passes)
    ]


class Matches(NamedTuple):
    """What is equal among the windows that a task has received."""

    words: np.ndarray
    first: np.ndarray
    """For each row, the first that has the same window."""
    branching: np.ndarray
    """The rows whose window is not that of the first row with their core."""
    cores: np.ndarray
    """For each of those, that first row."""


def match_windows(length: int, *received: ShuffleInput) -> Matches:
    words = np.empty((len(_word_sizes(length)), sum(map(len, received))), np.int64)
    for at, word in enumerate(words):
        np.concatenate([rows[f"word_{at}"] for rows in received], out=word)
    branching = np.flatnonzero((first := _first_with_core(words)) < 0)
    cores = ~first[branching].astype(np.int64)
    with_outer_letters = (cores << 4 | words[0, branching] & 15) << 4
    first[branching] = branching[_first_with_core(with_outer_letters[np.newaxis])]
    return Matches(words, first, branching, cores)


def spell_window(words: np.ndarray, length: int) -> str:
    core = "".join(
        BASES[int(word) >> 2 * place + 4 * (at == 0) & 3]
        for at, (word, size) in enumerate(zip(words, _word_sizes(length), strict=True))
        for place in reversed(range(size))
    )
    return BASES[words[0] >> 2 & 3] + core + BASES[words[0] & 3]


def _word_sizes(length: int) -> tuple[int, ...]:
    """Return how many letters of the core each word has."""
    return tuple(min(_WORD, length - first) - 2 * (first == 0) for first in range(0, length, _WORD))


def _close_gaps(column: np.ndarray, bounds: np.ndarray) -> None:
    room = len(column) // (len(bounds) - 1)
    for task, (first, stop) in enumerate(pairwise(bounds.tolist())):
        column[first:stop] = column[task * room :][: stop - first]


def _first_with_core(words: np.ndarray) -> np.ndarray:
    first = np.empty(words.shape[1], np.int32)
    _find_first(words, np.zeros(1 << (3 * len(first) // 2).bit_length(), np.int32), first)
    return first


@kernel
def _deal_windows(
    codes: np.ndarray,
    start: int,
    labels: np.ndarray,
    sizes: tuple[int, ...],
    rules: tuple[bool, bool, int, int],
    columns: np.ndarray,
    tags: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Append each window to its task's rows, until one has no room. Returns where to go on.

    One that equals a recent one may merge with it, so that no frequent k-mer floods its task.
    """
    (forward_only, may_merge, lowest, all_shares), width = rules, len(sizes)
    length, room = sum(sizes) + 2, len(tags) // len(ends)
    # For each of the last positions: the 32 letters that end there, as read on either strand.
    forwards, backwards = np.zeros(256, np.uint64), np.zeros(256, np.uint64)
    words, recent = np.empty(width, np.int64), np.full((_RECENT, 2), -1, np.int32)
    forward = backward = np.uint64(0)
    bases = 0
    for at in range(start, len(codes)):
        code = np.int64(codes[np.uint64(at)])
        forwards[at & 255], backwards[at & 255] = forward, backward
        forward = forward << np.uint64(2) | np.uint64(code & 3)
        backward = backward >> np.uint64(2) | np.uint64(~code) << np.uint64(62)
        bases = bases + 1 if code < NEW_RECORD else 0
        if bases < length:
            continue
        way, hashed, done = np.int64(forward_only), np.uint64(0), 0
        for word in range(width):
            size = sizes[word]
            mask = np.uint64((1 << size << size) - 1)
            own = forwards[at - length + 2 + done + size & 255] & mask
            other = backwards[at - done & 255] >> np.uint64(64 - 2 * size & 63) & mask
            way += (way == 0) * (np.int64(own < other) - np.int64(own > other))
            lesser = own ^ (own ^ other) & np.uint64(way >> 1)
            words[word], hashed, done = lesser, mix(hashed ^ lesser), done + size
        share = np.uint64((np.int64(hashed >> np.uint64(32)) * all_shares >> 32) - lowest)
        if share >= np.uint64(len(ends)):
            continue
        left = np.int64(codes[np.uint64(at - length + 1)])
        outer, mirrored = left << 2 | code, (code << 2 | left) ^ 15
        outer ^= (outer ^ mirrored) & way >> 1
        words[0] = words[0] << 4 | (outer if way else min(outer, mirrored))
        slot, check = np.int64(hashed) + outer & _RECENT - 1, np.int32(hashed >> np.uint64(14))
        if recent[slot, 0] == check and may_merge:
            earlier = recent[slot, 1]
            is_equal = earlier >= 0 and tags[earlier] <= _MOST_TAG
            for word in range(width):
                is_equal = is_equal and columns[word, earlier] == words[word]
            if is_equal:
                tags[earlier] += ONCE
                continue
        if ends[share] == (np.int64(share) + 1) * room:
            return at - length + 1
        row = np.uint64(ends[share])
        recent[slot, 0], recent[slot, 1], tags[row] = check, row, ONCE + IS_PALINDROME * (way == 0)
        for word in range(width):
            columns[word, row] = words[word]
        for label in range(len(labels)):
            columns[width + label, row] = labels[label, np.uint64(at)]
        prefetch(columns, ends[share] + _AHEAD)
        ends[share] += 1
    return len(codes)


@kernel
def _find_first(words: np.ndarray, slots: np.ndarray, first: np.ndarray) -> None:
    """Find the first row with each core, and flip its bits where the outer letters differ.

    A slot of the hash table holds a row plus 1, or 0 if it is free.
    """
    mask, last = len(slots) - 1, len(first) - 1
    for row in range(len(first)):
        hashed, word = mix(words[0, row] >> 4), 1
        while word < len(words):
            hashed, word = mix(hashed ^ np.uint64(words[np.uint64(word), row])), word + 1
        first[row] = np.int64(hashed) & mask
    for row in range(len(first)):
        prefetch(slots, first[np.uint64(min(row + 3 * _AHEAD, last))])
        prefetch(words, slots[np.uint64(first[np.uint64(min(row + _AHEAD, last))])] - 1)
        slot = np.int64(first[row])
        while True:
            held = slots[np.uint64(slot)] - 1
            held += held >> 63 & row + 1  # In a free slot, the row meets itself.
            unlike = words[0, np.uint64(held)] ^ words[0, row]
            difference, word = unlike >> 4, 1
            while word < len(words) and not difference:
                difference = words[word, np.uint64(held)] ^ words[word, row]
                word += 1
            if not difference:
                break
            slot = slot + 1 & mask
        slots[np.uint64(slot)], first[row] = held + 1, ~held if unlike else held
