"""A file or folder, on whatever storage."""

from __future__ import annotations

import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple, Self


class StorageError(OSError):
    """A file system failed for a reason that is not the name's."""


def is_hidden(name: str) -> bool:
    """As Spark hides ``_x`` and ``.x``."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def not_a_glob(uri: str) -> str:
    """Spark takes every name that it reads for a pattern."""
    return "".join(f"\\{char}" if char in "\\*?[]{}" else char for char in uri)


def parent_uri(uri: str) -> str:
    """That of a file system's root is the root."""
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
        """None if nothing is there."""

    @abstractmethod
    def children(self) -> list[Self]:
        """What a folder holds, in name order."""

    @abstractmethod
    def matches(self) -> list[Self]:
        """What this name matches as a glob, in name order."""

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
        """A local file with this file's content, for as long as the context lasts."""

    @abstractmethod
    def ranges(self) -> AbstractContextManager[Callable[[int, int], bytes]]:
        """A function that reads so many bytes from an offset, without fetching the whole file."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Path]:
        """A local file to fill. It becomes this file when the context ends without error."""

    @property
    def name(self) -> str:
        return self.uri.rstrip("/").rpartition("/")[2]

    @property
    def real(self) -> Self:
        """The same place, reached through no link."""
        return self

    def exists(self) -> bool:
        return self.stat() is not None

    def is_folder(self) -> bool:
        stat = self.stat()
        return stat is not None and stat.is_folder

    def holds(self, other: Location) -> bool:
        """Whether ``other`` is this location or lies below it."""
        return (other.uri.rstrip("/") + "/").startswith(self.uri.rstrip("/") + "/")

    def entries(self) -> list[tuple[Self, Stat | None]]:
        """The children, with what is known of each."""
        return [(child, child.stat()) for child in self.children()]

    def data_entries(self) -> Iterator[tuple[Self, Stat | None]]:
        """Every file below a folder, in name order, but the hidden ones."""
        for child, stat in self.entries():
            if not is_hidden(child.name):
                yield from child.data_entries() if stat and stat.is_folder else [(child, stat)]

    def data_files(self) -> Iterator[Self]:
        return (file for file, _ in self.data_entries())

    def data_bytes(self) -> int:
        """The size of a file, or of a folder's data files."""
        stat = self.stat()
        if stat is None or not stat.is_folder:
            return stat.size if stat else 0
        return sum(stat.size for _, stat in self.data_entries() if stat)

    def tail(self, size: int) -> bytes:
        """The file's last bytes; all of a shorter one."""
        with self.ranges() as read:
            length = self.data_bytes()
            return read(max(0, length - size), min(size, length))

    def touch(self) -> None:
        with self.writing() as path:
            path.touch()

    def write_json(self, value: Mapping[str, Any]) -> None:
        with self.writing() as path:
            path.write_text(json.dumps(value, indent=2) + "\n", encoding="utf-8")

    def read_json(self) -> dict[str, Any] | None:
        """None unless the file is there and holds a whole JSON object."""
        if not self.exists() or self.is_folder():
            return None
        try:
            with self.reading() as path:
                value = json.loads(path.read_bytes())
        except (ValueError, FileNotFoundError):
            return None
        return value if isinstance(value, dict) else None


class UriLocation(Location):
    """Known by its URI alone. The locations made from one share its connection."""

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
        other = copy(self)
        other._uri = uri
        return other
