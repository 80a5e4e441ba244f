"""Open an input as an ``EdgeSource``. Start at ``open_source``.

``parts`` finds the files, and ``file_source`` joins their rows into one stream with the endpoints
first. ``watch_input`` lets a refusal stand only if the files did not change while they were read.
"""

import errno
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TypeAlias

from eulerstr_spark.core.errors import EulerStrError, InputError, ResourceError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.file_source import InputFiles
from eulerstr_spark.readers.sources.parts import Part, files_read, find_parts
from eulerstr_spark.readers.sources.source import EdgeSource, SchemaWidened, read_through
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import StorageError

READER_VERSION = 3
"""Raise this when a release reads some input as another graph. Older results are then verified."""

__all__ = [
    "READER_VERSION",
    "EdgeSource",
    "Inputs",
    "Listing",
    "SchemaWidened",
    "open_source",
    "open_staged",
    "read_through",
    "watch_input",
]

Inputs: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

# These say that the name is wrong. Any other number blames the disk or the network.
_LASTING_ERRNOS = {
    errno.EACCES,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
}


@dataclass
class Listing:
    """An input's files, as they were when the run began. A table has none."""

    names: list[str]
    parts: list[Part]
    is_table: bool
    pruned_by: ReadOptions | None = None
    """The options, if their --where has chosen the parts and leaves no row out of those."""
    all_parts: Sequence[Part] = ()
    """What it has chosen among."""
    may_vary: bool = False
    """Whether --where may select other rows of the same files."""

    @property
    def name(self) -> str:
        return self.names[0]

    @property
    def is_one_file(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].is_whole_input

    @property
    def files(self) -> list[Location]:
        """Empty for an input of which any part can be read only once."""
        is_spooled = any(part.is_spooled for part in self.parts)
        return [] if is_spooled else files_read(self.parts)

    def require_unchanged(self) -> None:
        if self.is_table or any(part.is_spooled for part in self.parts):
            return
        now = []
        with suppress(InputError):
            now = [part for name in self.names for part in find_parts(name, warn=False)]
        if now and self.pruned_by is not None:
            now = _pruned(now, self.pruned_by) or []
        if _versions(now) != _versions(self.parts):
            raise ResourceError("the input changed while it was being read: run again")


def open_source(
    input: Listing | str | os.PathLike[str],
    options: ReadOptions,
    work_dir: str | None = None,
    memory_limit: int | None = None,
) -> EdgeSource:
    """Open a file, a folder, a glob, or ``-`` for standard input.

    Only the first rows are read here; damage further on raises InputError from ``batches``.
    ``memory_limit`` is for the formats that are loaded whole.
    """
    name = input.name if isinstance(input, Listing) else os.fspath(input)
    if options.format == "table":
        from eulerstr_spark.readers.sources.catalog import TableSource

        return TableSource(name, options, work_dir)
    parts = input.parts if isinstance(input, Listing) else find_parts(name)
    among: Sequence[Part] = ()
    if isinstance(input, Listing) and input.pruned_by is not None:
        options, among = replace(options, where=None), input.all_parts
    if options.where is not None:
        from eulerstr_spark.readers.sources.by_spark import FilteredFiles

        return FilteredFiles(name, parts, options, work_dir, memory_limit)
    return (
        InputFiles(parts, options, memory_limit, among).as_source().relisted(options, memory_limit)
    )


def open_staged(files: list[Location], name: str, options: ReadOptions) -> EdgeSource:
    """Open the Parquet files that Spark has written for a DataFrame or a table of this name."""
    labels = [f"{name}, part {at + 1}" if len(files) > 1 else name for at in range(len(files))]
    parts = [Part(file, label, {}) for file, label in zip(files, labels, strict=True)]
    return open_source(Listing([name], parts, is_table=False), replace(options, format="parquet"))


@contextmanager
def watch_input(input: Inputs, options: ReadOptions | None = None) -> Iterator[Listing]:
    """List an input. A refusal inside becomes a ResourceError if a retry may cure its cause."""
    if not (names := names_of(input)):
        raise InputError("no input is given")
    listing = Listing(names, [], is_table=options is not None and options.format == "table")
    try:
        if not listing.is_table:
            listing.parts = [part for name in names for part in find_parts(name)]
            if len(names) > 1:
                _require_distinct(listing.parts)
            if options and options.where and (kept := _pruned(listing.parts, options)) is not None:
                if not kept:
                    raise InputError(f"{names[0]}: no partition is one where {options.where!r}")
                listing.all_parts, listing.parts, listing.pruned_by = listing.parts, kept, options
            elif options:
                listing.may_vary = options.may_select_other_rows
        yield listing
    except EulerStrError as refusal:
        if isinstance(refusal, ResourceError):
            raise
        if (failure := _storage_failure(refusal)) is not None:
            raise ResourceError(f"the storage failed, and a retry may help: {failure}") from refusal
        listing.require_unchanged()
        raise
    except StorageError as failure:
        raise ResourceError(f"the storage failed, and a retry may help: {failure}") from failure


def names_of(input: Inputs) -> list[str]:
    names = [input] if isinstance(input, str | os.PathLike) else input
    try:
        return [os.fspath(name) for name in names]
    except TypeError:
        raise InputError(f"the input must be names of files, not {input!r:.60}") from None


def _pruned(parts: list[Part], options: ReadOptions) -> list[Part] | None:
    from eulerstr_spark.readers.sources.by_spark import prune

    return prune(parts, options)


def _require_distinct(parts: list[Part]) -> None:
    seen = set()
    for part in parts:
        if (uri := part.location.uri) in seen:
            raise InputError(f"{part.label} is among the inputs twice, and would count twice")
        seen.add(uri)


def _versions(parts: list[Part]) -> list[object]:
    return [(str(file), file.listed) for file in files_read(parts)]


def _storage_failure(error: BaseException | None) -> OSError | None:
    """Find the storage's error among the causes, since readers take any failure for damage."""
    while error is not None:
        if isinstance(error, StorageError):
            return error
        if isinstance(error, OSError) and error.errno and error.errno not in _LASTING_ERRNOS:
            return error
        error = error.__cause__
    return None
