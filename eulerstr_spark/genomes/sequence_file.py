"""A FASTA, FASTQ or GFA file, or a range of its bytes, as blocks of codes."""

import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.genomes import sequence_lines as lines
from eulerstr_spark.genomes.sequence_lines import NEW_RECORD, NO_BASE, UNKNOWN_BASE
from eulerstr_spark.readers.text.slices import TextSlice
from eulerstr_spark.readers.text.text_file import TextFile

# One group for each format, in the order of their numbers.
_OPENING = re.compile(rb"(?:[;#].*\s*)*+(>|\Z)|(@)|(?:#.*\s*)*+([HSLJCPWEFGOU]\t)")
_FASTQ_RECORD = re.compile(rb"\n@.*\n.*\n\+")
_SEARCHED_BYTES = (1 << 14, 1 << 23)
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC", re.DOTALL)
_BGZF_END = b"BC\x02\x00\x1b\x00\x03" + bytes(9)


class SequenceFile:
    def __init__(self, text: TextFile) -> None:
        self._text, self._format = text, _format_of(text)
        self.counts: Counter[str] = Counter()
        """The ``records``, ``letters``, ``other_letters`` and ``strange_letters`` read so far."""

    @property
    def can_be_split(self) -> bool:
        """Whether it is plain, and does not begin with a whole chromosome on one line."""
        return self._text.can_be_sliced and next(self._text.chunks()).line_feeds > 1

    def codes(self, span: tuple[int, int] | None = None) -> Iterator[np.ndarray]:
        """Stream the letters, without names and qualities. A record may take many blocks.

        With a range of bytes, read the lines that begin in it, or in FASTQ the records. Where those
        begin is a guess, but a wrong one makes the range before it fail.
        """
        text, state, line = self._text, lines.new_state(), 1
        if span is not None:
            text = TextSlice(text, *map(self._record_start, span))
            state[lines.IN_RECORD] = self._format == lines.FASTA and span[0] > 0
        for data, line, line_feeds in text.chunks():
            data = _as_ascii(data)
            codes, tally = np.empty(len(data), np.uint8), np.zeros(NO_BASE + 1, np.int64)
            given = np.frombuffer(data, np.uint8)
            read, filled = lines.scan(given, self._format, state, codes, tally)
            if fault := state[lines.FAULT]:
                raise text.error(line + data.count(b"\n", 0, read), lines.FAULTS[fault])
            self._count(filled, tally.tolist())
            line += line_feeds
            yield codes[:filled]
        if self._format == lines.FASTQ and (state[lines.IN_RECORD] or state[lines.OWED]):
            raise text.error(line, lines.FAULTS[lines.BAD_FASTQ])
        if state[lines.OWED]:
            raise text.error(line, lines.FAULTS[lines.BAD_GFA])

    def _record_start(self, at: int) -> int:
        if self._format != lines.FASTQ or not at:
            return at
        with self._text.path.open("rb") as file:
            for size in _SEARCHED_BYTES:
                file.seek(at - 1)
                if found := _FASTQ_RECORD.search(ahead := file.read(size)):
                    return at + found.start()
                if len(ahead) < size:
                    return file.tell()
        raise InputError(f"{self._text.label}: no record of four lines begins near byte {at:,}")

    def _count(self, codes: int, tally: list[int]) -> None:
        self.counts.update(
            records=tally[NEW_RECORD],
            letters=codes - tally[NEW_RECORD],
            other_letters=tally[UNKNOWN_BASE] + tally[NO_BASE],
            strange_letters=tally[NO_BASE],
        )
        letters, others = self.counts["letters"], self.counts["other_letters"]
        if 2 * others > letters and 10 * self.counts["strange_letters"] > letters:
            raise InputError(
                f"{self._text.label}: this looks like protein, and only DNA and RNA are read: "
                f"{others / letters:.0%} of its letters are not A, C, G, T or U"
            )


def _format_of(text: TextFile) -> int:
    if text.is_archive:
        raise InputError(f"{text.label}: this is a zip or tar archive: unpack it first")
    if text.magic.startswith((b"BAM\x01", b"CRAM")) or re.match(rb"@(HD|SQ)\t", text.magic):
        raise InputError(f"{text.label}: this is SAM, BAM or CRAM: `samtools fasta` converts it")
    _require_last_block(text)
    if (opening := _OPENING.match(text.start)) is None or opening.lastindex is None:
        line = text.start.partition(b"\n")[0][:30].decode(errors="replace")
        raise InputError(
            f"{text.label}: this is not FASTA, FASTQ or GFA: it begins with {line!r}. "
            "If it lists files, give it as --input-list."
        )
    return opening.lastindex - 1


def _require_last_block(text: TextFile) -> None:
    """Refuse a bgzip file without its last block, although it is still valid gzip."""
    with text.path.open("rb") as file:
        if _BGZF_START.match(file.read(len(_BGZF_END))):
            file.seek(-len(_BGZF_END), io.SEEK_END)
            if file.read() != _BGZF_END:
                raise InputError(f"{text.label}: the file is truncated: bgzip's end is missing")


def _as_ascii(data: bytes) -> bytes:
    return data if data.isascii() else data.decode().replace("\xa0", " ").encode("ascii", "replace")
