"""FASTA, FASTQ and GFA files as *codes*: a byte for each letter, and one before each record.

Libraries give whole records, as Python objects. That would hold a chromosome in memory, cost more
for a read than all the later work on it, and keep other threads waiting. So the lines are scanned
by a kernel that may stop after any byte, and goes on from its ``state``.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.genomes.gfa import SegmentGraph, lacks_kmers
from eulerstr_spark.readers.text.slices import TextSlice
from eulerstr_spark.readers.text.text_file import CHUNK_BYTES, TextFile

BASES = "ACGT"
"""A base's code is its place here, so its complement's is 3 less that. Higher codes are breaks."""
NEW_RECORD, UNKNOWN_BASE, NO_BASE, _BLANK, _LINE_END, _NAME = range(4, 10)

FASTA, FASTQ, GFA = range(3)

# The state. OWED counts the qualities of FASTQ, or the tabs of GFA, that are still to come.
_MODE, IN_RECORD, OWED, FAULT = range(4)
_LINE_START, _SKIPPING, _LETTERS, _QUALITIES, _FIELDS, _TYPE = range(6)

FAULTS = (
    "",
    "a > inside a sequence, as when files without a last line end are joined",
    "a line of FASTQ inside FASTA: give the files as separate inputs",
    "this is not FASTA: text comes before the first >",
    "the FASTQ is truncated or damaged: a record needs @, letters, +, and as many qualities",
    "this is no line of GFA, or a segment that lacks a field",
    "a segment has * in place of its sequence",
)
_JOINED, _MIXED, _NAMELESS, BAD_FASTQ, BAD_GFA, _UNSPELLED = range(1, len(FAULTS))

_MEANINGS = {"A": 0, "C": 1, "G": 2, "T": 3, "U": 3, "\n": _LINE_END, ">": _NAME}
_MEANINGS |= dict.fromkeys("NRYSWKMBDHVX-.", UNKNOWN_BASE) | dict.fromkeys(" \t\v\f\x1a", _BLANK)
_CODES = np.array([_MEANINGS.get(chr(byte).upper(), NO_BASE) for byte in range(256)], np.uint8)
_TAB, _LINE_FEED, _SPACE, _HASH, _SEMICOLON, _AT, _PLUS, _STAR = b"\t\n #;@+*"
_ZERO, _NINE, _A, _H, _S, _Z, _LOWER_CASE = b"09AHSZ "

# One group for each format, in the order of their numbers.
_OPENING = re.compile(rb"(?:[;#].*\s*)*+(>|\Z)|(@)|(?:#.*\s*)*+([HSLJCPWEFGOU]\t)")
_FASTQ_RECORD = re.compile(rb"\n@.*\n.*\n\+")
_COUNTS = re.compile(rb"[ \t](ab:Z|KC:i|km:f):")
_BYTES_PER_LETTER = 4  # with its share of names and qualities
_SEARCHED_BYTES = (1 << 14, 1 << 23)
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC", re.DOTALL)
_BGZF_END = b"BC\x02\x00\x1b\x00\x03" + bytes(9)

_Block = tuple[np.ndarray, np.ndarray]
"""Some codes, and how often each kind of break is among them."""


class SequenceFile:
    """Reads one file, or a range of its bytes, as blocks of codes."""

    def __init__(self, text: TextFile, k: int) -> None:
        self._text, self._format, self._k = text, _format_of(text), k
        self.counts = Counter(has_counts=int(bool(_COUNTS.search(text.start))))
        """The ``records``, ``letters``, ``other_letters`` and ``strange_letters`` read so far, and
        ``has_counts`` if its headers count their k-mers."""

    @property
    def can_be_split(self) -> bool:
        """Whether it is plain, and does not begin with a whole chromosome on one line."""
        return self._text.can_be_sliced and next(self._text.chunks()).line_feeds > 1

    def codes(self, span: tuple[int, int] | None = None) -> Iterator[np.ndarray]:
        """Stream the letters, without names and qualities. A record may take many blocks.

        With a range of bytes, read the lines that begin in it, or in FASTQ the records. Where those
        begin is a guess, but a wrong one makes the range before it fail.
        """
        text = self._text
        if span is not None:
            start, stop = map(self._record_start, span)
            text = TextSlice(text, start, stop, skipped=0, appended=0)
        blocks = self._scanned(text, is_inside=span is not None and span[0] > 0)
        if self._format == GFA:
            for _ in self._scanned(text):  # The links are judged only in a file without a fault.
                pass
            if lacks_kmers(text, self._k):
                if span is not None:
                    raise InputError(f"{text.label}: its links need the whole file")
                blocks = _in_blocks(SegmentGraph(text, self._k, _records(blocks)).sequences())
        for codes, tally in blocks:
            self._count(len(codes), tally.tolist())
            yield codes

    def _scanned(self, text: TextFile, is_inside: bool = False) -> Iterator[_Block]:
        state, line, surplus = np.zeros(FAULT + 1, np.int64), 1, 0
        state[IN_RECORD] = self._format == FASTA and is_inside
        for data, line, line_feeds in text.all_chunks():
            data = _as_ascii(data)
            codes, tally = np.empty(len(data), np.uint8), np.zeros(NO_BASE + 1, np.int64)
            given = np.frombuffer(data, np.uint8)
            read, filled = _scan(given, self._format, state, codes, tally)
            if fault := state[FAULT]:
                raise text.error(line + data.count(b"\n", 0, read), FAULTS[fault])
            line += line_feeds
            # Thousands of strains may pack to almost nothing, so only the other text is limited.
            text.require_usual_expansion(
                surplus := surplus + len(data) - _BYTES_PER_LETTER * filled
            )
            yield codes[:filled], tally
        if self._format == FASTQ and (state[IN_RECORD] or state[OWED]):
            raise text.error(line, FAULTS[BAD_FASTQ])
        if state[OWED] or state[_MODE] == _TYPE:
            raise text.error(line, FAULTS[BAD_GFA])

    def _record_start(self, at: int) -> int:
        if self._format != FASTQ or not at:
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


def _records(blocks: Iterator[_Block]) -> Iterator[bytes]:
    yield from b"".join(codes.data for codes, _ in blocks).split(bytes([NEW_RECORD]))[1:]


def _in_blocks(records: Iterator[bytes]) -> Iterator[_Block]:
    while True:
        held = bytearray()
        for record in records:
            held += bytes([NEW_RECORD]) + record
            if len(held) >= CHUNK_BYTES:
                break
        if not held:
            return
        codes = np.frombuffer(held, np.uint8)
        yield codes, np.bincount(codes[codes >= NEW_RECORD], minlength=NO_BASE + 1)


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


@kernel
def _scan(
    text: np.ndarray, format: int, state: np.ndarray, codes: np.ndarray, tally: np.ndarray
) -> tuple[int, int]:
    """Fill ``codes``, and count the breaks in ``tally``. Returns the bytes read and written.

    It stops early only at a fault, whose number it leaves in the state.
    """
    mode, in_record, owed = state[_MODE], state[IN_RECORD], state[OWED]
    at = filled = fault = 0
    while at < len(text) and not fault:
        byte = text[at]
        if mode == _LETTERS:
            before, code = filled, _CODES[byte]
            while code < NEW_RECORD:  # Unsigned indexes spare numba a test for negative ones.
                codes[np.uint64(filled)] = code
                filled, at = filled + 1, at + 1
                code = _CODES[text[np.uint64(at)] if at < len(text) else _SPACE]
            if code == _NAME:
                fault = _JOINED
            elif code == _LINE_END:
                mode = _LINE_START
            elif code != _BLANK:
                codes[filled], filled = code, filled + 1
                tally[code] += 1
            elif format == GFA and at < len(text) and text[at] == _TAB:
                mode = _SKIPPING
            owed, at = owed + (filled - before) * (format == FASTQ), min(at + 1, len(text))
        elif mode in (_SKIPPING, _QUALITIES):
            marks = 0
            while at < len(text) and text[np.uint64(at)] != _LINE_FEED:
                marks, at = marks + (text[np.uint64(at)] > _SPACE), at + 1
            owed -= marks * (mode == _QUALITIES)
            fault = BAD_FASTQ * (owed < 0)
            mode = _LINE_START if at < len(text) else mode
        elif mode == _FIELDS:
            if owed:
                fault = BAD_GFA * (byte == _LINE_FEED)
                owed, at = owed - (byte == _TAB), at + (not fault)
            elif _ZERO <= byte <= _NINE:  # GFA 2 gives a length before the sequence.
                owed = 1
            else:
                fault, mode = _UNSPELLED * (byte == _STAR), _LETTERS
        elif mode == _TYPE:  # The rest of a wrapped segment must not pass for an unknown record.
            fault, mode = BAD_GFA * (byte != _TAB), _FIELDS if owed else _SKIPPING
        elif _CODES[byte] in (_BLANK, _LINE_END):
            at += 1
        else:
            mode, opens, fault = _line_kind(byte, format, in_record, owed)
            if opens:
                codes[filled], filled, in_record = NEW_RECORD, filled + 1, 1
                tally[NEW_RECORD] += 1
                owed = 2 * (format == GFA)
            elif format == FASTQ and byte == _PLUS:
                in_record = 0
            at += mode == _TYPE
    state[_MODE], state[IN_RECORD], state[OWED], state[FAULT] = mode, in_record, owed, fault
    return at, filled


@kernel
def _line_kind(byte: int, format: int, in_record: int, owed: int) -> tuple[int, bool, int]:
    """Judge a line by its first byte. Returns the mode, whether a record opens, and any fault."""
    if format == GFA:
        is_line = _A <= byte & ~_LOWER_CASE <= _Z or byte == _HASH
        return _SKIPPING if byte in (_HASH, _H) else _TYPE, byte == _S, BAD_GFA * (not is_line)
    if format == FASTQ:
        if in_record:
            return _SKIPPING if byte == _PLUS else _LETTERS, False, BAD_FASTQ * (byte == _AT)
        if owed:
            return _QUALITIES, False, 0
        return _SKIPPING, True, BAD_FASTQ * (byte != _AT)
    if _CODES[byte] == _NAME or byte in (_HASH, _SEMICOLON):
        return _SKIPPING, _CODES[byte] == _NAME, 0
    return _LETTERS, False, _MIXED if byte in (_AT, _PLUS) else _NAMELESS * (not in_record)
