"""Any file system that Spark is configured for. Files are spooled through the driver's disk."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.session import current_spark
from eulerstr_spark.runtime.storage.location import Location, Stat, StorageError

_BAD_NAME = re.compile("(UnsupportedFileSystem|ClassNotFound|URISyntax|IllegalArgument)Exception")
_FAILURES = {"FileNotFoundException": FileNotFoundError, "AccessControlException": PermissionError}


class HadoopLocation(Location):
    def __init__(self, name: str) -> None:
        self._spark = current_spark()
        try:
            path = jvm.hadoop_path(self._spark, name)
            self._files = jvm.file_system(self._spark, path)
            self._uri: str = self._files.makeQualified(path).toString()
        except jvm.SPARK_FAILURES as error:
            cause = jvm.root_cause(error)
            kind = InputError if _BAD_NAME.search(cause) else ResourceError
            raise kind(f"{name}: Spark cannot open it: {cause}") from error

    def __str__(self) -> str:
        return self._uri

    @property
    def uri(self) -> str:
        return self._uri

    @property
    def parent(self) -> HadoopLocation:
        with self._opened() as path:
            return self._at((path.getParent() or path).toString())

    def __truediv__(self, name: str) -> HadoopLocation:
        return self._at(f"{self._uri.removesuffix('/')}/{name}")

    def stat(self) -> Stat | None:
        with self._opened() as path:
            if not self._files.exists(path):
                return None
            status = self._files.getFileStatus(path)
            return Stat(status.isDirectory(), status.getLen(), status.getModificationTime() * 10**6)

    def children(self) -> list[HadoopLocation]:
        with self._opened() as path:
            names = [status.getPath().getName() for status in self._files.listStatus(path)]
        return [self / name for name in sorted(names)]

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
        with self._spool() as spool:
            with self._opened() as path:
                delete_source, without_checksum_file = False, True
                target = self._path(f"file://{spool}")
                self._files.copyToLocalFile(delete_source, path, target, without_checksum_file)
            yield spool

    def tail(self, size: int) -> bytes:
        with self._opened() as path:
            length, stream = self._files.getFileStatus(path).getLen(), self._files.open(path)
            try:
                stream.seek(max(0, length - size))
                return jvm.rest_of(self._spark, stream)
            finally:
                stream.close()

    @contextmanager
    def writing(self) -> Iterator[Path]:
        with self._spool() as spool:
            yield spool
            with self._opened() as path:
                self._files.copyFromLocalFile(False, True, self._path(f"file://{spool}"), path)

    def _at(self, uri: str) -> HadoopLocation:
        other = copy(self)
        other._uri = uri
        return other

    def _path(self, uri: str) -> Any:
        return jvm.hadoop_path(self._spark, uri)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            yield self._path(self._uri)
        except jvm.SPARK_FAILURES as error:
            cause = jvm.root_cause(error)
            kind = next((kind for sign, kind in _FAILURES.items() if sign in cause), StorageError)
            raise kind(f"{self}: {cause}") from error

    @contextmanager
    def _spool(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="eulerstr-") as folder:
            yield Path(folder, self.name.replace(":", "_"))
