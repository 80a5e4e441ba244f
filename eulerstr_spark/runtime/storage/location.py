"""A file or folder, on whatever storage."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple, Self


class StorageError(OSError):
    """A file system failed for a reason that is not the name's."""


def is_hidden(name: str) -> bool:
    """As Spark hides ``_x`` and ``.x``."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


class Stat(NamedTuple):
    is_folder: bool
    size: int
    modified_ns: int


class Location(ABC):
    """``str(location)`` is the name for messages. Failures are raised as OSError."""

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
    def tail(self, size: int) -> bytes:
        """The file's last bytes; all of a shorter one."""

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

    def data_files(self) -> Iterator[Self]:
        """Every file below a folder, in name order, but the hidden ones."""
        for child in self.children():
            if is_hidden(child.name):
                continue
            if child.is_folder():
                yield from child.data_files()
            else:
                yield child

    def data_bytes(self) -> int:
        """The size of a file, or of a folder's data files."""
        stat = self.stat()
        if stat is None or not stat.is_folder:
            return stat.size if stat else 0
        return sum(file.data_bytes() for file in self.data_files())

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
