"""The three kinds of OUTPUT: what may be replaced, and how a finished result takes its place."""

from __future__ import annotations

import re
import sys
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import BinaryIO

import pyarrow as pa

from eulerstr_spark.core.errors import InputError, LostWorkError, ResourceError
from eulerstr_spark.core.progress import log
from eulerstr_spark.job.attempt import Written, in_step_order
from eulerstr_spark.job.lock import OutputLock
from eulerstr_spark.job.report import PRODUCER, Report
from eulerstr_spark.readers.results import (
    REPORT,
    SKIPPED,
    SUCCESS,
    is_csv,
    is_fasta,
    read_parts,
    report_beside,
)
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.location import for_each
from eulerstr_spark.runtime.storage.tables import part_files, part_name

_OUR_FILE = re.compile(
    rf"part-\d.*\.parquet|{REPORT}|{SUCCESS}|{SKIPPED}|\..*\.(crc|tmp)|\.DS_Store"
)
_HOME = ".eulerstr"
_PLOTTED = re.compile(r".+\.(gpx|geojson|png|svg|html)", re.IGNORECASE)
_ONE_FILE = re.compile(
    r".+\.(jsonl?|txt|tsv|xlsx?|km[lz]|graphml|gexf|gml|dot|gpkg|shp|pdf|gz|bz2|xz|zst|zip)",
    re.IGNORECASE,
)
_TABLE_NAME = re.compile(r"[^\W\d]\w*(\.(?!parquet$|v\d+$)[^\W\d]\w*){1,2}")
SEVERAL_INPUTS = "To read several files, give their folder or a glob in quotes as INPUT"

Writer = Callable[[Iterator[pa.RecordBatch], pa.Schema, BinaryIO], None]
"""Turns the steps into text."""


class Output(ABC):
    name = "standard output"
    location: Location | None = None
    homes: Sequence[Location] = ()
    """Where a run may keep its lock: beside OUTPUT, or else within the rights on OUTPUT."""
    takes_parts = False
    """Whether the parts themselves are moved there, and so must be on the same storage."""

    def has_runs(self) -> bool:
        """Tell whether a run is under way, or one that died has left something."""
        for home in self.homes:
            with suppress(PermissionError):
                if home.exists():
                    return True
        return False

    def own_report(self) -> Report | None:
        return None

    def finished_report(self, fingerprint: str | None) -> Report | None:
        """Return the report of a whole result that is there already, with this fingerprint."""
        report = self.own_report() if fingerprint else None
        if report is None or report.get("fingerprint") != fingerprint:
            return None
        return report if self._is_whole(report) else None

    def _is_whole(self, report: Report) -> bool:
        """Tell whether the result that this report describes is all there."""
        return False

    def settled_report(self, fingerprint: str | None) -> Report | None:
        """Return the finished report, unless a run may be changing it or has to be tidied up."""
        report = self.finished_report(fingerprint)
        return None if report is None or self.has_runs() else report

    def require_replaceable(self, fingerprint: str | None, overwrite: bool) -> None:  # noqa: B027
        """Raise unless whatever is there may go."""

    def new_staging_folder(self, lock: OutputLock) -> Location | None:
        """Name a folder for parts that are to be moved here. Returns None if any will do."""
        return None

    def remove_drafts(self, lock: OutputLock) -> None:  # noqa: B027
        """Remove the staging folders of this and of earlier runs."""

    @abstractmethod
    def publish(
        self, parts: list[Location], written: Written, report: Report, lock: OutputLock
    ) -> None:
        """Make the result from these parts, which are proved and in order."""


def our_report_in(file: Location | None) -> Report | None:
    report = file.read_json() if file else None
    return report if report and report.get("producer") == PRODUCER else None


def open_output(name: str) -> Output:
    if name == "-":
        return StandardOutput(_write_csv)
    location = output_location(name)
    if is_csv(location):
        return FileOutput(location, _write_csv)
    if not location.exists() or location.is_folder():
        _warn_if_named_like_a_file(name, location.name)
    return FolderOutput(location)


def _warn_if_named_like_a_file(given: str, name: str) -> None:
    """Warn that an OUTPUT such as ``route.gpx`` becomes a folder, and say how to get that file."""
    if _PLOTTED.fullmatch(name):
        advice = f"tour into a folder such as `run`, then use `eulerstr plot run {name}`"
        advice += f", or do both with `eulerstr route INPUT {name}`"
    elif _ONE_FILE.fullmatch(name):
        advice = "end OUTPUT in .csv, or give - and redirect the CSV on standard output"
    else:
        if _TABLE_NAME.fullmatch(given):
            log.warning("%s will be a folder. For a table, add --output-format table.", given)
        return
    log.warning(
        "%s will be a folder of Parquet files, despite its name. For one file, %s.", given, advice
    )


