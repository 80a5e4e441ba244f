"""A job as a step that a scheduler may kill and repeat at any moment."""

import errno
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace

from eulerstr_spark.core.diagnosis import MORE_MEMORY, SMALLER_BUFFER
from eulerstr_spark.core.errors import (
    InputError,
    LostWorkError,
    NotEulerianError,
    ResourceError,
)
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import build_name
from eulerstr_spark.job.attempt import Attempt, Written, checked_parts
from eulerstr_spark.job.definition import Job, Source, digest_of
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.job.lock import OutputLock, lock_output
from eulerstr_spark.job.outputs import Output
from eulerstr_spark.job.report import Report, provenance
from eulerstr_spark.job.status import Status, recording_status
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope
from eulerstr_spark.runtime.spark.settings import is_submitted
from eulerstr_spark.runtime.storage import Location, locate, temporary_folder

MOST_LOSSES = 2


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


def run_job(
    job: Job, output: Output, running: RunOptions, spark: SparkProvider, reuse: bool = True
) -> Report:
    """Return the report of the job's result, which is computed unless it is there already."""
    with _as_resource_errors():
        with ExitStack() as held:
            run = _Submission(job, output, running, spark, reuse, held)
            # Each of these steps looks harder for a finished result than the one before it.
            found = run.compare_listing() or run.open_input() or run.lock_output()
            report = found or run.publish(*run.compute())
        if reuse and job.is_misread(report):
            return run_job(job, output, replace(running, overwrite=True), spark, reuse=False)
    if found:
        log.info("the result of this input and these options is there already")
    return report


@dataclass
class _Submission:
    """The steps of ``run_job``, in their order. ``held`` keeps the lock until the run ends."""

    job: Job
    output: Output
    running: RunOptions
    spark: SparkProvider
    reuse: bool
    held: ExitStack

    def compare_listing(self) -> Report | None:
        """Recognise a result by the names, sizes and times of the files, and open none of them."""
        files = listing.files if (listing := self.job.listing) and not listing.may_vary else ()
        return self._settled(self.job.fingerprint(files))

    def open_input(self) -> Report | None:
        """Open the input, and take its fingerprint. That of a table needs its rows."""
        job, self._source = self.job, self.job.open()
        source: Source = self._source
        old, snapshot = self.output.own_report(), self._snapshot()
        is_same = old and snapshot and old.get("snapshot") == snapshot
        if old and is_same and (report := self._settled(old["fingerprint"])):
            return report
        former = job.former_fingerprint(source, old)
        # A checksum of the rows still proves a result. A list of files may have lacked a side file.
        if job.listing and job.listing.is_table and (report := self._settled(former)):
            return report
        self._overwrite = self.running.overwrite or former is not None
        if (digest := source.content_digest(pinned=False)) is not None:
            if report := self._settled(job.fingerprint((), digest)):
                return report
            if old is not None and "reader_version" not in old:  # 0.1 knew a table by its files.
                self._overwrite |= bool(self.output.finished_report(job.fingerprint(source.files)))
            digest = source.content_digest(pinned=True)
        self._fingerprint = job.fingerprint(source.files, digest)
        self._keys = {"snapshot": snapshot} if snapshot and snapshot == self._snapshot() else {}
        return None

    def lock_output(self) -> Report | None:
        """Refuse an OUTPUT that may not be replaced, and keep other runs away from it."""
        output = self.output
        homes, work = self.held.enter_context(_folders(output, self.running))
        _require_apart(self.job, self._source, output, work)
        # A run that is refused should write nothing, but a live run may be changing OUTPUT.
        if not output.has_runs() and (report := self._finished_or_replaceable()):
            return report
        self._lock = self.held.enter_context(lock_output(homes, output.name))
        self._work = work or self._lock.home / "work"
        output.remove_drafts(self._lock)
        if report := self._finished_or_replaceable():
            self._tidy()
        return report

    def compute(self) -> tuple[list[Location], Written]:
        """Run the algorithm and check its parts. What a lost work file held is computed again."""
        job, output, lock, losses = self.job, self.output, self._lock, 0
        checkpoints = self._open_work_folder()
        shared = {"the work folder": self._work}
        shared |= {"OUTPUT's folder": lock.home} if output.takes_parts else {}
        engines = EngineChoice(self.running.engine, self.spark, shared)
        require_unchanged = job.listing.require_unchanged if job.listing else lambda: None
        while True:
            target = output.new_staging_folder(lock) or checkpoints.new_folder("placement")
            attempt = Attempt(engines, checkpoints, target, require_unchanged)
            try:
                written = job.algorithm(attempt, self._source)
                parts = checked_parts(target, written.report["steps"])
                return parts, written._replace(report=written.report | attempt.report_keys())
            except LostWorkError as loss:
                require_unchanged()  # A task cannot tell a lost input file from a lost work file.
                losses += 1
                if losses > 1:  # The markers did not show which stage is to blame.
                    checkpoints.discard()
                if losses > MOST_LOSSES:
                    message = f"work files keep getting lost ({loss}): run again"
                    raise ResourceError(message) from loss
                log.warning("%s; computing it again", loss)
                output.remove_drafts(lock)
                checkpoints.open()

    def publish(self, parts: list[Location], written: Written) -> Report:
        """Complete the report, move the result to OUTPUT, and remove the work files."""
        report = (
            provenance(self.running.run_id, self.spark.application_id) | written.report | self._keys
        )
        report["input"] = self._fingerprint and self.job.input_name()
        report |= self.job.reported_options | {"fingerprint": self._fingerprint or uuid.uuid4().hex}
        self.output.require_replaceable(self._fingerprint, self._overwrite)
        self.output.publish(parts, written, report, self._lock)
        self._checkpoints.settle()
        self._tidy()
        return report

    def _snapshot(self) -> str | None:
        """Return the fingerprint of the options and of a table's last commit, if it has commits."""
        is_table = self.job.listing is not None and self.job.listing.is_table
        return self.job.fingerprint((), self._source.snapshot()) if is_table else None

    def _settled(self, fingerprint: str | None) -> Report | None:
        return self.output.settled_report(fingerprint) if self.reuse else None

    def _finished_or_replaceable(self) -> Report | None:
        """Return the report of this job's result, or else raise unless OUTPUT may be replaced."""
        if self.reuse and (report := self.output.finished_report(self._fingerprint)):
            return report
        self.output.require_replaceable(self._fingerprint, self._overwrite)
        return None

    def _open_work_folder(self) -> Checkpoints:
        is_in_files = self._work.is_mounted or self.running.engine == "local"
        work_id = self.job.work_id(self._fingerprint, is_in_files)
        self._checkpoints = Checkpoints(self._work, work_id, self._lock.confirm)
        if not self.reuse:
            self._checkpoints.discard()
        self.held.enter_context(_tidied_on_failure(self.output, self._lock, self._checkpoints))
        self._checkpoints.open()
        return self._checkpoints

    def _tidy(self) -> None:
        """Remove the work files if possible. The result is safe by now, so a failure is ignored."""
        with suppress(OSError, ResourceError):
            self._lock.delete(self._work)
        with suppress(OSError, ResourceError):
            self._lock.clear_home()


