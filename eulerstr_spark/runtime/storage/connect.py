"""Storage behind a Spark Connect server, as far as queries can reach it.

That is enough for a DataFrame's work files, which are written once by Spark and never renamed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage.local import private_folder
from eulerstr_spark.runtime.storage.location import (
    Stat,
    UriLocation,
    not_a_glob,
)


class ConnectLocation(UriLocation):
    is_seekable = False  # The server reads a whole file to answer for any range of it.

    def __init__(self, spark: SparkSession, uri: str) -> None:
        self._spark, self._uri = spark, uri

    def stat(self) -> Stat | None:
        """Return what is there. Anything counts as a folder unless a listing showed it as a
        file."""
        return self.listed or (None if self._query() is None else Stat(True, 0, 0))

    def children(self) -> list[ConnectLocation]:
        """List the files. A query sees neither folders nor hidden files."""
        rows = self._query("path", "length", F.unix_micros("modificationTime")) or []
        return [
            self._at(uri).listed_as(Stat(False, size, 1000 * time))
            for uri, size, time in sorted(rows)
        ]

    def make_folder(self) -> None:
        """Do nothing, since Spark makes a folder when it writes there."""

    def delete(self) -> None:
        """Empty the folder by writing no rows over it, since a query cannot remove it."""
        if self.exists():
            with jvm.label_jobs(self._spark, f"emptying {self}"):
                self._spark.range(0, 0, 1, 1).write.mode("overwrite").parquet(self._uri)

    @contextmanager
    def reading(self) -> Iterator[Path]:
        with private_folder() as folder:
            if not (rows := self._query("content")):
                raise FileNotFoundError(self._uri)
            path = folder / "part"
            path.write_bytes(rows[0][0])
            yield path

    @contextmanager
    def ranges(self) -> Iterator[Callable[[int, int], bytes]]:
        def read(offset: int, size: int) -> bytes:
            if not (rows := self._query(F.col("content").substr(offset + 1, size))):
                raise FileNotFoundError(self._uri)
            return bytes(rows[0][0])

        yield read

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"{self}: under Spark Connect, only euler_tour with circuit_find='executors' can use "
            "storage with a scheme. Use a folder that is mounted on all hosts, or spark-submit."
        )

    matches = delete_if_empty = rename = writing = _refuse

    def _query(self, *columns: Any) -> list[Any] | None:
        """Select these columns of the files here. Returns None if nothing is there."""
        with jvm.label_jobs(self._spark, f"reading {self}"):
            try:
                files = self._spark.read.format("binaryFile").load(not_a_glob(self._uri))
                return files.select(*columns).collect() if columns else files.columns
            except AnalysisException as error:
                if "PATH_NOT_FOUND" not in str(error):
                    raise
                return None