def output_location(name: str) -> Location:
    location = locate(name)
    if isinstance(location, LocalLocation) and (
        location.path.is_symlink() or location.name in ("", "..")
    ):
        return LocalLocation(location.path.resolve())  # A rename would replace the link.
    return location


class StandardOutput(Output):
    def __init__(self, write: Writer) -> None:
        self._write = write

    def publish(
        self, parts: list[Location], written: Written, report: Report, lock: OutputLock
    ) -> None:
        self._write(_all_steps(parts, report["steps"]), written.schema, sys.stdout.buffer)
        sys.stdout.buffer.flush()


class _StoredOutput(Output):
    """Whatever a run has put at OUTPUT has a report, by which its successor knows it as ours."""

    location: Location

    def __init__(self, location: Location, report: Location, last_home: Location) -> None:
        self.name, self.location, self._report = str(location), location, report
        self.homes = [location.parent / f".{location.name}{_HOME}", last_home]

    def own_report(self) -> Report | None:
        return our_report_in(self._report)

    def require_replaceable(self, fingerprint: str | None, overwrite: bool) -> None:
        names, report = self._names(), self.own_report()
        if self._is_half_swapped(names, report):
            return
        self._require_ours(names, report)
        if not names or overwrite:
            return
        if report is None:
            # A shell's glob puts the second input here, so --overwrite would be harmful advice.
            raise InputError(_not_a_result(self.location, "choose another OUTPUT"))
        is_unfinished = self.takes_parts and SUCCESS not in names
        if not (is_unfinished and report.get("fingerprint") == fingerprint):
            raise InputError(
                f"{self.location} exists, and is not the result of this input with these "
                "options: add --overwrite to replace it, or choose another OUTPUT"
            )

    def _is_half_swapped(self, names: list[str], report: Report | None) -> bool:
        """Tell whether the first release was stopped while it replaced the whole folder."""
        if report is not None or not names:
            return False
        with suppress(PermissionError):
            listed = ((self.homes[0] / "swap.json").read_json() or {}).get("files", [])
            if not listed and (self.homes[0] / "replaced").is_folder():
                listed = [file.name for file in (self.homes[0] / "replaced").children()]
            return bool(listed) and all(name in listed or name.startswith(".") for name in names)
        return False

    @abstractmethod
    def _names(self) -> list[str]:
        """List the files at OUTPUT. Raises if it is the wrong kind of thing."""

    @abstractmethod
    def _require_ours(self, names: list[str], report: Report | None) -> None: ...


class FolderOutput(_StoredOutput):
    """The folder itself is never replaced, so it keeps its owner, its ACLs and its quota."""

    takes_parts = True

    def __init__(self, location: Location) -> None:
        super().__init__(location, location / REPORT, location / _HOME)
        self._staging: Location | None = None

    def new_staging_folder(self, lock: OutputLock) -> Location:
        """Name a folder inside OUTPUT if that exists, so that files get its ACLs and device."""
        name = lock.draft(uuid.uuid4().hex[:8]).name
        is_there = self.location.exists()
        self._staging = self.location / f"{_HOME}-{name}" if is_there else lock.home / name
        return self._staging / "parts"

    def remove_drafts(self, lock: OutputLock) -> None:
        inside = [child for child in self._children() if child.name.startswith(f"{_HOME}-")]
        lock.delete(*inside, *filter(None, [self._staging]))

    def publish(
        self, parts: list[Location], written: Written, report: Report, lock: OutputLock
    ) -> None:
        assert self._staging is not None
        report["result_bytes"] = sum(part.data_bytes() for part in parts)
        old = {one.name: one for one in self._children() if not one.name.startswith(_HOME)}
        # This may be cut short, so the old _SUCCESS is deleted first, and the new one comes last.
        last = [old.pop(name) for name in (SUCCESS, REPORT) if name in old]
        for files in (last[:-1], old.values(), last[-1:]):
            lock.delete(*files)
        self.location.make_folder()
        lock.replace_json(self._report, report, self._staging / REPORT)
        list_skipped(written, self.location / SKIPPED, self._staging / SKIPPED, lock)
        targets = {part.uri: self.location / part_name(at) for at, part in enumerate(parts)}
        for_each(lambda part: lock.rename(part, targets[part.uri]), parts)
        arrived = [(part.name, part.data_bytes()) for part in part_files(self.location)]
        if arrived != [(targets[part.uri].name, part.data_bytes()) for part in parts]:
            raise ResourceError(f"{self.location} was damaged on its way: run again")
        (seal := self._staging / SUCCESS).touch()
        lock.rename(seal, self.location / SUCCESS)
        with suppress(OSError, ResourceError):
            lock.delete(self._staging)

    def has_runs(self) -> bool:
        return super().has_runs() or any(one.name.startswith(_HOME) for one in self._children())

    def _children(self) -> list[Location]:
        try:
            return [*self.location.children()]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def _names(self) -> list[str]:
        stat = self.location.stat()
        if stat and not stat.is_folder:
            raise InputError(_not_a_result(self.location, "OUTPUT is a folder, or ends in .csv"))
        children = self._children() if stat else []
        return [child.name for child in children if not child.name.startswith(_HOME)]

    def _require_ours(self, names: list[str], report: Report | None) -> None:
        foreign = [name for name in names if not _OUR_FILE.fullmatch(name)]
        if foreign or (names and report is None):
            raise InputError(
                f"{self.location} holds {(foreign or names)[0]}, which eulerstr did not write, so "
                "it is never replaced: choose another OUTPUT"
            )

    def _is_whole(self, report: Report) -> bool:
        with suppress(LostWorkError):
            parts = part_files(self.location) if (self.location / SUCCESS).exists() else []
            is_same_size = sum(part.data_bytes() for part in parts) == report.get("result_bytes")
            return is_same_size and in_step_order(parts, report["steps"]) == parts
        return False


