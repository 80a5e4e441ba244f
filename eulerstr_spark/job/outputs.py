"""The three kinds of OUTPUT: what may be replaced, and how a finished result takes its place."""

from __future__ import annotations

import re
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import BinaryIO

import pyarrow as pa

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import log
from eulerstr_spark.io.results.stored import (
    REPORT,
    SUCCESS,
    is_csv,
    read_parts,
    report_beside,
)
from eulerstr_spark.job.claim import Claim
from eulerstr_spark.job.proof import flaw_in
from eulerstr_spark.job.report import PRODUCER, Report
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.tables import part_files

_OUR_FILE = re.compile(rf"part-.*\.parquet|{REPORT}|{SUCCESS}|\..*\.(crc|tmp)|\.DS_Store")
_REPLACED, _SWAP = "replaced", "swap.json"
_PLOTTED = re.compile(r".+\.(gpx|geojson|png|svg)", re.IGNORECASE)
_ONE_FILE = re.compile(
    r".+\.(jsonl?|txt|tsv|xlsx?|km[lz]|graphml|gexf|gml|dot|gpkg|shp|pdf|gz|bz2|xz|zst|zip)",
    re.IGNORECASE,
)
SEVERAL_INPUTS = "To read several files, give their folder or a glob in quotes as INPUT"

Writer = Callable[[Iterator[pa.RecordBatch], pa.Schema, BinaryIO], None]
"""Turns the steps into text."""


class Output(ABC):
    location: Location | None = None
    takes_parts = False
    """Whether the parts themselves are moved there, and so must be on the same storage."""

    def finished_report(self, fingerprint: str) -> Report | None:
        """The report of a whole result that is there already, from this input and options."""
        return None

    def require_replaceable(self, fingerprint: str, overwrite: bool) -> None:  # noqa: B027
        """Raise unless whatever is there may go."""

    @abstractmethod
    def publish(self, parts: Location, schema: pa.Schema, report: Report, claim: Claim) -> None: ...

    def tidy(self, claim: Claim) -> None:
        """Remove what publishing has left in the run's own folder."""
        for name in (_REPLACED, _SWAP):
            claim.delete(claim.home / name)


def home_beside(output: Location) -> Location:
    """The folder of the runs that write this output."""
    return output.parent / f".{output.name}.eulerstr"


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
    elif _ONE_FILE.fullmatch(name):
        advice = "end OUTPUT in .csv, or give - and redirect the CSV on standard output"
    else:
        return
    log.warning(
        "%s will be a folder of Parquet files, despite its name. For one file, %s.", given, advice
    )


def output_location(name: str) -> Location:
    location = locate(name)
    if isinstance(location, LocalLocation) and (
        location.path.is_symlink() or location.name in ("", "..")
    ):
        return LocalLocation(location.path.resolve())  # renaming must reach the thing itself
    return location


class StandardOutput(Output):
    def __init__(self, write: Writer) -> None:
        self._write = write

    def publish(self, parts: Location, schema: pa.Schema, report: Report, claim: Claim) -> None:
        self._write(_all_steps(parts, report["steps"]), schema, sys.stdout.buffer)
        sys.stdout.buffer.flush()


class _StoredOutput(Output):
    """Where a rename is a copy, a run can die with half of a result at OUTPUT, old or new. So it
    first lists the files of both, by which its successor knows them."""

    location: Location

    def __init__(self, location: Location, report: Location) -> None:
        self.location, self._report = location, report

    def finished_report(self, fingerprint: str) -> Report | None:
        report = self._our_report()
        if report is None or report.get("fingerprint") != fingerprint:
            return None
        return report if self._is_whole(report) else None

    def require_replaceable(self, fingerprint: str, overwrite: bool) -> None:
        names, report = self._names(), self._our_report()
        if names and self._is_half_swapped(names, report):
            return
        self._require_ours(names, report)
        is_own_attempt = report is not None and report.get("fingerprint") == fingerprint
        if names and report is None and not overwrite:
            # A shell's glob puts the second input here, so --overwrite would be harmful advice.
            raise InputError(_not_a_result(self.location, "choose another OUTPUT"))
        if names and not overwrite and not (is_own_attempt and not self._is_sealed()):
            raise InputError(
                f"{self.location} exists, and is not the result of this input with these "
                "options: add --overwrite to replace it, or choose another OUTPUT"
            )

    def _is_half_swapped(self, names: list[str], report: Report | None) -> bool:
        home = home_beside(self.location)
        listed = ((home / _SWAP).read_json() or {}).get("files", [])
        if not listed and (home / _REPLACED).is_folder():  # format 1 may have no list
            listed = [file.name for file in (home / _REPLACED).children()]
        is_listed = all(name in listed or name.startswith(".") for name in names)
        return bool(listed) and is_listed and not (report and self._is_whole(report))

    def _begin_swap(self, coming: list[str], claim: Claim) -> None:
        files = sorted({*self._names(), *coming})
        claim.write_json(claim.home / _SWAP, {"files": files})

    def _move_aside(self, claim: Claim) -> None:
        if self.location.exists():
            claim.delete(claim.home / _REPLACED)
            claim.rename(self.location, claim.home / _REPLACED)

    def _our_report(self) -> Report | None:
        report = self._report.read_json()
        return report if report and report.get("producer") == PRODUCER else None

    def _is_whole(self, report: Report) -> bool:
        return self._is_sealed() and _size(self.location) == report.get("result_bytes")

    @abstractmethod
    def _names(self) -> list[str]:
        """The files at OUTPUT. Raises if it is the wrong kind of thing."""

    @abstractmethod
    def _require_ours(self, names: list[str], report: Report | None) -> None: ...

    @abstractmethod
    def _is_sealed(self) -> bool:
        """Whether publishing took its last step."""


