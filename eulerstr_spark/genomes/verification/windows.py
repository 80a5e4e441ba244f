"""Bring equal *windows* together: the substrings of one length, such as the k-mers.

Every window travels by itself, to the task that its hash names. It is packed into *words* of up to
32 letters, which spell the lesser of it and its reverse complement. Hashes only find the place:
windows are equal if their words are.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.genomes.formats import BASES, NEW_RECORD
from eulerstr_spark.runtime.exchange import ShuffleInput, Task

PASS_WORDS = 3 << 29
_WORD, _RECENT, _AHEAD = 32, 1 << 14, 16

LABEL_SHIFT = 2
"""A window's *tag* has its label above so many bits. Those are 2 if the words are its own, 0 if
they are the other strand's, and 1 if it is a palindrome. A tag of -n stands for n equal windows."""


class WindowPass(NamedTuple):
    """A pass takes the windows in one range of hashes, which bounds the size of the work files."""

    length: int
    forward_only: bool
    number: int
    passes: int
    tasks: int

    def label(self, stage: str) -> str:
        return f"verify: {stage}" + f", pass {self.number + 1} of {self.passes}" * (self.passes > 1)

    def send(self, task: Task, codes: np.ndarray, labels: np.ndarray, may_merge: bool) -> None:
        """Send the windows on the channel ``windows``, each with the label of its last letter."""
        sizes = _word_sizes(self.length)
        found, to = np.empty((len(sizes) + 1, len(codes)), np.int64), np.empty(len(codes), np.int32)
        shares = (self.number * self.tasks, self.tasks, self.passes * self.tasks)
        count = _list_windows(codes, labels, sizes, self.forward_only, may_merge, shares, found, to)
        dealt, bounds = np.empty((len(found), count), np.int64), np.zeros(self.tasks + 2, np.int64)
        _deal(found, to[:count], dealt, bounds)
        del found, to
        words = {f"word_{at}": word for at, word in enumerate(dealt[:-1])}
        task.send_sorted("windows", bounds[:-1], **words, tag=dealt[-1])


