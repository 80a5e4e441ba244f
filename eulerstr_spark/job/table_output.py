"""OUTPUT as a table of Spark's catalog, or as one partition of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

from eulerstr_spark.core.columns import STEP
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.job.attempt import Written
from eulerstr_spark.job.definition import digest_of
from eulerstr_spark.job.lock import OutputLock
from eulerstr_spark.job.outputs import Output, list_skipped, our_report_in
from eulerstr_spark.job.report import Report
from eulerstr_spark.readers.results import Result, read_report
from eulerstr_spark.runtime.cluster.catalog import details, open_table, quoted
from eulerstr_spark.runtime.cluster.files import paths_of, read_files
from eulerstr_spark.runtime.cluster.result_table import TableTarget, table_folder
from eulerstr_spark.runtime.cluster.staging import new_shared_folder, stage
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.session import current_spark
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.runtime.storage.local import removed_afterwards

_REPORT, _COMMITTING = "report.json", "committing.json"
_CHECKSUM = "table_checksum"


class TableOutput(Output):
    """A run that is killed just after its commit has left the report in its own folder."""

    def __init__(
        self, name: str, partition: str | None, provider: str | None, work_dir: str | None
    ) -> None:
        self._spark, self._table, self._provider = current_spark(), name, provider
        self._target = TableTarget(self._spark, name, partition)
        self.name, self._overwrite = self._target.name, False
        parent = work_dir or jvm.setting(self._spark, "spark.sql.warehouse.dir") or "."
        self.homes = [locate(parent) / f".{digest_of(self.name.lower())[:16]}.eulerstr"]

    def require_apart_from(self, input: str, is_table: bool) -> None:
        """Refuse a table that holds the input, or one whose folder the input includes."""
        with self._target.session("opening") as session:
            folder, places = table_folder(session, self._table), [input]
            if is_table:  # A view has no folder, but tells the files that it reads.
                own = details(session, input).get("Location")
                places = [*map(unquote, [own] if own else open_table(session, input).inputFiles())]
        if folder and any(folder.holds(one) or one.holds(folder) for one in map(locate, places)):
            raise InputError(f"OUTPUT, {self._table}, is the input or part of it: choose another")

    def own_report(self) -> Report | None:
        return our_report_in(self._target.beside(_REPORT))

    def _is_whole(self, report: Report) -> bool:
        return report.get(_CHECKSUM) == self._target.checksum()

    def require_replaceable(self, fingerprint: str | None, overwrite: bool) -> None:
        self._overwrite = overwrite
        reports = filter(None, [self.own_report(), our_report_in(self.homes[0] / _COMMITTING)])
        if overwrite or (checksum := self._target.checksum()) is None:
            return
        writers = [one.get("fingerprint") for one in reports if one.get(_CHECKSUM) == checksum]
        if fingerprint not in writers:
            rows = "the result of another input or other options"
            rows = rows if writers else "rows that eulerstr did not write"
            raise InputError(f"{self.name} holds {rows}: add --overwrite to replace that")

    def publish(
        self, parts: list[Location], written: Written, report: Report, lock: OutputLock
    ) -> None:
        with self._target.session("writing") as session:
            steps = read_files(session, "parquet", paths_of(parts))
            report[_CHECKSUM] = self._target.checksum_of(steps)
            lock.delete(lock.home / _COMMITTING)  # HDFS renames nothing onto a file.
            lock.replace_json(lock.home / _COMMITTING, report, lock.draft("report"))
            lock.confirm()
            self._target.replace(steps, self._provider, self._overwrite)
        self._spark.catalog.refreshTable(self._table)
        stored, skipped = map(self._target.beside, (_REPORT, "skipped.csv"))
        if stored is None or skipped is None or self._target.checksum() != report[_CHECKSUM]:
            raise ResourceError(f"{self.name} was changed while it was written: run again")
        stored.parent.make_folder()
        lock.delete(skipped, stored)
        draft = stored.parent / f".{stored.name}.tmp"
        list_skipped(written, skipped, draft, lock)
        lock.replace_json(stored, report, draft)


@contextmanager
def table_as_result(name: str, partition: str | None, work_dir: str | None) -> Iterator[Result]:
    """Stage a table's steps in their order, for ``verify`` and ``plot``."""
    target = TableTarget(spark := current_spark(), name, partition)
    stored = target.beside(_REPORT)
    if stored is None or (report := read_report(stored, stored)) is None:
        raise InputError(f"{target.name}: no such result")
    warehouse = jvm.setting(spark, "spark.sql.warehouse.dir")
    with removed_afterwards(new_shared_folder(spark, work_dir, warehouse)) as folder:
        with target.session("reading") as session:
            steps = target.rows(session).select([*map(quoted, report["columns"])]).orderBy(STEP)
        stage(steps, folder / "steps")
        yield Result(folder / "steps", report)
