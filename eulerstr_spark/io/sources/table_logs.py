"""Folders in which a log, and not the listing, says which files hold the rows."""

import json
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from urllib.parse import unquote

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.runtime.storage import Location

_SINK_LOG = "_spark_metadata"


def _is_iceberg(folder: Location) -> bool:
    log = folder / "metadata"
    return log.is_folder() and any(".metadata.json" in file.name for file in log.children())


_TABLES: dict[str, Callable[[Location], bool]] = {
    "a Delta table": lambda folder: (folder / "_delta_log").exists(),
    "a Hudi table": lambda folder: (folder / ".hoodie").exists(),
    "an Iceberg table": _is_iceberg,
}


def committed(files: list[Location]) -> list[Location]:
    """Those that a streaming sink's log does not disown. Raises for the files of a table."""
    folders: dict[str, Location] = {}

    def logged_names(folder: Location) -> set[str] | None:
        return look(folders.setdefault(folder.uri, folder).uri)

    @cache
    def look(uri: str) -> set[str] | None:
        """The log may be in any folder above a file: the input may be a partition or a glob."""
        folder = folders[uri]
        with suppress(PermissionError):  # one may pass through a folder that one cannot list
            if (names := _names_logged_in(folder)) is not None:
                return names
        parent = folder.real.parent
        return None if parent.uri == uri else logged_names(parent)

    logs = (logged_names(file.parent) for file in files)
    return [file for file, log in zip(files, logs, strict=True) if log is None or file.name in log]


def _names_logged_in(folder: Location) -> set[str] | None:
    for kind, is_one in _TABLES.items():
        if is_one(folder):
            raise InputError(
                f"{folder}: {kind}, whose folders may hold deleted or uncommitted rows: "
                "read it through the catalog, with --format table"
            )
    return _sink_names(folder / _SINK_LOG) if (folder / _SINK_LOG).is_folder() else None


def _sink_names(log: Location) -> set[str]:
    """A file for each batch lists what it wrote; a compact one lists all batches so far."""
    batches = {
        int(stem): file
        for file in log.children()
        if (stem := file.name.removesuffix(".compact")).isdecimal()
    }
    compact = [number for number, file in batches.items() if file.name.endswith(".compact")]
    names = set()
    try:
        for number in range(max(compact, default=0), max(batches, default=-1) + 1):
            with batches[number].reading() as path:
                version, *entries = path.read_text(encoding="utf-8").splitlines()
            if version != "v1":
                raise ValueError(version)
            # Each name holds a UUID, so it tells the file even after the folder has been moved.
            names |= {unquote(json.loads(entry)["path"].rpartition("/")[2]) for entry in entries}
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{log}: batch {number} of this streaming sink's log is missing or cannot be read: "
            "read the folder through the catalog, with --format table"
        ) from None
    return names