class FileOutput(_StoredOutput):
    def __init__(self, location: Location, write: Writer) -> None:
        super().__init__(
            location, report_beside(location), location.parent / (location.name + _HOME)
        )
        self._write = write

    def publish(
        self, parts: list[Location], written: Written, report: Report, lock: OutputLock
    ) -> None:
        draft, is_list_ours = lock.draft("result"), (self.own_report() or {}).get("skipped_keys")
        skipped = self.location.parent / f"{self.location.name}.{SKIPPED.removeprefix('_')}"
        if report.get("skipped_keys") and not is_list_ours and skipped.exists():
            raise InputError(f"{skipped} is not a list of ours, so it is never replaced")
        try:
            with draft.writing() as path, path.open("wb") as sink:
                self._write(_all_steps(parts, report["steps"]), written.schema, sink)
            report["result_bytes"] = draft.data_bytes()
            # The file goes first and comes last, so that it never has another result's report.
            lock.delete(self.location)
            if is_list_ours:
                lock.delete(skipped)
            lock.delete(self._report)
            lock.replace_json(self._report, report, lock.draft("report"))
            list_skipped(written, skipped, lock.draft("skipped"), lock)
            lock.rename(draft, self.location)
        finally:
            draft.delete_quietly()

    def _names(self) -> list[str]:
        stat = self.location.stat()
        if stat and stat.is_folder:
            raise InputError(f"{self.location} is a folder, so it cannot become one file")
        return [self.location.name] if stat else []

    def _require_ours(self, names: list[str], report: Report | None) -> None:
        if report is None and self._report.exists():
            raise InputError(f"{self._report} is not a report of ours, so it is never replaced")

    def _is_whole(self, report: Report) -> bool:
        stat = self.location.stat()
        return stat is not None and stat.size == report.get("result_bytes")


def list_skipped(written: Written, file: Location, draft: Location, lock: OutputLock) -> None:
    batches = filter(len, read_parts([*written.skipped]))
    if (first := next(batches, None)) is not None:
        with draft.writing() as path, path.open("wb") as sink:
            _write_csv(chain([first], batches), first.schema, sink)
        lock.rename(draft, file)


def _not_a_result(file: Location, advice: str) -> str:
    or_else = ", or name them all and then --output OUTPUT" if is_fasta(file.name) else ""
    return (
        f"{file} is a file that has no report of eulerstr, so it is not one of its results and "
        f"looks like an input: {advice}. {SEVERAL_INPUTS}{or_else}."
    )


def _write_csv(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: BinaryIO) -> None:
    from eulerstr_spark.readers.results import write_csv

    write_csv(steps, schema, sink)


def _all_steps(parts: list[Location], steps: int) -> Iterator[pa.RecordBatch]:
    written = 0
    try:
        for batch in read_parts(parts):
            written += batch.num_rows
            yield batch
    except InputError as error:  # The parts are ours, so the user is not to blame.
        raise ResourceError(f"{error}: run again") from error
    if written != steps:
        raise ResourceError(f"only {written:,} of {steps:,} steps were left: run again")
