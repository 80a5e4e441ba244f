"""Folders in which a log or a marker, and not the listing, says which files hold the rows."""

import json
import re
from contextlib import suppress
from urllib.parse import unquote

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each

_SINK_LOG, _ICEBERG_LOG, _PAIMON_LOG = "_spark_metadata", "metadata", "schema"
_TABLE_LOGS = {
    "_delta_log": "a Delta table",
    ".hoodie": "a Hudi table",
    _ICEBERG_LOG: "an Iceberg table",
    _PAIMON_LOG: "a Paimon table",
}
_ACID_FOLDER = re.compile(r"(base|(delete_)?delta_\d+)_\d+(_\d+)?(_v\d+)?")
_ACID_FILE = re.compile(r"_orc_acid_version|_metadata_acid|bucket_\d{5}(_\d+)?")
_HIVE_FILE = re.compile(r"\d{6}_\d+(_copy_\d+)?(\.\w+)?")
_TRANSACTION = re.compile(r"-tid-(\d+)-")


class Folders:
    """Lists folders and reads their logs, asking the storage about each folder only once."""

    def __init__(self) -> None:
        self._children: dict[str, dict[str, Location]] = {}
        self._sink_names: dict[str, set[str] | None] = {}
        self._acid_parents: dict[str, bool] = {}
        self._transactions: dict[str, tuple[dict[str, set[str]], set[str]]] = {}

    def children(self, folder: Location) -> dict[str, Location]:
        if (uri := folder.uri) not in self._children:
            self._children[uri] = {child.name: child for child in folder.children()}
        return self._children[uri]

    def is_committed(self, file: Location) -> bool:
        """Tell whether the job that wrote a file has committed it. Raise for a table's file."""
        logged = self._logged_names(file.parent)
        # A table that was made transactional keeps its older files beside the deltas.
        if _HIVE_FILE.fullmatch(file.name) and self._holds_acid(file.parent):
            raise _refusal(file.parent, "a Hive ACID table")
        if logged is not None:
            return file.name in logged
        if transaction := _TRANSACTION.search(file.name):
            added, removed = self._read_transactions(file.parent)
            return file.name not in removed and file.name in added.get(transaction[1], [file.name])
        return True

    def _logged_names(self, folder: Location) -> set[str] | None:
        """Find a streaming sink's log in any folder above: the input may be one partition."""
        if (uri := folder.uri) not in self._sink_names:
            logs = self._logs_in(folder)
            for name, kind in _TABLE_LOGS.items():
                if name in logs and _is_table_log(logs[name]):
                    raise _refusal(folder, kind)
            if self._is_acid(folder.real):
                raise _refusal(folder.real.parent, "a Hive ACID table")
            if _SINK_LOG in logs:
                self._sink_names[uri] = _read_sink_log(logs[_SINK_LOG])
            else:
                parent = folder.real.parent
                self._sink_names[uri] = None if parent.uri == uri else self._logged_names(parent)
        return self._sink_names[uri]

    def _holds_acid(self, folder: Location) -> bool:
        if (uri := folder.uri) not in self._acid_parents:
            self._acid_parents[uri] = any(map(self._is_acid, self.children(folder).values()))
        return self._acid_parents[uri]

    def _is_acid(self, folder: Location) -> bool:
        """Tell a base or a delta of Hive's from a folder such as ``base_2024``."""
        if not (_ACID_FOLDER.fullmatch(folder.name) and folder.is_folder()):
            return False
        names = self.children(folder)
        # An insert-only table has no marker, but Hive pads its numbers to seven digits.
        is_padded = re.search(r"(base|delta)_0\d{6}(_|$)", folder.name) is not None
        if is_padded and ("delta" in folder.name or any(map(_HIVE_FILE.fullmatch, names))):
            return True
        return any(map(_ACID_FILE.fullmatch, names))

    def _logs_in(self, folder: Location) -> dict[str, Location]:
        """Find a folder's commit logs by asking for each, since it may be too large to list."""
        logs = [folder / name for name in (*_TABLE_LOGS, _SINK_LOG)]
        if (children := self._children.get(folder.uri)) is not None:
            logs = [children[log.name] for log in logs if log.name in children]
        found = for_each(_is_visible_folder, logs)
        return {log.name: log for log, is_there in zip(logs, found, strict=True) if is_there}

    def _read_transactions(self, folder: Location) -> tuple[dict[str, set[str]], set[str]]:
        """Read Databricks' markers: the files that each transaction added, and all removed files.

        A transaction that has only started has added nothing.
        """
        if (uri := folder.uri) not in self._transactions:
            added: dict[str, set[str]] = {}
            removed: set[str] = set()
            for name, marker in self.children(folder).items():
                if started := re.fullmatch(r"_started_(\d+)", name):
                    added.setdefault(started[1], set())
                elif committed := re.fullmatch(r"_committed_(\d+)", name):
                    changes = marker.read_json()
                    if changes is None or not isinstance(changes.get("added"), list):
                        raise InputError(f"{marker}: this commit marker cannot be read")
                    added[committed[1]] = set(changes["added"])
                    removed.update(changes.get("removed") or ())
            self._transactions[uri] = added, removed
        return self._transactions[uri]


def _is_visible_folder(location: Location) -> bool:
    """Tell whether this is a folder. One that the user has no right to see counts as none."""
    with suppress(PermissionError):
        return location.is_folder()
    return False


def _is_table_log(log: Location) -> bool:
    """Look into a log whose name any folder might have."""
    with suppress(PermissionError):
        if log.name == _ICEBERG_LOG:
            return any(".metadata.json" in file.name for file in log.children())
        if log.name == _PAIMON_LOG:
            has_commits = any((log.parent / name).is_folder() for name in ("snapshot", "manifest"))
            return has_commits and any(re.fullmatch(r"schema-\d+", x.name) for x in log.children())
        return True
    return False


def _refusal(folder: Location, kind: str) -> InputError:
    return InputError(
        f"{folder}: {kind}, whose folders may hold deleted or uncommitted rows: "
        "read it through the catalog, with --format table"
    )


def _read_sink_log(log: Location) -> set[str]:
    """Return the committed names. Each batch has a file; a compact one lists all batches so far."""
    batches = {
        int(stem): file
        for file in log.children()
        if (stem := file.name.removesuffix(".compact")).isdecimal()
    }
    compact = [number for number, file in batches.items() if file.name.endswith(".compact")]
    names = set()
    try:
        for number in range(max(compact, default=0), max(batches, default=-1) + 1):
            version, *entries = batches[number].read_bytes().decode().splitlines()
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
