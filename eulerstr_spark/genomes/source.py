"""The sequence files of an input, and what has been counted in them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, meter
from eulerstr_spark.genomes.sequence_file import SequenceFile
from eulerstr_spark.readers.sources import Listing
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import opened_as_text
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import Stat

_INDEXES = (".fai", ".gzi", ".dict", ".report.json")


class SequenceSource:
    """The sequences in some files, folders or globs, or on standard input."""

    def __init__(self, listing: Listing) -> None:
        self.parts = [
            part
            for part in listing.parts
            if listing.is_one_file or not part.label.endswith(_INDEXES)
        ]
        if not self.parts:
            raise InputError(f"{listing.name}: no sequence files found")
        self.files = [part.location for part in self.parts] if listing.files else []
        self.counts: Counter[str] = Counter()
        """Those of a ``SequenceFile``, over the files that have been read."""
        self.notes = Notes()

    def content_digest(self, pinned: bool) -> None:
        """Return None, since the files' sizes and times identify this input."""

    def former_version(self) -> tuple[list[Location], None]:
        return self.files, None

    def codes(self) -> Iterator[np.ndarray]:
        """Stream the codes of all the files, in this process."""
        with meter("reading", None, "letters") as advance:
            for part in self.parts:
                with opened_as_sequences(part.location, part.label) as file:
                    for codes in file.codes():
                        advance(len(codes))
                        yield codes
                self.count(part.label, file.counts)

    def count(self, label: str, counts: Counter[str]) -> None:
        """Add what was found in one whole file."""
        self.counts += counts
        if strange := counts["strange_letters"]:
            found = f"{label} has {counted(strange, 'letter')} that no DNA or RNA has"
            self.notes.warn("strange", f"{found}; each breaks its sequence.")


@contextmanager
def opened_as_sequences(location: Location, label: str) -> Iterator[SequenceFile]:
    # How the names are encoded is worth no note.
    with opened_as_text(location, label, None, Notes()) as text:
        yield SequenceFile(text)


def write_codes(
    blocks: Iterable[np.ndarray], folder: Location, size: int, overlap: int = 0
) -> list[Location]:
    """Write files of ``size`` items, each followed by the first ``overlap`` items of the next."""
    files: list[Location] = []
    held, width = bytearray(), 1

    def write() -> None:
        file, items = folder / f"codes-{len(files):06d}", held[: (size + overlap) * width]
        with file.writing() as path:
            path.write_bytes(items)
        files.append(file.listed_as(Stat(False, len(items), 0)))
        del held[: size * width]

    folder.make_folder()
    for block in blocks:
        held += block.data
        width = block.itemsize
        while len(held) > (size + overlap) * width:
            write()
    if held:
        write()
    return files
