"""Any file system that Spark is configured for. Files are spooled through the driver's disk.

On an object store every request takes tens of milliseconds, so each method makes as few as it can.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from pyspark.sql import SparkSession

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage.local import folder_for
from eulerstr_spark.runtime.storage.location import Location, Stat, StorageError, UriLocation

_BUFFER_BYTES, _MOST_BUFFER_BYTES = 1 << 20, 16 << 20
_MOST_BYTES_BY_GATEWAY = 1 << 16  # The gateway sends bytes as text, so a file is quicker for more.
_BAD_NAME = re.compile("(UnsupportedFileSystem|ClassNotFound|URISyntax|IllegalArgument)Exception")
_DENIED = re.compile(
    "AccessControlException|AccessDeniedException"
    # Azure's older driver and Google's raise a plain IOException, with the service's words.
    r"|request is not authorized to perform|does not have storage\.\w+\.\w+ access"
)
_NOT_LOGGED_IN = re.compile(
    "GSSException|SaslException|KerberosAuthException|cannot authenticate|InvalidToken"
    "|authentication is not enabled|ExpiredToken|TokenRefreshRequired|NoAuthWithAWSException"
    "|RequestTimeTooSkewed|in the request is expired|Request has expired"
    # The answer to a HEAD request has no error code, but only a status and its description.
    "|Server failed to authenticate|AuthenticationFailed|AzureADAuthenticator"
    '|", 401, |(HTTP Error|Status [Cc]ode:) 401|401 Unauthorized'
)


class HadoopLocation(UriLocation):
    _status: Any = None
    """Hadoop's FileStatus, from a listing. With it, S3A opens a file in one request."""

    def __init__(self, spark: SparkSession, name: str) -> None:
        try:
            self._java = jvm.storage_classes(spark)
            path = self._java.Path(name)
            self._files = jvm.file_system(spark, path)
            self._uri: str = self._files.makeQualified(path).toString()
        except jvm.SPARK_FAILURES as error:
            cause = jvm.root_cause(error)
            kind = InputError if _BAD_NAME.search(cause) else ResourceError
            raise kind(f"{name}: Spark cannot open it: {cause}") from error
        self._last_download: list[_Download] = []  # Every location made from this one shares it.

    def stat(self) -> Stat | None:
        with suppress(FileNotFoundError, NotADirectoryError), self._opened() as path:
            return self._stat_of(self._files.getFileStatus(path))
        return None

    def children(self) -> list[Self]:
        with self._opened() as path:
            return self._from_statuses(self._files.listStatus(path), self.__truediv__, "getName")

    def matches(self) -> list[Self]:
        with self._opened() as path:
            return self._from_statuses(self._files.globStatus(path) or [], self._at, "toString")

    def make_folder(self) -> None:
        with self._opened() as path:
            self._files.mkdirs(path)

    def delete(self) -> None:
        with suppress(FileNotFoundError), self._opened() as path:
            self._files.delete(path, True)

    def delete_if_empty(self) -> None:
        with self._opened() as path:
            self._files.delete(path, False)

    def rename(self, target: Location) -> None:
        with self._opened() as path:
            if not self._files.rename(path, self._java.Path(target.uri)):
                raise StorageError(f"cannot rename {self} to {target}")

    def read_bytes(self) -> bytes:
        with self._opened() as path, closing(self._files.open(path)) as stream:
            return bytes(self._java.IOUtils.toByteArray(stream))

    @contextmanager
    def reading(self) -> Iterator[Path]:
        """Download the file, and keep the last download, since an input is opened twice."""
        version = (self._uri, self.known_stat())
        download = next(iter(self._last_download), None)
        if download is None or download.version != version:
            download = _Download(version, self.name)
            with self._stream() as source:
                self._copy(source, self._java.FileOutputStream(str(download.path)))
            self._last_download[:] = [download]
        yield download.path

    @contextmanager
    def ranges(self) -> Iterator[Callable[[int, int], bytes]]:
        with self._stream() as stream:

            def read(offset: int, size: int) -> bytes:
                with self._opened():
                    stream.seek(offset)
                    if size <= _MOST_BYTES_BY_GATEWAY:
                        return bytes(self._java.IOUtils.toByteArray(stream, int(size)))
                    spool = _Download(None, "range")
                    with closing(self._java.FileOutputStream(str(spool.path))) as target:
                        # An object store makes a request for each read, so this is one read.
                        source = self._java.BoundedInputStream(stream, size)
                        self._java.IOUtils.copy(source, target, min(size, _MOST_BUFFER_BYTES))
                if len(data := spool.path.read_bytes()) < size:
                    raise StorageError(f"{self} is shorter than it was listed")
                return data

            yield read

    @contextmanager
    def writing(self) -> Iterator[Path]:
        spool = _Download(None, self.name)
        yield spool.path
        with self._opened() as path, closing(self._java.FileInputStream(str(spool.path))) as source:
            self._copy(source, self._files.create(path, True))

    def _copy(self, source: Any, target: Any) -> None:
        with closing(target):
            self._java.IOUtils.copy(source, target, _BUFFER_BYTES)

    def _at(self, uri: str) -> Self:
        other = super()._at(uri)
        other._status = None
        return other

    def _from_statuses(self, statuses: Any, named: Callable[[str], Self], name: str) -> list[Self]:
        found = {}  # Azure's connector can list a folder twice, as a blob and as a prefix.
        for status in map(statuses.__getitem__, range(len(statuses))):
            location = named(getattr(status.getPath(), name)())
            location.listed, location._status = self._stat_of(status), status
            found[location.uri] = location
        return sorted(found.values(), key=str)

    def _stat_of(self, status: Any) -> Stat:
        milliseconds = status.getModificationTime()
        if self._uri.startswith("s3"):  # A listing may give finer times than a HEAD request does.
            milliseconds -= milliseconds % 1000
        return Stat(status.isDirectory(), status.getLen(), milliseconds * 10**6)

    @contextmanager
    def _stream(self) -> Iterator[Any]:
        with self._opened() as path:
            if self._status is None:
                stream = self._files.open(path)
            else:
                stream = self._files.openFile(path).withFileStatus(self._status).build().get()
            with closing(stream):
                yield stream

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            yield self._java.Path(self._uri)
        except jvm.SPARK_FAILURES as error:
            raise failure_kind(str(error))(f"{self}: {jvm.root_cause(error)}") from error


def failure_kind(trace: str) -> type[OSError]:
    """Choose Python's error for a Java stack trace.

    Hadoop reports an expired ticket or token as it does a missing right. A retry may cure that.
    """
    exceptions = "\n".join(line for line in trace.splitlines() if not line.startswith("\t"))
    if _NOT_LOGGED_IN.search(exceptions):
        return StorageError
    if "(is not a directory)" in exceptions or "ParentNotDirectoryException" in exceptions:
        return NotADirectoryError
    if _DENIED.search(exceptions):
        return PermissionError
    return FileNotFoundError if "FileNotFoundException" in exceptions else StorageError


class _Download:
    """A place for a local copy, which lasts as long as this object."""

    def __init__(self, version: object, name: str) -> None:
        self.version = version
        self.path = folder_for(self) / name.replace(":", "_")
