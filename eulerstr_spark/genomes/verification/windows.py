"""Find the *windows* of a shard: all its substrings of one length, such as its k-mers.

A window is packed into *words* of up to 32 letters, so equal windows have equal words.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from eulerstr_spark.genomes.formats import BASES
from eulerstr_spark.runtime.exchange import ShuffleInput, Task

PASS_WORDS = 3 << 29
_WORD = 32
_ODD_FACTOR = np.int64(-0x61C8864680B583EB)

COUNT_SHIFT = 3
"""With counts, an item is a word: a code, and above it the count of the k-mer that ends there."""


class Windows(NamedTuple):
    """One entry for each position at which a window fits."""

    words: list[np.ndarray]
    """They spell the lesser of the window and its reverse complement."""
    way: np.ndarray
    """1 if the words are the window's own, -1 if they are not, and 0 if it makes no difference."""
    is_bases: np.ndarray


def read_shard(path: Path | None, with_counts: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the codes, and the count at each, which is 0 if the shard has none."""
    assert path is not None
    items: np.ndarray = np.fromfile(path, np.int64 if with_counts else np.int8)
    return (items & (1 << COUNT_SHIFT) - 1).astype(np.int8), items >> COUNT_SHIFT


def find_windows(codes: np.ndarray, length: int, forward_only: bool) -> Windows:
    count = max(len(codes) - length + 1, 0)
    breaks = np.append(0, np.cumsum(codes >= len(BASES)))
    is_bases = breaks[length:] == breaks[:count]
    bases = (codes & 3).view(np.uint8)
    words = _words(bases, length, count)
    if forward_only:
        return Windows(words, np.ones(count, np.int8), is_bases)
    mirrored = [word[::-1] for word in _words(3 - bases[::-1], length, count)]
    way = np.zeros(count, np.int8)
    for own, other in zip(words, mirrored, strict=True):
        way += (way == 0) * ((own < other).view(np.int8) - (own > other).view(np.int8))
    chosen = [np.where(way < 0, other, own) for own, other in zip(words, mirrored, strict=True)]
    return Windows(chosen, way, is_bases)


class WindowPass(NamedTuple):
    """A pass takes the windows in one range of hashes, which bounds the size of the work files."""

    number: int
    passes: int
    tasks: int

    def label(self, stage: str) -> str:
        return f"verify: {stage}" + f", pass {self.number + 1} of {self.passes}" * (self.passes > 1)

    def rows(self, found: Windows) -> np.ndarray:
        if self.passes == 1:
            return np.flatnonzero(found.is_bases)
        is_own = (_scrambled(found.words) >> 16 & 0xFFFF) * self.passes >> 16 == self.number
        return np.flatnonzero(found.is_bases & is_own)

    def send(self, task: Task, words: list[np.ndarray], **columns: np.ndarray) -> None:
        """Send equal windows to one task, on the channel ``windows``."""
        named = {f"word_{at}": word for at, word in enumerate(words)}
        task.send("windows", (_scrambled(words) >> 32) % self.tasks, **named, **columns)


def plan_passes(shards: int, shard_size: int, length: int) -> list[WindowPass]:
    """Divide the windows of so many shards among as few passes as their words allow."""
    passes = min(shards, -(-shards * shard_size * -(-length // _WORD) // PASS_WORDS))
    return [WindowPass(number, passes, -(-shards // passes)) for number in range(passes)]


def _scrambled(words: list[np.ndarray]) -> np.ndarray:
    scrambled = np.zeros(len(words[0]), np.int64)
    for word in words:
        scrambled = (scrambled ^ word ^ word >> 29) * _ODD_FACTOR
    return scrambled


def words_in(inputs: ShuffleInput, length: int) -> list[np.ndarray]:
    return [inputs[f"word_{at}"] for at in range(-(-length // _WORD))]


def group_equal(words: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return an order with equal windows side by side, and a flag on the first of each group."""
    order = np.argsort(words[0]) if len(words) == 1 else np.lexsort(words)
    is_first = np.arange(len(order)) == 0
    for word in words:
        is_first[1:] |= np.diff(word[order]) != 0
    return order, is_first


def spell_window(words: list[np.ndarray], row: int, length: int) -> str:
    sizes = [min(_WORD, length - first) for first in range(0, length, _WORD)]
    return "".join(
        BASES[int(word[row]) >> 2 * place & 3]
        for word, size in zip(words, sizes, strict=True)
        for place in reversed(range(size))
    )


def _words(bases: np.ndarray, length: int, count: int) -> list[np.ndarray]:
    if not count:
        return [np.zeros(0, np.int64) for _ in range(0, length, _WORD)]
    return [
        _packed(bases[first:], min(_WORD, length - first))[:count].astype(np.int64)
        for first in range(0, length, _WORD)
    ]


def _packed(bases: np.ndarray, length: int) -> np.ndarray:
    """Pack each window into an integer, from two of half its length and perhaps one letter."""
    if length == 1:
        return bases
    half = length // 2
    halves = _packed(bases, half).astype(np.min_scalar_type(4**length - 1), copy=False)
    both = halves[:-half] << 2 * half | halves[half:]
    return both[:-1] << 2 | bases[2 * half :] if length % 2 else both
