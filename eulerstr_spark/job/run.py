"""A job as a step that a scheduler may kill and repeat at any moment."""

import errno
import hashlib
import json
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

from eulerstr_spark.core.errors import (
    InputError,
    LostWorkError,
    NotEulerianError,
    ResourceError,
    VerificationError,
)
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.refusals import MORE_MEMORY, SMALLER_BUFFER
from eulerstr_spark.core.version import build_name
from eulerstr_spark.io.results import stored
from eulerstr_spark.io.sources import READER_VERSION, Listing
from eulerstr_spark.job.attempt import Attempt, Written
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.job.lock import OutputLock, lock_output
from eulerstr_spark.job.outputs import Output
from eulerstr_spark.job.part_check import checked_parts
from eulerstr_spark.job.report import Report, provenance
from eulerstr_spark.job.status import Status, recording_status
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope
from eulerstr_spark.runtime.spark.settings import is_submitted
from eulerstr_spark.runtime.storage import Location, locate, temporary_folder

STAGES_VERSION = 3
"""The format of the stages of the executors and of ``tigs``. Those of another are redone."""
MOST_LOSSES = 2


class Source(Protocol):
    files: list[Location]

    def content_digest(self, pinned: bool) -> str | None: ...

    def former_version(self) -> tuple[list[Location], str | None]: ...


@dataclass(frozen=True)
class Job:
    open: Callable[[], Any]
    """Opens the input as a ``Source``."""
    algorithm: Callable[[Attempt, Any], Written]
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
        return _digest(json.dumps(hashed, sort_keys=True))


@contextmanager
def job_scope(
    running: RunOptions, inputs: Sequence[str] = (), output: str = "-"
) -> Iterator[tuple[SparkProvider, Status]]:
    """Begin a run: give its Spark, which starts when needed, and its entry in the status file."""
    log.info("eulerstr-spark %s", build_name())
    with (
        spark_scope(running.master, running.conf) as spark,
        recording_status(running.status, running.run_id, spark, [*inputs], output) as status,
    ):
        if is_submitted():
            spark.get()  # YARN fails a driver that ends without having started Spark.
        yield spark, status


def run_job(job: Job, output: Output, running: RunOptions, spark: SparkProvider) -> Report:
    """Return the report of the job's result, which is computed unless it is there already."""
    with _as_resource_errors():
        # The listing is enough to recognise most results, so that no input file is opened.
        report = output.settled_report(job.fingerprint(job.listing.files if job.listing else ()))
        is_new = False
        if report is None:
            report, is_new = _open_and_run(job, output, running, spark, reuse=True)
        if report.get("reader_version") != READER_VERSION and not _still_verifies(job):
            return _open_and_run(job, output, replace(running, overwrite=True), spark, False)[0]
    if not is_new:
        log.info("the result of this input and these options is there already")
    return report


def _open_and_run(
    job: Job, output: Output, running: RunOptions, spark: SparkProvider, reuse: bool
) -> tuple[Report, bool]:
    """Lock the output, and compute the result if need be. Also returns whether it is new."""
    source: Source = job.open()
    former = _former_fingerprint(job, source, output)
    is_table = job.listing is not None and job.listing.is_table
    # A checksum of the rows still proves a result. A list of files may have lacked a side file.
    if reuse and is_table and (report := output.settled_report(former)):
        return report, False
    overwrite = running.overwrite or former is not None
    if (digest := source.content_digest(pinned=False)) is not None:
        if reuse and (report := output.settled_report(job.fingerprint((), digest))):
            return report, False
        overwrite = overwrite or _is_unproved_result(job, source, output)
        digest = source.content_digest(pinned=True)
    fingerprint = job.fingerprint(source.files, digest)
    name = _input_name(job, fingerprint)
    with _folders(output, running) as (homes, work):
        _require_apart(source, job.listing, output, work, [*map(locate, job.other_inputs)])
        if not output.has_runs():  # Else a live run may be changing what we would judge.
            if reuse and (report := output.finished_report(fingerprint)):
                return report, False
            output.require_replaceable(fingerprint, overwrite)
        with lock_output(homes, str(output.location)) as lock:
            work = work or lock.home / "work"
            output.remove_drafts(lock)
            if reuse and (report := output.finished_report(fingerprint)):
                _tidy(lock, work)
                return report, False
            output.require_replaceable(fingerprint, overwrite)
            checkpoints = Checkpoints(work, _work_id(job, fingerprint, running, work), lock.confirm)
            if not reuse:
                checkpoints.discard()
            with _tidied_on_failure(output, lock, checkpoints):
                parts, (schema, keys) = _compute(
                    job, source, output, lock, checkpoints, running, spark
                )
                report = provenance(running.run_id, spark.application_id) | keys
                report |= {"input": name, **job.reported_options}
                report["fingerprint"] = fingerprint or uuid.uuid4().hex
                output.require_replaceable(fingerprint, overwrite)
                output.publish(parts, schema, report, lock)
            checkpoints.settle()
            _tidy(lock, work)
    return report, True


