"""The driver's own file system, and its temporary folders."""

from __future__ import annotations

import fcntl
import glob
import hashlib
import os
import shutil
import socket
import stat
import tempfile
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from eulerstr_spark.runtime.storage.location import Location, Stat


class LocalLocation(Location):
    is_mounted = True

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    def __str__(self) -> str:
        return str(self.path)

    @property
    def uri(self) -> str:
        # Hadoop takes the path as it is, without percent-encoding.
        return f"file://{self.path.resolve()}"

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def parent(self) -> LocalLocation:
        return LocalLocation(self.path.absolute().parent)

    @property
    def real(self) -> LocalLocation:
        return LocalLocation(self.path.resolve()).listed_as(self.listed)

    def __truediv__(self, name: str) -> LocalLocation:
        return LocalLocation(self.path / name)

    def stat(self) -> Stat | None:
        try:
            found = self.path.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        return Stat(stat.S_ISDIR(found.st_mode), found.st_size, found.st_mtime_ns)

    def children(self) -> list[LocalLocation]:
        return _listed(self.path / name for name in sorted(os.listdir(self.path)))

    def matches(self) -> list[LocalLocation]:
        return _listed(sorted(glob.glob(str(self.path), recursive=True)))

    def make_folder(self) -> None:
        self.path.mkdir(parents=True, exist_ok=True)

    def delete(self) -> None:
        if self.path.is_dir() and not self.path.is_symlink():
            shutil.rmtree(self.path)
        else:
            self.path.unlink(missing_ok=True)

    def delete_if_empty(self) -> None:
        self.path.rmdir()

    def rename(self, target: Location) -> None:
        assert isinstance(target, LocalLocation)
        self.path.rename(target.path)

    @contextmanager
    def reading(self) -> Iterator[Path]:
        yield self.path

    @contextmanager
    def ranges(self) -> Iterator[Callable[[int, int], bytes]]:
        with self.path.open("rb") as file:

            def read(offset: int, size: int) -> bytes:
                file.seek(offset)
                if len(data := file.read(size)) < size:
                    raise EOFError(f"{self} is shorter than it was written")
                return data

            yield read

    @contextmanager
    def writing(self) -> Iterator[Path]:
        draft = self.path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            yield draft
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)


def _listed(paths: Iterable[str | Path]) -> list[LocalLocation]:
    return [found.listed_as(found.stat()) for found in map(LocalLocation, paths)]


PREFIX = "eulerstr-"


@contextmanager
def removed_afterwards(folder: Location) -> Iterator[Location]:
    """Remove a new folder when the context ends, or in a later run if this one is killed.

    The owner locks the folder and then marks it. The lock ends with the process, so a folder that
    is marked and can be locked is nobody's.
    """
    with ExitStack() as stack:
        if isinstance(folder, LocalLocation):
            with suppress(OSError):  # Without locks the folder stays unmarked, and is never swept.
                stack.enter_context(_locked(folder.path))
                _marker(folder.path).touch()
            _remove_abandoned(folder.path.absolute().parent)
        stack.callback(folder.delete_quietly)
        yield folder


@contextmanager
def private_folder(parent: Path | None = None) -> Iterator[Path]:
    """Give a new folder that only this user can read, under ``parent`` or else the system's."""
    path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    with removed_afterwards(LocalLocation(path)):
        yield path


def folder_for(owner: object) -> Path:
    """Make a private folder that lasts as long as ``owner``, and no longer than the process."""
    stack = ExitStack()
    weakref.finalize(owner, stack.close)
    return stack.enter_context(private_folder())


@cache
def _remove_abandoned(parent: Path) -> None:
    """Sweep a folder, and only once in a process, since it may be large."""
    with suppress(OSError):
        for folder in parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                if folder.lstat().st_uid == os.getuid() and _marker(folder).exists():
                    with _locked(folder):
                        shutil.rmtree(folder)


def _marker(folder: Path) -> Path:
    """Name a marker that fits no copy of the folder, and no host that may not see its lock."""
    identity = os.fsencode(f"{socket.gethostname()}/{folder.name}")
    return folder / f".temporary-{hashlib.sha256(identity).hexdigest()[:16]}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
