"""The result as it is written: strings of bases, and perhaps their counts in the headers."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import counted
from eulerstr_spark.genomes.formats import NEW_RECORD
from eulerstr_spark.genomes.source import SequenceSource
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import opened_as_text

_HEADER = -1  # in place of a count
_LINE_START, _IN_HEADER, _IN_COUNTS, _ELSEWHERE = range(4)
_TAG = int.from_bytes(b"ab:Z:")
_LINE_FEED, _SPACE, _NAME, _ZERO, _NINE = b"\n >09"
_MOST_COUNT = 10**17
_COUNT_SHIFT = 3
"""With counts, an item is a word: a code, and above it the count of the k-mer that ends there."""


class Strings:
    """Reads the result. Each string must be of bases, hold a k-mer, and have any counts in full."""

    def __init__(self, source: SequenceSource, shard_size: int) -> None:
        self.source, self._k, self._shard_size = source, source.options.k, shard_size
        self.count = 0
        self.before_shard: list[int] = []
        self._claimed = self._claimed_counts() if source.options.counts else None
        self._held = np.zeros(0, np.int64)

    def items(self) -> Iterator[np.ndarray]:
        """Stream the items of the result's shards."""
        read, last_start = 0, -self._k - 1
        for codes in self.source.codes():
            starts = read + np.flatnonzero(codes == NEW_RECORD)
            if len(others := read + np.flatnonzero(codes > NEW_RECORD)):
                number = self.count + int(np.searchsorted(starts, others[0])) - 1
                raise VerificationError(f"string {number:,} has a letter that is no base")
            self._require_long(np.diff(starts, prepend=last_start) - 1)
            yield self._with_counts(codes)
            read += len(codes)
            borders = np.arange(len(self.before_shard) * self._shard_size, read, self._shard_size)
            self.before_shard += (self.count + np.searchsorted(starts, borders)).tolist()
            self.count += len(starts)
            last_start = starts[-1] if len(starts) else last_start
        self._require_long(np.array([read - last_start - 1]))
        self._with_counts(np.array([NEW_RECORD]))  # No count may be left over.

    def _require_long(self, lengths: np.ndarray) -> None:
        """Refuse a string of fewer than k letters. ``lengths`` begins at the last one counted."""
        if len(short := np.flatnonzero(lengths < self._k)):
            letters = counted(int(lengths[short[0]]), "letter")
            raise VerificationError(
                f"string {self.count - 1 + short[0]:,} has {letters}, and so no {self._k}-mer"
            )

    def _with_counts(self, codes: np.ndarray) -> np.ndarray:
        if self._claimed is None:
            return codes
        while len(self._held) < len(codes):
            self._held = np.append(self._held, next(self._claimed, np.full(len(codes), _HEADER)))
        counts, self._held = np.split(self._held, [len(codes)])
        if len(astray := np.flatnonzero((counts == _HEADER) != (codes == NEW_RECORD))):
            number = self.count + np.count_nonzero(codes[: astray[0]] == NEW_RECORD) - 1
            raise VerificationError(
                f"string {max(number, 0):,} does not have one count for each {self._k}-mer "
                "after ab:Z: in its header"
            )
        return counts << _COUNT_SHIFT | codes

    def _claimed_counts(self) -> Iterator[np.ndarray]:
        """Stream an item for each code of the result, if the headers have the right number."""
        part, state = self.source.parts[0], np.array([_LINE_START, 0, -1])
        with opened_as_text(part.location, part.label, None, Notes()) as text:
            for data, _, _ in text.chunks():
                counts = np.zeros(len(data) + self._k * data.count(b">"), np.int64)
                yield counts[: _parse(np.frombuffer(data, np.uint8), self._k, state, counts)]


def read_shard(path: Path | None, with_counts: bool) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the codes, and any ``count`` at each."""
    assert path is not None
    items: np.ndarray = np.fromfile(path, np.int64 if with_counts else np.uint8)
    if not with_counts:
        return items, {}
    return (items & (1 << _COUNT_SHIFT) - 1).astype(np.uint8), {"count": items >> _COUNT_SHIFT}


@kernel
def _parse(text: np.ndarray, k: int, state: np.ndarray, counts: np.ndarray) -> int:
    """Write a mark for each header, skip k - 1 items, and write its counts. Return the items."""
    mode, recent, number, filled = state[0], state[1], state[2], 0
    for byte in text:
        if mode == _IN_COUNTS and _ZERO <= byte <= _NINE:
            number = min(10 * max(number, 0) + byte - _ZERO, _MOST_COUNT)
        elif mode == _IN_COUNTS:
            if number >= 0 and byte <= _SPACE:
                counts[filled], filled = number, filled + 1
            number, mode = -1, _IN_COUNTS if byte <= _SPACE else _ELSEWHERE
        elif mode == _IN_HEADER:
            recent = recent << 8 & (1 << 40) - 1 | byte
            mode = _IN_COUNTS if recent == _TAG else mode
        elif mode == _LINE_START and byte == _NAME:
            counts[filled], filled, mode = _HEADER, filled + k, _IN_HEADER
        elif byte > _SPACE:
            mode = _ELSEWHERE
        if byte == _LINE_FEED:
            mode = _LINE_START
    state[0], state[1], state[2] = mode, recent, number
    return filled
