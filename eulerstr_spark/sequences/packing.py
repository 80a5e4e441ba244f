"""A (k-1)-mer as two words: its last 31 letters in ``low``, and any before those in ``high``.

A letter takes two bits. Of a (k-1)-mer and its reverse complement, the smaller names the vertex.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel

WORD_LETTERS = 31

# How a (k-1)-mer of the input lies to its vertex.
FORWARD, BACKWARD, PALINDROME, NO_VERTEX = range(4)


class Vertices(NamedTuple):
    """For each position of a piece, the vertex that begins there."""

    high: np.ndarray
    """Empty if one word is enough."""
    low: np.ndarray
    strand: np.ndarray


def vertices_of(codes: np.ndarray, k: int, forward_only: bool) -> Vertices:
    count = max(len(codes) - k + 2, 0)
    high = np.empty(count * (k - 1 > WORD_LETTERS), np.int64)
    vertices = Vertices(high, np.empty(count, np.int64), np.empty(count, np.int8))
    _roll(codes, k - 1, forward_only, *vertices)
    return vertices


@kernel
def packed(codes: np.ndarray, firsts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """Ranges of at most a word's letters, each with its last letter in the lowest bits."""
    words = np.zeros(len(firsts), np.int64)
    for row in range(len(firsts)):
        for at in range(firsts[row], stops[row]):
            words[row] = words[row] << 2 | codes[at]
    return words


@kernel
def _roll(
    codes: np.ndarray,
    length: int,
    forward_only: bool,
    highs: np.ndarray,
    lows: np.ndarray,
    strands: np.ndarray,
) -> None:
    low_bits = 2 * min(length, WORD_LETTERS)
    high_bits = 2 * length - low_bits
    high = low = back_high = back_low = bases = 0
    for last in range(len(codes)):
        code = int(codes[last])
        bases = bases + 1 if code < 4 else 0
        code &= 3
        entering = 3 - code
        if high_bits:
            high = (high << 2 | low >> low_bits - 2) & (1 << high_bits) - 1
            back_high, entering = back_high >> 2 | entering << high_bits - 2, back_high & 3
        low = (low << 2 | code) & (1 << low_bits) - 1
        back_low = back_low >> 2 | entering << low_bits - 2
        first = last + 1 - length
        if first >= 0:
            is_level = (back_high == high) & (not forward_only)
            is_back = (back_high < high) & (not forward_only) | is_level & (back_low < low)
            strand = BACKWARD * is_back + PALINDROME * (is_level & (back_low == low))
            strands[first] = strand if bases >= length else NO_VERTEX
            lows[first] = back_low if is_back else low
            if high_bits:
                highs[first] = back_high if is_back else high
