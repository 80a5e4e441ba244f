"""The driver's own file system."""

from __future__ import annotations

import glob
import os
import shutil
import stat
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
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
