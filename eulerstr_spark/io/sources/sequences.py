"""Sequence files as one stream of *codes*, a byte for each letter, and that stream in pieces."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.core.progress import counted, meter
from eulerstr_spark.io.formats.sequence_file import letters_of
from eulerstr_spark.io.sources.listing import Listing
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.io.text.opening import opened_as_text
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import Stat

BASES = "ACGT"
"""A base's code is its place here, so its complement's is 3 less that. Higher codes are breaks."""
NEW_RECORD, _UNKNOWN_BASE, _NO_BASE = 4, 5, 6

_MEANINGS = {"A": 0, "C": 1, "G": 2, "T": 3, "U": 3, "\n": NEW_RECORD}
_MEANINGS |= dict.fromkeys("NRYSWKMBDHVX-.", _UNKNOWN_BASE)
_CODES = bytes(_MEANINGS.get(chr(byte).upper(), _NO_BASE) for byte in range(256))
_BLANKS = b" \t\v\f\x1a"
_INDEXES = (".fai", ".gzi", ".dict", ".report.json")


class SequenceSource:
    """A file, a folder, a glob or ``-``. The counts are those of what has been read so far."""

    def __init__(self, listing: Listing) -> None:
        require_extra("sequences", "reading sequences", "dnaio")
        self._parts = [
            part
            for part in listing.parts
            if part.is_whole_input or not part.label.endswith(_INDEXES)
        ]
        if not self._parts:
            raise InputError(f"{listing.name}: no sequence files found")
        self.files = [part.location for part in self._parts if not part.is_spooled]
        self.records = self.letters = self.other_letters = 0
        self.notes = Notes()

    def content_digest(self, pinned: bool) -> None:
        """Its files prove it to be the same input."""

    def codes(self) -> Iterator[bytes]:
        self.records = self.letters = self.other_letters = 0
        with meter("reading", None, "letters") as advance:
            for part in self._parts:
                # How the names are encoded is worth no note.
                with opened_as_text(part.location, part.label, None, Notes()) as text:
                    for codes in self._encoded(letters_of(text), part.label):
                        advance(len(codes))
                        yield codes

    def _encoded(self, blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
        letters = others = strange = 0
        for block in blocks:
            codes = block.translate(_CODES, _BLANKS)
            records, unknown, no_base = map(codes.count, (NEW_RECORD, _UNKNOWN_BASE, _NO_BASE))
            letters, others = letters + len(codes) - records, others + unknown + no_base
            strange += no_base
            self.records += records
            if 2 * others > letters and 10 * strange > letters:
                raise InputError(
                    f"{label}: this looks like protein, and only DNA and RNA are read: "
                    f"{others / letters:.0%} of its letters are not A, C, G, T or U"
                )
            yield codes
        self.letters += letters
        self.other_letters += others
        if strange:
            found = f"{label} has {counted(strange, 'letter')} that no DNA or RNA has"
            self.notes.warn("strange", f"{found}; each breaks its sequence.")


def write_pieces(codes: Iterable[bytes], folder: Location, size: int, k: int) -> int:
    """Write pieces that each hold ``size`` whole k-mers. Returns the number of codes."""
    count, held = 0, bytearray()

    def write() -> None:
        with (folder / _piece_name(count)).writing() as path:
            path.write_bytes(held[: size + k - 1])

    folder.make_folder()
    for block in codes:
        held += block
        while len(held) >= size + k:
            write()
            del held[:size]
            count += 1
    write()
    return count * size + len(held)


def piece_files(folder: Location, codes: int, size: int, k: int) -> list[Location]:
    """Name the pieces of so many codes, each with the size that it was written with."""
    lengths = [size + k - 1] * max(0, (codes - k) // size)
    lengths.append(codes - size * len(lengths))
    files = (folder / _piece_name(number) for number in range(len(lengths)))
    return [file.listed_as(Stat(False, n, 0)) for file, n in zip(files, lengths, strict=True)]


def read_piece(path: Path | None) -> np.ndarray:
    assert path is not None
    return np.fromfile(path, np.int8)


def _piece_name(number: int) -> str:
    return f"piece-{number:06d}"
