"""A job as a step that a scheduler may kill and repeat at any moment."""

import errno
import hashlib
import json
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, Protocol

import pyarrow as pa

from eulerstr_spark.core.errors import InputError, NotEulerianError, ResourceError
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.refusals import MORE_MEMORY, SMALLER_BUFFER
from eulerstr_spark.io.results import stored
from eulerstr_spark.job.checkpoints import Checkpoints
from eulerstr_spark.job.claim import Claim, claim
from eulerstr_spark.job.engines import Engines
from eulerstr_spark.job.outputs import Output, home_beside
from eulerstr_spark.job.proof import flaw_in
from eulerstr_spark.job.report import PRODUCER, Report
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.tables import part_files

_STAGING = "result"


class Input(Protocol):
    files: list[Location]


class Rerunnable(ABC):
    """Claims the output, resumes from finished stages, and publishes the result with a report."""

    source: Input
    input_name: str | None
    """Absolute. None for an input that cannot be read again, and so is never resumed."""
    output: Output
    running: RunOptions

    @property
    @abstractmethod
    def _is_in_stages(self) -> bool:
        """Whether its work folder holds the stages of an exchange."""

    @abstractmethod
    def _deciding(self) -> dict[str, Any]:
        """The options that decide the result."""

    @abstractmethod
    def _listed(self) -> dict[str, Any]:
        """What the report says of the options."""

    @abstractmethod
    def _work(
        self,
        engines: Engines,
        work: Checkpoints,
        staging: Checkpoints,
        after_reading: Callable[[], None],
    ) -> tuple[Location, pa.Schema, Any]:
        """Returns the folder of ordered parts, their schema, and facts that count the ``steps``."""

    def run(self, spark: SparkProvider, after_reading: Callable[[], None] = lambda: None) -> Report:
        """``after_reading`` may raise, if the input is not what it was."""
        try:
            return self._run(spark, after_reading)
        except BrokenPipeError:
            raise
        except MemoryError as error:
            raise ResourceError(
                f"the driver ran out of memory: {SMALLER_BUFFER}, or {MORE_MEMORY}"
            ) from error
        except (OSError, ResourceError) as error:
            raise _explained(error) from error

    def _run(self, spark: SparkProvider, after_reading: Callable[[], None]) -> Report:
        fingerprint, overwrite = self._identity()
        with self._folders() as (home, work_folder):
            self._require_apart(work_folder)
            finished = self.output.finished_report(fingerprint)
            if not home.exists():  # else a live run may be changing what we would judge
                if finished is not None:
                    return _already_there(finished)
                self.output.require_replaceable(fingerprint, overwrite)

            with claim(home, str(self.output.location)) as held:
                if finished := self.output.finished_report(fingerprint):
                    self._tidy(held, work_folder)
                    return _already_there(finished)
                self.output.require_replaceable(fingerprint, overwrite)
                work = staging = Checkpoints(
                    work_folder, fingerprint + self._form(work_folder), held
                )
                if self.output.takes_parts:
                    staging = Checkpoints(home / _STAGING, fingerprint, held)
                with _tidied_on_failure(work, staging):
                    shared = {"the work folder": work.folder, "OUTPUT's folder": staging.folder}
                    engines = Engines(self.running.engine, spark, shared)
                    parts, schema, facts = self._work(engines, work, staging, after_reading)
                    _require_whole(parts, facts["steps"], work, staging)
                    report = self._report(facts, fingerprint)
                    self.output.require_replaceable(fingerprint, overwrite)
                    self.output.publish(parts, schema, report, held)
                self._tidy(held, work_folder)
        return report

    def _form(self, work: Location) -> str:
        """Without Spark, stages on storage with a scheme are kept in a form that it cannot read."""
        is_local = self._is_in_stages and self.running.engine == "local"
        return " in bags" if is_local and not work.is_mounted else ""

    def _tidy(self, held: Claim, work: Location) -> None:
        """The result is safe by now, even if a straggling task writes on or the claim is lost."""
        for folder in (work, held.home / _STAGING):
            with suppress(OSError, ResourceError):
                held.delete(folder)
        with suppress(OSError, ResourceError):
            self.output.tidy(held)

    @contextmanager
    def _folders(self) -> Iterator[tuple[Location, Location]]:
        """The run's own folder beside the output, and the work folder."""
        with ExitStack() as stack:
            output = self.output.location
            if output is None:
                scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="eulerstr-"))
                home: Location = LocalLocation(scratch) / "home"
            else:
                home = home_beside(output)
            work = home / "work"
            if self.running.work_dir is not None:  # the user's folder may serve many jobs
                work = locate(self.running.work_dir) / f"eulerstr-{_digest(home.uri)[:16]}"
            if output is None:
                stack.callback(_delete, work)
            yield home, work

    def _require_apart(self, work: Location) -> None:
        output = self.output.location
        for file in self.source.files:
            if output and output.holds(file):
                raise InputError(f"OUTPUT, {output}, holds the input {file}: choose another")
        if output and output.holds(work):
            raise InputError(f"--work-dir must not be inside OUTPUT, {output}")
        written = {"OUTPUT": output, "--work-dir": work if self.running.work_dir else None}
        for role, location in written.items():
            if location and self.input_name and locate(self.input_name).holds(location):
                raise InputError(
                    f"{role} is inside the input folder, so the next run would read it too"
                )

    def _identity(self) -> tuple[str, bool]:
        """The fingerprint, and whether another result may be replaced."""
        listing = [(file.uri, file.stat()) for file in self.source.files]
        by_files = self._fingerprint(listing) if listing and self.input_name else uuid.uuid4().hex
        return by_files, self.running.overwrite

    def _fingerprint(self, listing: Sequence[object]) -> str:
        given = {name: value for name, value in self._deciding().items() if value is not None}
        return _digest(json.dumps([stored.FORMAT_VERSION, listing, given], sort_keys=True))

    def _report(self, facts: Any, fingerprint: str) -> Report:
        return {
            "producer": PRODUCER,
            "format_version": stored.FORMAT_VERSION,
            **facts,
            "input": self.input_name,
            **self._listed(),
            "fingerprint": fingerprint,
        }


@contextmanager
def _tidied_on_failure(*workspaces: Checkpoints) -> Iterator[None]:
    """Keep finished stages for the retry, unless no retry can help."""
    try:
        yield
    except BaseException as error:
        for workspace in workspaces:
            with suppress(OSError, ResourceError):
                if workspace.is_empty or isinstance(error, NotEulerianError):
                    workspace.discard()
                else:
                    workspace.sweep()
        raise


def _require_whole(parts: Location, steps: int, *workspaces: Checkpoints) -> None:
    if flaw := flaw_in(part_files(parts), steps):
        for workspace in workspaces:  # there is no telling which stage is to blame
            workspace.discard()
        raise ResourceError(f"the work files were damaged ({flaw}), and are removed: run again")


def _explained(error: OSError | ResourceError) -> ResourceError:
    is_full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
    if is_full or "No space left on device" in str(error):
        return ResourceError(
            f"the disk is full ({error}). Free some space and run the same command again: "
            "finished phases are kept."
        )
    return ResourceError(str(error))


def _already_there(report: Report) -> Report:
    log.info("the result of this input and these options is there already")
    return report


def _delete(location: Location) -> None:
    with suppress(OSError):  # a straggling task may still be writing
        location.delete()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()
