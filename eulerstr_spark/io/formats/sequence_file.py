"""A FASTA, FASTQ or GFA file, or a range of its bytes, as blocks of codes."""

import io
import re
from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.io.formats import sequence_lines as lines
from eulerstr_spark.io.formats.sequence_lines import NEW_RECORD, NO_BASE, UNKNOWN_BASE
from eulerstr_spark.io.text.text_file import TextFile

# One group for each format, in the order of their numbers.
_OPENING = re.compile(rb"(?:[;#].*\s*)*+(>|\Z)|(@)|(?:#.*\s*)*+([HSLJCPWEFGOU]\t)")
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC", re.DOTALL)
_BGZF_END = b"BC\x02\x00\x1b\x00\x03" + bytes(9)


class SequenceFile:
    """The counts are those of what has been read so far."""

    def __init__(self, text: TextFile) -> None:
        self._text, self._format = text, _format_of(text)
        self.records = self.letters = self.other_letters = self.strange_letters = 0

    def codes(self) -> Iterator[np.ndarray]:
        """Stream the letters, without names and qualities. A record may span many blocks."""
        text, state, line = self._text, lines.new_state(), 1
        for data, line, line_feeds in text.chunks():
            data = _as_ascii(data)
            codes, tally = np.empty(len(data), np.uint8), np.zeros(NO_BASE + 1, np.int64)
            read, filled = lines.scan(np.frombuffer(data, np.uint8), self._format, state, codes, tally)
            if fault := state[lines.FAULT]:
                raise text.error(line + data.count(b"\n", 0, read), lines.FAULTS[fault])
            self._count(filled, tally.tolist())
            line += line_feeds
            yield codes[:filled]
        if self._format == lines.FASTQ and (state[lines.IN_RECORD] or state[lines.OWED]):
            raise text.error(line, lines.FAULTS[lines.BAD_FASTQ])
        if state[lines.OWED]:
            raise text.error(line, lines.FAULTS[lines.BAD_GFA])

    def _count(self, codes: int, tally: list[int]) -> None:
        self.records += tally[NEW_RECORD]
        self.letters += codes - tally[NEW_RECORD]
        self.other_letters += tally[UNKNOWN_BASE] + tally[NO_BASE]
        self.strange_letters += tally[NO_BASE]
        if 2 * self.other_letters > self.letters and 10 * self.strange_letters > self.letters:
            raise InputError(
                f"{self._text.label}: this looks like protein, and only DNA and RNA are read: "
                f"{self.other_letters / self.letters:.0%} of its letters are not A, C, G, T or U"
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
    """A file of bgzip's that was cut between two blocks is still valid gzip."""
    with text.path.open("rb") as file:
        if _BGZF_START.match(file.read(len(_BGZF_END))):
            file.seek(-len(_BGZF_END), io.SEEK_END)
            if file.read() != _BGZF_END:
                raise InputError(f"{text.label}: the file is truncated: bgzip's end is missing")


def _as_ascii(data: bytes) -> bytes:
    return data if data.isascii() else data.decode().replace("\xa0", " ").encode("ascii", "replace")
