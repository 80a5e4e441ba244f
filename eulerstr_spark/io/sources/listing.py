"""A refusal tells a scheduler not to try again. It stands only if a retry would get it too."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from eulerstr_spark.core.errors import EulerStrError, InputError, ResourceError
from eulerstr_spark.io.sources.parts import Part, find_parts
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import StorageError

# These say that the name is wrong. Any other number blames the disk or the network.
_LASTING = {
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

    name: str
    parts: list[Part]
    is_table: bool

    @property
    def files(self) -> list[Location]:
        """Empty for an input that can be read only once."""
        return [part.location for part in self.parts if not part.is_spooled]

    def require_unchanged(self) -> None:
        if self.is_table or any(part.is_spooled for part in self.parts):
            return
        now = []
        with suppress(InputError):
            now = find_parts(self.name, warn=False)
        if _versions(now) != _versions(self.parts):
            raise ResourceError("the input changed while it was being read: run again")


@contextmanager
def watching(name: str | os.PathLike[str], format: str | None = None) -> Iterator[Listing]:
    """List an input. A refusal inside becomes a ResourceError if a retry may cure its cause."""
    listing = Listing(os.fspath(name), [], is_table=format == "table")
    try:
        if not listing.is_table:
            listing.parts = find_parts(listing.name)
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


def _versions(parts: list[Part]) -> list[object]:
    return [(part.label, part.location.listed) for part in parts]


def _storage_failure(error: BaseException | None) -> OSError | None:
    """Find the storage's error among the causes, since readers take any failure for damage."""
    while error is not None:
        if isinstance(error, StorageError):
            return error
        if isinstance(error, OSError) and error.errno and error.errno not in _LASTING:
            return error
        error = error.__cause__
    return None
