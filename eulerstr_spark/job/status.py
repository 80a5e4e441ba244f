"""The status file, from which a scheduler learns how one run ended."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any

from eulerstr_spark.core.errors import EulerStrError, InputError, NotEulerianError, ResourceError
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import VERSION
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.location import is_hidden

FORMAT_VERSION = 1
_MOST_BYTES = 64 << 20  # A larger file is no status, and is not worth reading.


def utc_now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Status:
    """One run's entry in a status file. Without a file, nothing is written."""

    def __init__(self, file: Location | None, run_id: str | None, spark: SparkProvider) -> None:
        self._file, self._spark = file, spark
        self._run = {"run_id": run_id, "version": VERSION, "started_at": utc_now()}

    def running(self) -> None:
        self._write("running", None, "the run has begun")

    def done(self, report: dict[str, Any]) -> None:
        self._write("done", 0, "the result is whole", report=report)

    def failed(self, error: BaseException) -> None:
        """Record a failure, unless a later run has taken the file over while this one stalled."""
        found = self._file.read_json() if self._file else None
        if found and any(found.get(key) != value for key, value in self._run.items()):
            return
        if isinstance(error, KeyboardInterrupt):  # The command gives it the signal's number.
            signal = next((number for number in error.args if isinstance(number, int)), 2)
            self._write("failed", 128 + signal, "stopped; the same command resumes")
        elif isinstance(error, BrokenPipeError):  # As after `| head`, the command exits 0.
            self._write("failed", 0, "the reader closed standard output before the end")
        elif isinstance(error, NotEulerianError):
            diagnosis = error.diagnosis.as_dict()
            self._write("failed", error.exit_code, error.message, diagnosis=diagnosis)
        elif isinstance(error, EulerStrError):
            self._write("failed", error.exit_code, error.message)
        else:
            self._write("failed", 1, f"{type(error).__name__}: {error}")

    def _write(self, state: str, exit_code: int | None, message: str, **details: Any) -> None:
        if self._file is None:
            return
        entry = {"format_version": FORMAT_VERSION, **self._run, "state": state}
        entry |= {"exit_code": exit_code, "message": message}
        entry |= {"application_id": self._spark.application_id, **details}
        try:
            if self._file.is_mounted:  # Hadoop makes a file's folders by itself.
                self._file.parent.make_folder()
            self._file.write_json(entry)
        except OSError as error:
            raise ResourceError(f"cannot write --status {self._file}: {error}") from error


@contextmanager
def recording_status(
    name: str | None, run_id: str | None, spark: SparkProvider, inputs: list[str], output: str
) -> Iterator[Status]:
    """Write ``running`` now, and ``failed`` if the body raises. The body writes ``done``."""
    try:
        file = None if name is None else locate(name)
        if file is not None:
            _require_own_place(file, inputs, output)
        status = Status(file, run_id, spark)
        try:
            status.running()  # A signal may come as soon as the file is there.
            yield status
        except BaseException as error:
            try:
                status.failed(error)
            except (OSError, EulerStrError) as second:  # The first error is the one to raise.
                log.warning("the status file does not record the failure: %s", second)
            raise
    except EulerStrError as error:
        error.is_in_status = True
        raise


def record_refusal(error: InputError, running: RunOptions, words: list[str]) -> None:
    """Write the status of a run whose arguments were refused before it began.

    Any of those ``words`` may be the input or OUTPUT, so no new file is put inside one.
    """
    with spark_scope(running.master, running.conf) as spark:
        file = locate(running.status or "")
        if file.exists() or not any(locate(word).holds(file) for word in words):
            with recording_status(running.status, running.run_id, spark, [], "-") as status:
                status.failed(error)


def _require_own_place(file: Location, inputs: list[str], output: str) -> None:
    """Refuse a status file that would replace the user's data, or be taken for some."""

    def beside(name: str) -> Location | None:
        """Locate a name, unless that would start Spark before a local status file is written."""
        return None if file.is_mounted and ":/" in name.removeprefix("file:") else locate(name)

    if (result := beside(output)) and (
        result.holds(file) or file.holds(result) or file.uri == f"{result.uri}.report.json"
    ):
        raise InputError(f"--status must lie outside OUTPUT, {result}, and must not hold it")
    for source in filter(None, map(beside, inputs)):
        is_as_deep = "**" in source.uri or file.uri.count("/") == source.uri.count("/")
        is_matched = is_as_deep and fnmatchcase(file.uri, source.uri)
        if (source.holds(file) or is_matched) and not is_hidden(file.name):
            raise InputError(f"--status {file} would be read as part of the input: choose another")
    if (stat := file.stat()) and (stat.is_folder or stat.size):  # A kill can leave an empty file.
        found = {} if stat.is_folder or stat.size > _MOST_BYTES else file.read_json() or {}
        if not found.keys() >= {"state", "run_id"}:
            raise InputError(f"--status {file} exists and is no status file: choose another")