@contextmanager
def _folders(
    output: Output, running: RunOptions
) -> Iterator[tuple[Sequence[Location], Location | None]]:
    """Give the places for the run's own folder, and the work folder if ``--work-dir`` names one."""
    with ExitStack() as stack:
        homes, work = output.homes or [stack.enter_context(temporary_folder()) / "home"], None
        if running.work_dir is not None:  # The user's folder may serve many jobs.
            work = locate(running.work_dir) / f"eulerstr-{digest_of(homes[0].uri)[:16]}"
            if not output.homes:
                stack.callback(work.delete_quietly)
        yield homes, work


def _require_apart(job: Job, source: Source, output: Output, work: Location | None) -> None:
    """Refuse places at which the run would delete its input, or the next run would read ours."""
    names, parts = (job.listing.names, job.listing.parts) if job.listing else ([], [])
    files = [*(source.files or [part.location for part in parts]), *map(locate, job.other_inputs)]
    for folder in filter(None, [*output.homes, work]):  # A run empties these.
        if file := next(filter(folder.holds, files), None):
            raise InputError(
                f"{file} lies in {folder}, where the job keeps and deletes its work files: move it"
            )
    if (target := output.location) is not None:
        if file := next(filter(target.holds, files), None):
            raise InputError(f"OUTPUT, {target}, holds the input {file}: choose another")
        if work and target.holds(work):
            raise InputError(f"--work-dir must not be inside OUTPUT, {target}")
    for role, location in {"OUTPUT": target, "--work-dir": work}.items():
        if location and parts and any(locate(name).holds(location) for name in names):
            raise InputError(
                f"{role} is inside the input folder, so the next run would read it too"
            )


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
