"""Any file system that Spark is configured for. Files are spooled through the driver's disk."""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage.location import (
    Location,
    Stat,
    StorageError,
    UriLocation,
)

_WORTH_KEEPING_BYTES = 1 << 20
_BAD_NAME = re.compile("(UnsupportedFileSystem|ClassNotFound|URISyntax|IllegalArgument)Exception")
_FAILURES = {"FileNotFoundException": FileNotFoundError, "AccessControlException": PermissionError}


class HadoopLocation(UriLocation):
    """Each call into the JVM is a round trip, so this makes few."""

    def __init__(self, spark: SparkSession, name: str) -> None:
        try:
            self._path, self._streams = jvm.hadoop_classes(spark)
            path = self._path(name)
            self._files = jvm.file_system(spark, path)
            self._uri: str = self._files.makeQualified(path).toString()
        except jvm.SPARK_FAILURES as error:
            cause = jvm.root_cause(error)
            kind = InputError if _BAD_NAME.search(cause) else ResourceError
            raise kind(f"{name}: Spark cannot open it: {cause}") from error
        self._last_download: list[_Download] = []  # shared with every location made from this

    def stat(self) -> Stat | None:
        with self._opened() as path:
            return _stat(self._files.getFileStatus(path)) if self._files.exists(path) else None

    def exists(self) -> bool:
        with self._opened() as path:
            return bool(self._files.exists(path))

    def children(self) -> list[HadoopLocation]:
        return [child for child, _ in self._listed(lambda status: None)]

    def entries(self) -> list[tuple[HadoopLocation, Stat | None]]:
        return self._listed(_stat)

    def _listed(
        self, describe: Callable[[Any], Stat | None]
    ) -> list[tuple[HadoopLocation, Stat | None]]:
        with self._opened() as path:
            statuses = self._files.listStatus(path)
            found = {
                status.getPath().getName(): describe(status)
                for status in map(statuses.__getitem__, range(len(statuses)))
            }
        return [(self / name, found[name]) for name in sorted(found)]

    def matches(self) -> list[HadoopLocation]:
        with self._opened() as path:
            found = [status.getPath().toString() for status in self._files.globStatus(path) or []]
        return [self._at(uri) for uri in sorted(found)]

    def make_folder(self) -> None:
        with self._opened() as path:
            self._files.mkdirs(path)

    def delete(self) -> None:
        with self._opened() as path:
            if self._files.exists(path):
                self._files.delete(path, True)

    def delete_if_empty(self) -> None:
        with self._opened() as path:
            self._files.delete(path, False)

    def rename(self, target: Location) -> None:
        with self._opened() as path:
            # Given a folder that exists, Hadoop would move into it.
            if target.exists() or not self._files.rename(path, self._path(target.uri)):
                raise StorageError(f"cannot rename {self} to {target}")

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """The last large download is kept: an input is opened once to be recognised, and again."""
        stat = self.stat()
        download = next(iter(self._last_download), None)
        if download is None or (download.uri, download.stat) != (self._uri, stat):
            download = _Download(self._uri, stat, self.name)
            with self._opened() as path:
                delete_source, without_checksum_file = False, True
                target = self._path(f"file://{download.path}")
                self._files.copyToLocalFile(delete_source, path, target, without_checksum_file)
            if stat and stat.size >= _WORTH_KEEPING_BYTES:
                self._last_download[:] = [download]
        yield download.path

    @contextmanager
    def ranges(self) -> Iterator[Callable[[int, int], bytes]]:
        with self._opened() as path:
            stream = self._files.open(path)

            def read(offset: int, size: int) -> bytes:
                stream.seek(offset)
                return bytes(self._streams.toByteArray(stream, int(size)))

            try:
                yield read
            finally:
                stream.close()

    @contextmanager
    def writing(self) -> Iterator[Path]:
        spool = _Download(self._uri, None, self.name)
        yield spool.path
        with self._opened() as path:
            self._files.copyFromLocalFile(False, True, self._path(f"file://{spool.path}"), path)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            yield self._path(self._uri)
        except jvm.SPARK_FAILURES as error:
            cause = jvm.root_cause(error)
            kind = next((kind for sign, kind in _FAILURES.items() if sign in cause), StorageError)
            raise kind(f"{self}: {cause}") from error


class _Download:
    """A place for a local copy, which lasts as long as this object."""

    def __init__(self, uri: str, stat: Stat | None, name: str) -> None:
        self.uri, self.stat = uri, stat
        folder = tempfile.mkdtemp(prefix="eulerstr-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = Path(folder, name.replace(":", "_"))


def _stat(status: Any) -> Stat:
    return Stat(status.isDirectory(), status.getLen(), status.getModificationTime() * 10**6)
