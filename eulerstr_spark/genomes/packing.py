"""Letters in words of 64 bits: two bits for each, with the first letter in the lowest."""

from typing import Any, TypeAlias

import numpy as np

from eulerstr_spark.core.jit import kernel

Word: TypeAlias = Any
"""An int64, which in a kernel is the same as an int."""
WORD_LETTERS = 32

_ALL = np.uint64(2**64 - 1)
_ONE = np.uint64(1)
_HALVES = tuple(np.uint64((2**64 - 1) // (2**bits + 1)) for bits in (2, 4, 8, 16, 32))
_GATHERING = np.uint32(1 << 24 | 1 << 18 | 1 << 12 | 1 << 6)


def words_for(letters: int) -> int:
    return -(-letters // WORD_LETTERS)


def packed(codes: np.ndarray) -> np.ndarray:
    """Pack codes, with a spare word at the end for ``letters_at``. A break becomes some base."""
    bases = np.zeros((words_for(len(codes)) + 1) * WORD_LETTERS, np.uint8)
    np.bitwise_and(codes, 3, out=bases[: len(codes)])
    fours = bases.view("<u4")
    fours *= _GATHERING  # This adds up the four codes, each in its place, in the top byte.
    fours >>= 24
    return fours.astype(np.uint8).view("<i8")


@kernel
def letters_at(words: np.ndarray, first: int, size: int) -> Word:
    """Return from 1 to 32 letters as one word. It reads the word after that of ``first`` too."""
    at, shift = np.uint64(first >> 5), np.uint64(2 * (first & 31))
    low = np.uint64(words[at]) >> shift
    high = np.uint64(words[at + _ONE]) << _ONE << np.uint64(63) - shift
    return np.int64((low | high) & _ALL >> np.uint64(64 - 2 * size))


@kernel
def reverse_complement(word: Word, size: int) -> Word:
    bits = ~np.uint64(word)
    for level in range(5):  # Swap neighbouring letters, then pairs of them, and so on.
        shift, mask = np.uint64(2 << level), _HALVES[level]
        bits = bits >> shift & mask | (bits & mask) << shift
    return np.int64(bits >> np.uint64(64 - 2 * size))


@kernel
def write_name(
    words: np.ndarray, first: int, length: int, forward_only: bool, names: np.ndarray, at: int
) -> int:
    """Write the lesser of so many letters and their reverse complement, from ``names[at]`` on.

    Returns their *strand*: 1 if the name is the letters, -1 if not, and 0 for a palindrome.
    """
    strand, done = 1 if forward_only else 0, 0
    while done < length:
        size = min(WORD_LETTERS, length - done)
        own = letters_at(words, first + done, size)
        other = reverse_complement(letters_at(words, first + length - done - size, size), size)
        strand = strand if strand else (own < other) - (own > other)
        names[np.uint64(at)] = other if strand < 0 else own
        done, at = done + WORD_LETTERS, at + 1
    return strand
