"""FASTA and FASTQ, as blocks of letters in which a line feed opens each record."""

import io
import re
from collections.abc import Iterator
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.io.text.text_file import CHUNK_BYTES, TextFile

_OPENING = re.compile(rb"(?:[;#].*\s*)*+(>|\Z)|(@)")
_OLD_COMMENT = re.compile(rb"(?m)^[ \t]*;")
_HEADER_INSIDE_A_LINE = re.compile(rb"(?m)^[ \t]*[^>#\s].*>")
_FASTQ_LINE = re.compile(rb"(?m)^[ \t]*[@+]")
_BLANK_LINE_END = re.compile(rb"(?<![ \t])[ \t]++\n")
_FILLER = b"N"
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC", re.DOTALL)
_BGZF_END = b"BC\x02\x00\x1b\x00\x03" + bytes(9)


def letters_of(text: TextFile) -> Iterator[bytes]:
    """Names and qualities are dropped. A FASTA record may span many blocks."""
    if text.is_archive:
        raise InputError(f"{text.label}: this is a zip or tar archive: unpack it first")
    if text.magic.startswith((b"BAM\x01", b"CRAM")) or re.match(rb"@(HD|SQ)\t", text.magic):
        raise InputError(f"{text.label}: this is SAM, BAM or CRAM: `samtools fasta` converts it")
    _require_last_block(text)
    if (opening := _OPENING.match(text.start)) is None:
        line = text.start.partition(b"\n")[0][:30].decode(errors="replace")
        raise InputError(
            f"{text.label}: this is neither FASTA nor FASTQ: it begins with {line!r}, "
            "and not with > or @"
        )
    return _fastq(text) if opening[2] else _fasta(text)


def _require_last_block(text: TextFile) -> None:
    """A file of bgzip's that was cut between two blocks is still valid gzip."""
    with text.path.open("rb") as file:
        if _BGZF_START.match(file.read(len(_BGZF_END))):
            file.seek(-len(_BGZF_END), io.SEEK_END)
            if file.read() != _BGZF_END:
                raise InputError(f"{text.label}: the file is truncated: bgzip's end is missing")


def _fasta(text: TextFile) -> Iterator[bytes]:
    """The library returns whole records, so it gets each chunk as if that were a file."""
    import dnaio

    line_start, has_record = b"", False  # stands in for what the last chunk held of this line
    for chunk in text.chunks():
        data = line_start + _as_ascii(chunk.data)
        if b";" in data:
            data = _OLD_COMMENT.sub(b"#", data)
        records = dnaio.FastaReader(io.BytesIO(b">\n" + data))
        letters = "\n".join([record.sequence for record in records]).encode()
        if b">" in letters and (found := _HEADER_INSIDE_A_LINE.search(data)):
            cause = "a > inside a sequence, as when files without a last line end are joined"
            raise text.error(chunk.first_line + data.count(b"\n", 0, found.start()), cause)
        if (b"@" in letters or b"+" in letters) and (found := _FASTQ_LINE.search(data)):
            cause = "a line of FASTQ inside FASTA: put the files in a folder, and name that"
            raise text.error(chunk.first_line + data.count(b"\n", 0, found.start()), cause)
        # The line's start was given out with the last chunk.
        letters = letters[1:] if line_start in (_FILLER, b">") else letters
        if letters and not has_record and not letters.startswith(b"\n"):
            raise InputError(f"{text.label}: this is not FASTA: text comes before the first >")
        has_record = has_record or bool(letters)
        yield letters
        line_start = data[data.rfind(b"\n") + 1 :].lstrip()[:1]
        line_start = line_start if line_start in b">#" else _FILLER


def _fastq(text: TextFile) -> Iterator[bytes]:
    import dnaio

    held, size = [""], 0
    stream: Any = io.BufferedReader(_Stream(_without_blank_end(text)))
    try:
        for record in dnaio.FastqReader(stream):
            held.append(record.sequence)
            size += len(record) + 1
            if size >= CHUNK_BYTES:
                yield "\n".join(held).encode()
                held, size = [""], 0
    except dnaio.FileFormatError as error:
        cause = "the FASTQ is truncated or damaged, or a record is not on four lines"
        raise text.error((error.line or 0) + 1, f"{cause}: {error.message}") from error
    yield "\n".join(held).encode()


def _without_blank_end(text: TextFile) -> Iterator[bytes]:
    blank, lines, has_begun = b"", 0, False
    for chunk in text.chunks():
        data = blank + _as_ascii(chunk.data) if has_begun else _as_ascii(chunk.data).lstrip()
        if b" \n" in data or b"\t\n" in data:
            data = _BLANK_LINE_END.sub(b"\n", data)
        body = data.rstrip(b" \t\n\x1a")
        blank, has_begun = data[len(body) :][:CHUNK_BYTES], has_begun or bool(body)
        lines += body.count(b"\n")
        yield body
    yield b"\n\n" if lines % 4 == 2 else b"\n"  # an empty record ends with an empty line


def _as_ascii(data: bytes) -> bytes:
    return data if data.isascii() else data.decode().replace("\xa0", " ").encode("ascii", "replace")


class _Stream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
