"""The sequence files of an input, and what has been counted in them."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, meter
from eulerstr_spark.genomes.formats import SequenceFile
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.readers.sources import Inputs, Listing, names_of
from eulerstr_spark.readers.sources.parts import find_parts
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import opened_as_text
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.location import Stat

_INDEXES = (".fai", ".gzi", ".dict", ".report.json")

_ABSOLUTE = re.compile(r"/|\w+:/")


class SequenceSource:
    """The sequences in some files, folders or globs, or on standard input."""

    def __init__(self, listing: Listing, options: SequenceOptions) -> None:
        self.options = options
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
                with opened_as_sequences(part.location, part.label, self.options.k) as file:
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
        if counts["has_counts"] and (self.options.counts or self.options.min_count > 1):
            found = f"{label} gives counts, such as ab:Z:, and they are ignored"
            self.notes.warn("counts", f"{found}: each k-mer counts 1 wherever it occurs.")


@contextmanager
def opened_as_sequences(location: Location, label: str, k: int) -> Iterator[SequenceFile]:
    # How the names are encoded is worth no note.
    with opened_as_text(location, label, None, Notes()) as text:
        yield SequenceFile(text, k)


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


def with_listed(input: Inputs, list_file: str | os.PathLike[str] | None) -> list[str]:
    """Return the names of the inputs, and then those in the list file, if there is one."""
    return names_of(input) + ([] if list_file is None else _names_in(os.fspath(list_file)))


def _names_in(list_file: str) -> list[str]:
    """Read the names, without blank lines and those that begin with #."""
    names = []
    for part in find_parts(list_file):
        with opened_as_text(part.location, part.label, None, Notes()) as text:
            if text.start.startswith((b">", b"@")):
                raise InputError(f"{part.label} holds sequences, and --input-list takes file names")
            lines = [line.strip() for line in text.whole(bytes_per_byte=8).split("\n")]
        folder = locate(".") if part.is_spooled else part.location.parent
        names += [_found(line, folder) for line in lines if line and not line.startswith("#")]
    if not names:
        raise InputError(f"{list_file} names no input")
    return names


def _found(name: str, folder: Location) -> str:
    """Look for a relative name beside the list, and in the current folder. Both are customary."""
    if _ABSOLUTE.match(name):
        return name
    beside, here = folder / name, locate(name)
    if not (beside.exists() or beside.matches()):
        return name
    if beside.uri != here.uri and (here.exists() or here.matches()):
        raise InputError(f"{name} is both beside the list and in the current folder: give its path")
    return str(beside)
