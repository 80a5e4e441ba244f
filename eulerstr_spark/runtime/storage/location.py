"""A file or folder, on whatever storage."""

from __future__ import annotations

import io
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from copy import copy
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Self

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.threads import Answer, in_threads

REQUESTS_AT_ONCE = 16
_LEAST_REQUEST_BYTES = 1 << 20


class StorageError(OSError):
    """A file system failed for a reason that is not the name's."""


def is_hidden(name: str) -> bool:
    """Tell whether Spark skips a file of this name, or ``hdfs dfs -put`` is still writing it."""
    is_marker = name.startswith("_") and "=" not in name
    return is_marker or name.startswith(".") or name.endswith("._COPYING_")


def not_a_glob(uri: str) -> str:
    """Escape a URI, since Spark takes every name that it reads for a pattern."""
    return "".join(f"\\{char}" if char in "\\*?[]{}" else char for char in uri)


def parent_uri(uri: str) -> str:
    """Return the URI of the folder above. A file system's root is its own parent."""
    root = re.match(r"[^:]+:(//[^/]*)?/?", uri)
    assert root is not None
    return root[0] + uri[root.end() :].rstrip("/").rpartition("/")[0]


class Stat(NamedTuple):
    is_folder: bool
    size: int
    modified_ns: int


class Location(ABC):
    """``str(location)`` is the name for messages. Failures are raised as OSError."""

    is_mounted = False
    """Whether any process can open it, with no JVM."""
    is_seekable = True
    """Whether a range of a file costs less than the whole file."""
    listed: Stat | None = None
    """What was there when it was listed or written. It saves asking the storage again."""

    @property
    @abstractmethod
    def uri(self) -> str:
        """The absolute name, as Spark takes it."""

    @property
    @abstractmethod
    def parent(self) -> Self: ...

    @abstractmethod
    def __truediv__(self, name: str) -> Self: ...

    @abstractmethod
    def stat(self) -> Stat | None:
        """Ask the storage what is there now. Returns None if nothing is."""

    @abstractmethod
    def children(self) -> list[Self]:
        """List a folder, in name order."""

    @abstractmethod
    def matches(self) -> list[Self]:
        """List what this name matches as a glob, in name order."""

    @abstractmethod
    def make_folder(self) -> None: ...

    @abstractmethod
    def delete(self) -> None:
        """Remove a file or a whole folder, if it is there."""

    @abstractmethod
    def delete_if_empty(self) -> None:
        """Remove an empty folder. May raise for any other, and leaves it alone."""

    @abstractmethod
    def rename(self, target: Location) -> None:
        """Move to a free name on the same storage."""

    @abstractmethod
    def reading(self) -> AbstractContextManager[Path]:
        """Give a local file with this file's content, for as long as the context lasts."""

    @abstractmethod
    def ranges(self) -> AbstractContextManager[Callable[[int, int], bytes]]:
        """Give a function that reads ``(offset, size)``, without fetching the whole file."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Path]:
        """Give a local file to fill. It becomes this file when the context ends without error."""

    @property
    def name(self) -> str:
        return self.uri.rstrip("/").rpartition("/")[2]

    @property
    def real(self) -> Self:
        """The same place, reached through no link."""
        return self

    def exists(self) -> bool:
        return self.stat() is not None

    def delete_quietly(self) -> None:
        """Remove what is no longer needed, if the storage and any straggling task allow it."""
        with suppress(OSError, ResourceError):
            self.delete()

    def is_folder(self) -> bool:
        stat = self.known_stat()
        return stat is not None and stat.is_folder

    def known_stat(self) -> Stat | None:
        return self.listed or self.stat()

    def listed_as(self, stat: Stat | None) -> Self:
        other = copy(self)
        other.listed = stat
        return other

    def holds(self, other: Location) -> bool:
        """Return whether ``other`` is this location or lies below it."""
        return (other.uri.rstrip("/") + "/").startswith(self.uri.rstrip("/") + "/")

    def data_files(self) -> Iterator[Self]:
        """List every file below a folder, in name order, but for the hidden ones."""
        for child in self.children():
            if not is_hidden(child.name):
                yield from child.data_files() if child.is_folder() else [child]

    def data_bytes(self) -> int:
        """Return the size of a file, or of a folder's data files."""
        stat = self.known_stat()
        if stat is None or not stat.is_folder:
            return stat.size if stat else 0
        return sum(file.data_bytes() for file in self.data_files())

    def tail(self, size: int) -> bytes:
        """Read the file's last bytes, or all of a shorter file."""
        length = self.data_bytes()
        with self.ranges() as read:
            return read(max(0, length - size), min(size, length))

    def open(self) -> BinaryIO:
        """Open the file to read any parts of it, without fetching the whole."""
        return io.BufferedReader(_RangeReader(self), _LEAST_REQUEST_BYTES)

    def read_bytes(self) -> bytes:
        with self.reading() as path:
            return path.read_bytes()

    def touch(self) -> None:
        with self.writing() as path:
            path.touch()

    def write_json(self, value: Mapping[str, Any]) -> None:
        with self.writing() as path:
            path.write_text(json.dumps(value, indent=2) + "\n", encoding="utf-8")

    def read_json(self) -> dict[str, Any] | None:
        """Return None unless the file is there and holds a whole JSON object."""
        try:
            value = json.loads(self.read_bytes())
        except (ValueError, FileNotFoundError, IsADirectoryError, NotADirectoryError):
            return None
        return value if isinstance(value, dict) else None


class _RangeReader(io.RawIOBase):
    def __init__(self, file: Location) -> None:
        self._held = ExitStack()
        self._size, self._position = file.data_bytes(), 0
        self._read = self._held.enter_context(file.ranges())

    def readable(self) -> bool:
        return True

    seekable = readable

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        if (size := min(len(buffer), self._size - self._position)) <= 0:
            return 0
        buffer[:size] = self._read(self._position, size)
        self._position += size
        return size

    def close(self) -> None:
        self._held.close()
        super().close()


class UriLocation(Location):
    """A location that is known by its URI. The locations made from one share its connection."""

    _uri: str

    def __str__(self) -> str:
        return self._uri

    @property
    def uri(self) -> str:
        return self._uri

    @property
    def parent(self) -> Self:
        return self._at(parent_uri(self._uri))

    def __truediv__(self, name: str) -> Self:
        return self._at(f"{self._uri.removesuffix('/')}/{name}")

    def _at(self, uri: str) -> Self:
        other = self.listed_as(None)
        other._uri = uri
        return other


def for_each(action: Callable[[Any], Answer], locations: Sequence[Location]) -> list[Answer]:
    """Apply ``action`` to each location: several at once where every request is a long wait."""
    if len(locations) < 2 or locations[0].is_mounted:
        return [*map(action, locations)]
    return in_threads(action, locations, REQUESTS_AT_ONCE)