class FolderOutput(_StoredOutput):
    takes_parts = True

    def __init__(self, location: Location) -> None:
        super().__init__(location, location / REPORT)

    def publish(self, parts: Location, schema: pa.Schema, report: Report, claim: Claim) -> None:
        for child in parts.children():
            if not child.name.endswith((".parquet", ".crc")):
                claim.delete(child)  # the draft of a task that was killed
        report["result_bytes"] = _size(parts)
        claim.write_json(parts / REPORT, report)
        self._begin_swap([child.name for child in parts.children()], claim)
        claim.delete(self.location / SUCCESS)  # first, since the move may be cut half way
        self._move_aside(claim)
        claim.rename(parts, self.location)
        if flaw := flaw_in(part_files(self.location), report["steps"]):
            raise ResourceError(f"{self.location} was damaged on its way ({flaw}): run again")
        seal = claim.draft(SUCCESS)
        seal.touch()
        claim.rename(seal, self.location / SUCCESS)

    def _names(self) -> list[str]:
        if not self.location.exists():
            return []
        if not self.location.is_folder():
            raise InputError(_not_a_result(self.location, "OUTPUT is a folder, or ends in .csv"))
        return [child.name for child in self.location.children()]

    def _require_ours(self, names: list[str], report: Report | None) -> None:
        foreign = [name for name in names if not _OUR_FILE.fullmatch(name)]
        if foreign or (names and report is None):
            raise InputError(
                f"{self.location} holds {(foreign or names)[0]}, which eulerstr did not write, so "
                "it is never replaced: choose another OUTPUT"
            )

    def _is_sealed(self) -> bool:
        return (self.location / SUCCESS).exists()

    def _is_whole(self, report: Report) -> bool:
        return super()._is_whole(report) and not flaw_in(part_files(self.location), report["steps"])


class FileOutput(_StoredOutput):
    def __init__(self, location: Location, write: Writer) -> None:
        super().__init__(location, report_beside(location))
        self._write = write

    def publish(self, parts: Location, schema: pa.Schema, report: Report, claim: Claim) -> None:
        draft = claim.draft("result")
        try:
            with draft.writing() as path, path.open("wb") as sink:
                self._write(_all_steps(parts, report["steps"]), schema, sink)
            report["result_bytes"] = _size(draft)
            self._begin_swap([self.location.name], claim)
            self._move_aside(claim)
            # The file comes last, so that it is never there beside another result's report.
            claim.write_json(self._report, report)
            claim.rename(draft, self.location)
        finally:
            with suppress(OSError):
                draft.delete()

    def _names(self) -> list[str]:
        if self.location.is_folder():
            raise InputError(f"{self.location} is a folder, so it cannot become one file")
        return [self.location.name] if self.location.exists() else []

    def _require_ours(self, names: list[str], report: Report | None) -> None:
        is_half_written = not names and (home_beside(self.location) / _SWAP).exists()
        if report is None and self._report.exists() and not is_half_written:
            raise InputError(f"{self._report} is not a report of ours, so it is never replaced")

    def _is_sealed(self) -> bool:
        return self.location.exists()


def _not_a_result(file: Location, advice: str) -> str:
    return (
        f"{file} is a file that has no report of eulerstr, so it is not one of its results and "
        f"looks like an input: {advice}. {SEVERAL_INPUTS}."
    )


def _write_csv(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: BinaryIO) -> None:
    from eulerstr_spark.io.results.csv_text import write_csv

    write_csv(steps, schema, sink)


def _all_steps(parts: Location, steps: int) -> Iterator[pa.RecordBatch]:
    written = 0
    try:
        for batch in read_parts(parts):
            written += batch.num_rows
            yield batch
    except InputError as error:  # the parts are ours, so the user is not to blame
        raise ResourceError(f"{error}: run again") from error
    if written != steps:
        raise ResourceError(f"only {written:,} of {steps:,} steps were left: run again")


def _size(result: Location) -> int:
    return sum(
        file.data_bytes() for file in (part_files(result) if result.is_folder() else [result])
    )