def plan_passes(shards: int, shard_size: int, length: int, forward_only: bool) -> list[WindowPass]:
    """Divide the windows of so many shards among as few passes as their words allow."""
    passes = min(shards, -(-shards * shard_size * len(_word_sizes(length)) // PASS_WORDS))
    return [
        WindowPass(length, forward_only, number, passes, -(-shards // passes))
        for number in range(passes)
    ]


def match_windows(length: int, *received: ShuffleInput) -> tuple[np.ndarray, np.ndarray]:
    """Return the words of these windows, end to end, and the first row that equals each one."""
    words = np.empty((len(_word_sizes(length)), sum(map(len, received))), np.int64)
    for at, word in enumerate(words):
        np.concatenate([rows[f"word_{at}"] for rows in received], out=word)
    first = np.empty(words.shape[1], np.int64)
    _find_first(words, np.full(2 << len(first).bit_length(), -1, np.int32), first)
    return words, first


def spell_window(words: np.ndarray, length: int) -> str:
    return "".join(
        BASES[int(word) >> 2 * place & 3]
        for word, size in zip(words, _word_sizes(length), strict=True)
        for place in reversed(range(size))
    )


def _word_sizes(length: int) -> tuple[int, ...]:
    return tuple(min(_WORD, length - first) for first in range(0, length, _WORD))


@kernel
def _list_windows(
    codes: np.ndarray,
    labels: np.ndarray,
    sizes: tuple[int, ...],
    forward_only: bool,
    may_merge: bool,
    shares: tuple[int, int, int],
    found: np.ndarray,
    to: np.ndarray,
) -> int:
    """Write the words, the tag and the task of each window of this pass, and count the windows.

    One that equals a recent one may merge with it, so that no frequent k-mer floods its task.
    """
    (lowest, tasks, all_shares), width = shares, len(sizes)
    length = _WORD * (width - 1) + sizes[-1]
    # For each of the last positions: the 32 letters that end there, as read on either strand.
    forwards, backwards = np.zeros(256, np.uint64), np.zeros(256, np.uint64)
    recent = np.full((_RECENT, 2), -1, np.int64)
    forward = backward = np.uint64(0)
    count = bases = 0
    for at in range(len(codes)):
        base = np.uint64(codes[at] & 3)
        forward = forward << np.uint64(2) | base
        backward = backward >> np.uint64(2) | ~base << np.uint64(62)
        forwards[at & 255], backwards[at & 255] = forward, backward
        bases = bases + 1 if codes[at] < NEW_RECORD else 0
        if bases < length:
            continue
        row, way, hashed = np.uint64(count), np.int64(forward_only), np.uint64(0)
        for word in range(width):
            unused, last = np.uint64(64 - 2 * sizes[word]), at - length + _WORD * word + sizes[word]
            own = forwards[last & 255] << unused >> unused
            other = backwards[at - _WORD * word & 255] >> unused
            way += (way == 0) * (np.int64(own < other) - np.int64(own > other))
            lesser = own ^ (own ^ other) & np.uint64(way >> 1)
            found[word, row], hashed = lesser, mix(hashed ^ lesser)
        share = (np.int64(hashed >> np.uint64(32)) * all_shares >> 32) - lowest
        is_own, slot = np.uint64(share) < np.uint64(tasks), np.int64(hashed) & _RECENT - 1
        if recent[slot, 0] == np.int64(hashed) and may_merge and is_own:
            earlier = recent[slot, 1]
            is_equal = 0 <= earlier < count
            for word in range(width):
                is_equal = is_equal and found[word, earlier] == found[word, row]
            if is_equal:
                found[width, earlier] = min(found[width, earlier], -1) - 1
                continue
        recent[slot, 0], recent[slot, 1] = np.int64(hashed), count
        found[width, row], to[row] = labels[at] << LABEL_SHIFT | way + 1, share
        count += is_own
    return count


@kernel
def _deal(found: np.ndarray, to: np.ndarray, dealt: np.ndarray, bounds: np.ndarray) -> None:
    """Sort by task. Those of task t come to lie between ``bounds[t]`` and ``bounds[t + 1]``."""
    for task in to:
        bounds[np.uint64(task + 2)] += 1
    for task in range(2, len(bounds)):
        bounds[task] += bounds[task - 1]
    for row in range(len(to)):
        place = np.uint64(bounds[np.uint64(to[row] + 1)])
        bounds[np.uint64(to[row] + 1)] += 1
        for column in range(len(found)):
            dealt[column, place] = found[column, row]
            prefetch(dealt, column * len(to) + np.int64(place) + _AHEAD)


@kernel
def _find_first(words: np.ndarray, slots: np.ndarray, first: np.ndarray) -> None:
    """Fill ``first`` from a hash table, whose slots hold a row or -1."""
    mask, last = len(slots) - 1, len(first) - 1
    for row in range(len(first)):
        hashed = mix(words[0, row])
        for word in range(1, len(words)):
            hashed = mix(hashed ^ np.uint64(words[word, row]))
        first[row] = np.int64(hashed) & mask
    for row in range(len(first)):
        prefetch(slots, first[np.uint64(min(row + 3 * _AHEAD, last))])
        prefetch(words, slots[np.uint64(first[np.uint64(min(row + _AHEAD, last))])])
        slot = first[row]
        while True:
            held = np.int64(slots[np.uint64(slot)])
            held += held >> 63 & row + 1  # In a free slot, the row meets itself.
            difference = words[0, np.uint64(held)] ^ words[0, row]
            for word in range(1, len(words)):
                difference |= words[word, np.uint64(held)] ^ words[word, row]
            if not difference:
                break
            slot = slot + 1 & mask
        slots[np.uint64(slot)] = first[row] = held
