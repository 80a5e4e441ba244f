"""Sequence files as one stream of *codes*, a byte for each letter, and that stream in pieces."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, meter
from eulerstr_spark.io.formats.sequence_file import SequenceFile
from eulerstr_spark.io.sources.listing import Listing
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.io.text.opening import opened_as_text
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import Stat

_INDEXES = (".fai", ".gzi", ".dict", ".report.json")


class SequenceSource:
    """Files, folders, globs or ``-``. The counts are those of what has been read so far."""

    def __init__(self, listing: Listing) -> None:
        self.parts = [
            part
            for part in listing.parts
            if listing.is_one_file or not part.label.endswith(_INDEXES)
        ]
        if not self.parts:
            raise InputError(f"{listing.name}: no sequence files found")
        self.files = [part.location for part in self.parts] if listing.files else []
        self.records = self.letters = self.other_letters = 0
        self.notes = Notes()

    def content_digest(self, pinned: bool) -> None:
        """Its files prove it to be the same input."""

    def codes(self) -> Iterator[np.ndarray]:
        self.records = self.letters = self.other_letters = 0
        with meter("reading", None, "letters") as advance:
            for part in self.parts:
                # How the names are encoded is worth no note.
                with opened_as_text(part.location, part.label, None, Notes()) as text:
                    for codes in (file := SequenceFile(text)).codes():
                        advance(len(codes))
                        yield codes
                self.records += file.records
                self.letters += file.letters
                self.other_letters += file.other_letters
                if strange := file.strange_letters:
                    found = f"{part.label} has {counted(strange, 'letter')} that no DNA or RNA has"
                    self.notes.warn("strange", f"{found}; each breaks its sequence.")


def write_pieces(codes: Iterable[np.ndarray], folder: Location, size: int, k: int) -> int:
    """Write pieces that each hold ``size`` whole k-mers. Returns the number of codes."""
    count, held = 0, bytearray()

    def write() -> None:
        with (folder / _piece_name(count)).writing() as path:
            path.write_bytes(held[: size + k - 1])

    folder.make_folder()
    for block in codes:
        held += block.data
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