def _compute(
    job: Job,
    source: Source,
    output: Output,
    lock: OutputLock,
    checkpoints: Checkpoints,
    running: RunOptions,
    spark: SparkProvider,
) -> tuple[list[Location], Written]:
    """Run the pipeline and check its parts. What a lost work file held is computed again."""
    checkpoints.open()
    shared = {"the work folder": checkpoints.folder}
    if output.takes_parts:
        shared["OUTPUT's folder"] = lock.home
    engines, losses = EngineChoice(running.engine, spark, shared), 0
    unchanged = job.listing.require_unchanged if job.listing else lambda: None
    while True:
        target = output.new_staging_folder(lock) or checkpoints.new_folder("placement")
        attempt = Attempt(engines, checkpoints, target, unchanged)
        try:
            schema, keys = job.algorithm(attempt, source)
            parts = checked_parts(target, keys["steps"])
        except LostWorkError as loss:
            unchanged()  # A task cannot tell a lost input file from a lost work file.
            losses += 1
            if losses > 1:  # The markers did not show which stage is to blame.
                checkpoints.discard()
            if losses > MOST_LOSSES:
                raise ResourceError(f"work files keep getting lost ({loss}): run again") from loss
            log.warning("%s; computing it again", loss)
            output.remove_drafts(lock)
            checkpoints.open()
        else:
            keys = {**keys, **attempt.report_keys()}
            return parts, Written(schema, keys)


def _still_verifies(job: Job) -> bool:
    """Verify the result of an older release, which may have misread the input."""
    log.info("an older release read the input for this result: verifying it")
    try:
        job.verify()
    except VerificationError as error:
        log.warning("that release read the input otherwise (%s): computing the result again", error)
        return False
    return True


def _former_fingerprint(job: Job, source: Source, output: Output) -> str | None:
    """Return OUTPUT's fingerprint, if a release up to 0.3 would take it for this job's."""
    report = output.own_report()
    if report is None or "version" in report:
        return None
    fingerprint = job.fingerprint(*source.former_version())
    return fingerprint if fingerprint == report.get("fingerprint") else None


def _is_unproved_result(job: Job, source: Source, output: Output) -> bool:
    """Tell whether the first release wrote OUTPUT, from a table that it knew only by its files."""
    report = output.own_report()
    is_old = report is not None and "reader_version" not in report
    return is_old and output.finished_report(job.fingerprint(source.files)) is not None


def _input_name(job: Job, fingerprint: str | None) -> str | None:
    if job.listing is None or fingerprint is None:
        return None
    return job.listing.name if job.listing.is_table else locate(job.listing.name).uri


def _work_id(job: Job, fingerprint: str | None, running: RunOptions, work: Location) -> str | None:
    if fingerprint is None or not job.has_stages:
        return fingerprint
    # Behind a scheme, each backend stores stages in a form that the other cannot read.
    is_in_files = work.is_mounted or running.engine == "local"
    return f"{fingerprint} stages {STAGES_VERSION} in {'files' if is_in_files else 'rows'}"


@contextmanager
def _folders(
    output: Output, running: RunOptions
) -> Iterator[tuple[Sequence[Location], Location | None]]:
    """Give the places for the run's own folder, and the work folder if ``--work-dir`` names one."""
    with ExitStack() as stack:
        homes, work = output.homes or [stack.enter_context(temporary_folder()) / "home"], None
        if running.work_dir is not None:  # The user's folder may serve many jobs.
            work = locate(running.work_dir) / f"eulerstr-{_digest(homes[0].uri)[:16]}"
            if output.location is None:
                stack.callback(work.delete_quietly)
        yield homes, work


def _require_apart(
    source: Source,
    listing: Listing | None,
    output: Output,
    work: Location | None,
    job_files: list[Location],
) -> None:
    names, parts = (listing.names, listing.parts) if listing else ([], [])
    files = source.files or [part.location for part in parts]
    for folder in filter(None, [*output.homes, work]):  # A run empties these.
        if file := next(filter(folder.holds, [*files, *job_files]), None):
            raise InputError(
                f"{file} lies in {folder}, where the job keeps and deletes its work files: move it"
            )
    if (target := output.location) is not None:
        if file := next(filter(target.holds, [*files, *job_files]), None):
            raise InputError(f"OUTPUT, {target}, holds the input {file}: choose another")
        if work and target.holds(work):
            raise InputError(f"--work-dir must not be inside OUTPUT, {target}")
    for role, location in {"OUTPUT": target, "--work-dir": work}.items():
        if location and parts and any(locate(name).holds(location) for name in names):
            raise InputError(
                f"{role} is inside the input folder, so the next run would read it too"
            )


def _tidy(lock: OutputLock, work: Location) -> None:
    """Remove the work files if possible. The result is safe by now, so a failure is ignored."""
    with suppress(OSError, ResourceError):
        lock.delete(work)
    with suppress(OSError, ResourceError):
        lock.clear_home()


@contextmanager
def _tidied_on_failure(
    output: Output, lock: OutputLock, checkpoints: Checkpoints
) -> Iterator[None]:
    """Keep finished stages for the retry, unless no retry can help."""
    try:
        yield
    except BaseException as error:
        with suppress(OSError, ResourceError):
            output.remove_drafts(lock)
            is_worth_keeping = checkpoints.is_resumable and not isinstance(error, NotEulerianError)
            checkpoints.prune() if is_worth_keeping else checkpoints.discard()
        raise


@contextmanager
def _as_resource_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except MemoryError as error:
        raise ResourceError(
            f"the driver ran out of memory: {SMALLER_BUFFER}, or {MORE_MEMORY}"
        ) from error
    except (OSError, ResourceError) as error:
        is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
        if is_full or any(sign in str(error) for sign in ("No space left", "QuotaExceeded")):
            raise ResourceError(
                f"the disk is full ({error}). Free some space and run the same command again: "
                "finished phases are kept."
            ) from error
        raise ResourceError(str(error)) from error


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()
