"""Files and folders: local ones directly, all others through Spark's Hadoop file systems."""

import os
import re
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

from eulerstr_spark.runtime.storage.local import (
    PREFIX,
    LocalLocation,
    private_folder,
    removed_afterwards,
)
from eulerstr_spark.runtime.storage.location import Location

__all__ = ["LocalLocation", "Location", "locate", "temporary_folder"]

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


def locate(name: str | os.PathLike[str]) -> Location:
    """Return the location that a name stands for. Any scheme but ``file:`` starts Spark."""
    text = os.fspath(name)
    if text.startswith("file:/"):
        return LocalLocation(re.sub(r"^file:(//(localhost)?(?=/))?", "", text))
    if _SCHEME.match(text):
        from eulerstr_spark.runtime.spark.jvm import is_connect
        from eulerstr_spark.runtime.spark.session import current_spark
        from eulerstr_spark.runtime.storage.connect import ConnectLocation
        from eulerstr_spark.runtime.storage.hadoop import HadoopLocation

        if is_connect(spark := current_spark()):
            return ConnectLocation(spark, text)
        return HadoopLocation(spark, text)
    return LocalLocation(text)


@contextmanager
def temporary_folder(parent: str | None = None, shared: bool = False) -> Iterator[Location]:
    """Give a new folder under ``parent``, or else the system's, and remove it afterwards.

    A local one is private, unless it is under ``parent`` and ``shared`` with the executors.
    """
    within = locate(tempfile.gettempdir() if parent is None else parent)
    if isinstance(within, LocalLocation) and (parent is None or not shared):
        within.make_folder()
        with private_folder(within.path) as path:
            yield LocalLocation(path)
    else:
        (folder := within / f"{PREFIX}{uuid.uuid4().hex}").make_folder()
        with removed_afterwards(folder):
            yield folder
