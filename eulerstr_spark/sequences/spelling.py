"""Trails of stretches as FASTA, a batch of steps at a time, so that no string is held whole."""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.core.columns import REVERSED, TRAIL
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.io.formats.sequence_lines import BASES
from eulerstr_spark.sequences.packing import WORD_LETTERS
from eulerstr_spark.sequences.stretches import ADDED, HIGH, KMERS, LOW

_LETTERS = np.frombuffer(BASES.encode(), np.uint8)
_LINE_FEED, _HEADER, _ZERO = b"\n>0"
_HEADER_BYTES = 22


def write_fasta(steps: Iterator[pa.RecordBatch], sink: BinaryIO, k: int) -> None:
    """A record is named by its number from 0, and has its string on one line."""
    last_trail = -1
    for batch in filter(len, steps):
        trail, *columns = (to_int64(batch[name]) for name in (TRAIL, REVERSED, HIGH, LOW, ADDED))
        kmers = to_int64(batch[KMERS])
        text = np.empty(kmers.sum() + (trail[-1] - last_trail) * (k + _HEADER_BYTES), np.uint8)
        sink.write(text[: _spell(trail, last_trail, tuple(columns), kmers, k, text)].data)
        last_trail = int(trail[-1])
    if last_trail >= 0:
        sink.write(b"\n")


@kernel
def _spell(
    trails: np.ndarray,
    last_trail: int,
    columns: tuple[np.ndarray, ...],
    kmers: np.ndarray,
    k: int,
    text: np.ndarray,
) -> int:
    """Returns how much of ``text`` was filled. A step shares k - 1 letters with the one before."""
    is_reversed, high, low, added = columns
    codes, filled = np.empty(3 * WORD_LETTERS, np.int64), 0
    in_high = max(k - 1 - WORD_LETTERS, 0)
    for step, trail in enumerate(trails):
        length = k - 1 + kmers[step]
        _unpack(high[step], codes[:in_high])
        _unpack(low[step], codes[in_high : k - 1])
        _unpack(added[step], codes[k - 1 : length])
        shared = k - 1
        if trail != last_trail:
            filled, shared, last_trail = _header(trail, text, filled), 0, trail
        for at in range(shared, length):
            text[filled] = _LETTERS[3 - codes[length - 1 - at] if is_reversed[step] else codes[at]]
            filled += 1
    return filled


@kernel
def _unpack(word: int, codes: np.ndarray) -> None:
    for at in range(len(codes) - 1, -1, -1):
        codes[at], word = word & 3, word >> 2


@kernel
def _header(trail: int, text: np.ndarray, at: int) -> int:
    """Ends the record before, and returns where the letters begin."""
    if trail:
        text[at], at = _LINE_FEED, at + 1
    digits = 1
    while trail >= 10**digits:
        digits += 1
    text[at], text[at + digits + 1] = _HEADER, _LINE_FEED
    for digit in range(digits):
        text[at + digits - digit] = _ZERO + trail // 10**digit % 10
    return at + digits + 2
