"""What a job is, and the fingerprint by which a rerun knows its result and its work files."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import kernel_digest
from eulerstr_spark.job.attempt import Attempt, Written
from eulerstr_spark.job.report import Report
from eulerstr_spark.readers import results as stored
from eulerstr_spark.readers.sources import READER_VERSION, Listing
from eulerstr_spark.runtime.storage import Location, locate

STAGES_VERSION = 6
"""The format of the stages of the executors and of ``tigs``. Those of another are redone."""


class Source(Protocol):
    files: list[Location]

    def content_digest(self, pinned: bool) -> str | None: ...

    def former_version(self) -> tuple[list[Location], str | None]: ...


@dataclass(frozen=True)
class Job:
    open: Callable[[], Any]
    """Opens the input as a ``Source``."""
    algorithm: Callable[[Attempt, Any], Written]
    """For a tour this is ``tour_on_driver``, or on request ``tour_on_executors``."""
    options: dict[str, Any]
    """Those that decide the result."""
    reported_options: dict[str, Any]
    has_stages: bool
    """Whether its work folder holds the stages of an exchange."""
    other_inputs: Sequence[str] = ()
    """The files that options name, which are no more to be deleted than the input."""
    listing: Listing | None = None
    """None for an input that has no name, and so is never resumed."""
    verify: Callable[[], object] = lambda: None
    """Raises VerificationError unless OUTPUT fits the input as it is read today."""

    def fingerprint(self, files: Sequence[Location], digest: str | None = None) -> str | None:
        """Hash the input's version and the options. Returns None if the input has no version."""
        if self.listing is None or not (files or digest):
            return None
        version: list[object] = [(file.uri, file.known_stat()) for file in files if not digest]
        given = {name: value for name, value in self.options.items() if value is not None}
        hashed = [stored.FORMAT_VERSION, version or [self.listing.name, digest], given]
        return digest_of(json.dumps(hashed, sort_keys=True))

    def work_id(self, fingerprint: str | None, is_in_files: bool) -> str | None:
        """Return what a work folder must be marked with to be resumed.

        Behind a scheme, Spark stores its stages as rows, which the local engine cannot read.
        """
        if fingerprint is None or not self.has_stages:
            return fingerprint
        stages = f"stages {STAGES_VERSION} of {kernel_digest()}"  # Kernels decide the hashes.
        return f"{fingerprint} {stages} in {'files' if is_in_files else 'rows'}"

    def input_name(self) -> str | None:
        if self.listing is None:
            return None
        return self.listing.name if self.listing.is_table else locate(self.listing.name).uri

    def former_fingerprint(self, source: Source, report: Report | None) -> str | None:
        """Return a report's fingerprint, if a release up to 0.3 would take it for this job's."""
        if report is None or "version" in report:
            return None
        fingerprint = self.fingerprint(*source.former_version())
        return fingerprint if fingerprint == report.get("fingerprint") else None

    def is_misread(self, report: Report) -> bool:
        """Tell whether an older release made this result from another reading of the input."""
        if report.get("reader_version") == READER_VERSION:
            return False
        log.info("an older release read the input for this result: verifying it")
        try:
            self.verify()
        except VerificationError as error:
            log.warning("that release read the input otherwise (%s): computing it again", error)
            return True
        return False


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()
