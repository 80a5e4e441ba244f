"""The tasks on Spark's executors, in ``mapInArrow``.

A task opens mounted storage itself. What lies on any other storage is fed to it by the JVM, and
what is to go there is handed back to the JVM.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.cluster import verbatim
from eulerstr_spark.runtime.cluster.catalog import quoted
from eulerstr_spark.runtime.cluster.files import (
    largest_for_a_task,
    paths_of,
    read_bytes,
    read_files,
)
from eulerstr_spark.runtime.cluster.preflight import can_see, map_in_arrow
from eulerstr_spark.runtime.exchange import output_files, output_rows
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.engine import COPY_PART_BYTES, Engine
from eulerstr_spark.runtime.exchange.scans import Scan, ScannedRows
from eulerstr_spark.runtime.exchange.tasks import Fetch, MapOutput, Task, TaskSet, TaskStatus
from eulerstr_spark.runtime.spark import jvm, settings
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import is_hidden
from eulerstr_spark.runtime.storage.tables import part_bytes, write_part

ROWS_WORTH_A_SPARK_TASK = 1 << 18
CHUNKS_AT_ONCE = 8
SCANNED_ROWS_AT_ONCE = 1 << 15
SCANNED_BYTES_PER_ROW = 16
_SPLIT = ("_metadata.file_path", "_metadata.file_block_start")
STORED_FILE_BYTES, SHUFFLED_BYTES = 1 << 28, 1 << 27

Batches = Iterator[pa.RecordBatch]


@contextmanager
def on_spark(spark: SparkSession) -> Iterator[SparkEngine]:
    """Give an engine that leaves the caller's settings and cache as they were."""
    with settings.own_session(spark) as session:
        engine = SparkEngine(session)
        try:
            yield engine
        finally:
            engine.free_all()


class SparkEngine(Engine):
    name = "spark"

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark
        self._frames: dict[str, DataFrame] = {}
        """The rows of each map output that tasks cannot open, by its key."""
        self._held_rows: dict[str, DataFrame] = {}
        self._freeing: dict[str, Callable[[], object]] = {}
        self._bytes: dict[str, int] = {}
        self._listed: dict[tuple[str, ...], DataFrame] = {}
        self._hashes: list[int] = []

    def label_jobs(self, label: str) -> AbstractContextManager[object]:
        return jvm.label_jobs(self.spark, label)

    def can_open(self, folder: Location) -> bool:
        return folder.is_mounted

    def run(self, tasks: TaskSet, folder: Location) -> list[TaskStatus]:
        mounted, stage, outputs = folder.is_mounted and folder.real, folder.name, tasks.outputs

        def hand_over(task: Task, result: Any) -> Batches:
            status = task.status(result)
            if mounted:
                output_files.store(task, mounted)
            return output_rows.as_rows(task, status, stage)

        with self._running(tasks):
            if mounted:
                folder.make_folder()
            rows = self._run_on_executors(tasks, hand_over, output_rows.SCHEMA)
            if outputs and not mounted:
                rows = self._held_rows[stage] = self._held(rows, folder)
                self._frames |= {f"{stage}/{channel}": rows for channel in outputs}
            told = output_rows.statuses(rows) if tasks.tasks else {}
        if len(told) != tasks.tasks:
            raise LostWorkError(f"{tasks.label}: only {len(told)} of {tasks.tasks} tasks were run")
        for channel in outputs:
            sent = (size for one in told.values() for _, size in one.sent.get(channel, ()))
            self._bytes[f"{stage}/{channel}"] = sum(sent)
        return [told[number] for number in range(tasks.tasks)]

    def write(self, tasks: TaskSet, folder: Location) -> None:
        mounted = folder.is_mounted and folder.real

        def hand_over(task: Task, table: pa.Table) -> Batches:
            if mounted:
                write_part(mounted, task.number, table, [TRAIL, STEP])
                return iter(())
            return verbatim.as_lines(part_bytes(table, [TRAIL, STEP]), output_rows.CHUNK_BYTES)

        with self._running(tasks):
            if mounted:
                folder.make_folder()
                self._run_on_executors(tasks, hand_over, verbatim.LINES).collect()
            else:  # A partition becomes one file, so each task needs a partition of its own.
                alone = replace(tasks, rows=ROWS_WORTH_A_SPARK_TASK)
                verbatim.write_lines(
                    self._run_on_executors(alone, hand_over, verbatim.LINES), folder
                )

    def persisted(self, frame: DataFrame, name: str) -> DataFrame:
        """Keep a frame on the executors' disks until ``free(name)``."""
        frame, self._freeing[name] = jvm.persisted(frame)
        return frame

    def store(self, keys: Sequence[str], folder: Location) -> None:
        files = sum(self._bytes[key] for key in keys) // STORED_FILE_BYTES
        with self.label_jobs("writing a checkpoint"), settings.for_large_rows(self.spark, 1):
            rows = self._rows_of(keys).repartition(
                max(files, jvm.cores(self.spark)), output_rows.RECEIVER, output_rows.SENDER
            )
            output_rows.store(rows, folder)

    def restore(self, keys: Sequence[str], folder: Location) -> None:
        with self.label_jobs("opening a checkpoint"):
            self._frames |= dict.fromkeys(keys, output_rows.load(self.spark, folder))

    def free(self, stage: str) -> None:
        # Spark removes a stage's shuffle files only once nothing refers to its rows.
        held = self._held_rows.pop(stage, None)
        self._frames = {key: rows for key, rows in self._frames.items() if rows is not held}
        with suppress(*jvm.SPARK_FAILURES, OSError):  # The session may have died.
            self._freeing.pop(stage, lambda: None)()

    def free_all(self) -> None:
        for stage in list(self._freeing):
            self.free(stage)

    def can_read(self, files: Sequence[Location]) -> bool:
        if all(file.is_mounted for file in files):
            return jvm.is_local(self.spark) or can_see(self.spark, files)
        return all(
            not is_hidden(file.name) and file.data_bytes() <= self._largest_file for file in files
        )

    def scan(
        self, format: str, files: Sequence[Location], schema: pa.Schema, rows: int
    ) -> Scan | None:
        if any(file.is_mounted or is_hidden(file.name) for file in files):
            return None
        paths, numbers = paths_of(files), {file.uri: at for at, file in enumerate(files)}
        with self.label_jobs("listing the splits"), self._for_scans(rows, schema):
            frame = read_files(self.spark, format, paths)
            # In ORC, Spark cuts some names short, and pads text of a fixed length otherwise.
            is_padded = any("'char(" in str(field.metadata) for field in frame.schema)
            if is_padded or not set(schema.names) <= set(frame.columns):
                return None
            splits = frame.select(*_SPLIT).toDF("uri", "start").groupBy("uri", "start").count()
            counts = splits.withColumn("key", F.xxhash64("uri", "start")).coalesce(1).collect()
        if any(unquote(uri) not in numbers for uri, *_ in counts):
            return None
        tasks: list[ScannedRows] = []
        first_tasks, rows_before = {}, [0] * len(files)
        for file, _, count, key in sorted((numbers[unquote(at)], *rest) for at, *rest in counts):
            first_tasks[key], first = len(tasks), rows_before[file]
            rows_before[file] += count
            starts = range(0, count, rows)
            tasks += [ScannedRows(file, first + at, min(rows, count - at)) for at in starts]
        return Scan(format, paths, schema, rows, tasks, first_tasks)

    def part_bytes(self, folder: Location) -> int:
        return min(COPY_PART_BYTES, COPY_PART_BYTES if folder.is_mounted else self._largest_file)

    @cached_property
    def _largest_file(self) -> int:
        return largest_for_a_task(self.spark)

    @contextmanager
    def _running(self, tasks: TaskSet) -> Iterator[None]:
        scan = tasks.scan
        rows_at_once = SCANNED_ROWS_AT_ONCE if scan else 1 if tasks.files else CHUNKS_AT_ONCE
        with (
            self.label_jobs(tasks.label),
            settings.for_large_rows(self.spark, rows_at_once),
            self._for_scans(scan.task_rows, scan.schema) if scan else nullcontext(),
        ):
            yield

    def _for_scans(self, rows: int, schema: pa.Schema) -> AbstractContextManager[None]:
        is_narrow = all(map(pa.types.is_primitive, schema.types))
        return settings.for_scans(self.spark, SCANNED_BYTES_PER_ROW * rows, is_narrow)

    def _held(self, rows: DataFrame, folder: Location) -> DataFrame:
        if not jvm.is_connect(self.spark):
            return self.persisted(rows, folder.name)
        output_rows.store(rows, folder)  # A client of Spark Connect cannot reach an RDD.
        self._freeing[folder.name] = folder.delete
        return output_rows.load(self.spark, folder)

    def _rows_of(self, keys: Sequence[str]) -> DataFrame:
        if lost := [key for key in keys if key not in self._frames]:
            raise LostWorkError(f"no checkpoint holds {lost[0]}")
        return output_rows.select_channels({key: self._frames[key] for key in keys})

    def _run_on_executors(
        self, tasks: TaskSet, hand_over: Callable[[Task, Any], Batches], schema: StructType
    ) -> DataFrame:
        wanted = max(jvm.cores(self.spark), tasks.tasks * tasks.rows // ROWS_WORTH_A_SPARK_TASK)
        partitions = max(1, min(tasks.tasks, wanted))
        worker = _Worker.of(tasks, hand_over)
        if (scan := tasks.scan) is not None:
            columns = [F.col(quoted(name)) for name in scan.schema.names]
            columns = [columns[0].cast("binary")] if scan.format == "text" else columns
            named = (column.alias(f"_{at}") for at, column in enumerate(columns))
            rows = read_files(self.spark, scan.format, scan.paths).select(
                F.xxhash64(*_SPLIT).alias("key"), *named
            )
            return map_in_arrow(rows, worker.on_scanned_rows, schema)
        if worker.tasks_by_uri:
            if (uris := tuple(worker.tasks_by_uri)) not in self._listed:
                self._listed = {uris: read_bytes(self.spark, tasks.files)}
            return map_in_arrow(self._listed[uris], worker.on_files, schema)
        is_gathered = {
            output.key: channel.is_gathered
            for channel in tasks.channels.values()
            for output in channel.outputs
            if output.folder is None and any(output.sizes)
        }
        if not is_gathered:
            numbers = self.spark.range(0, tasks.tasks, 1, partitions)
            return map_in_arrow(numbers, worker.on_numbers, schema)
        rows, keys = self._rows_of(list(is_gathered)), self._partition_keys(partitions)
        gathered = [key for key in is_gathered if is_gathered[key]]
        # These tasks only pass bytes on, which for a small partition takes less than their start.
        size = sum(self._bytes.get(key, SHUFFLED_BYTES * partitions) for key in is_gathered)
        rows = rows.coalesce(max(jvm.cores(self.spark), size // SHUFFLED_BYTES))
        chunks = output_rows.shuffled(rows, gathered, tasks.tasks, keys)
        return map_in_arrow(chunks, worker.on_chunks, schema)

    def _partition_keys(self, partitions: int) -> list[int]:
        """Find, for each partition, a number that ``repartition`` sends there.

        Spark has no ``repartitionById`` before 4.1, so this asks it for the hashes of 0, 1, 2, ...
        """
        while True:
            keys = {hashed % partitions: key for key, hashed in enumerate(self._hashes)}
            if len(keys) == partitions:
                return [keys[partition] for partition in range(partitions)]
            numbers = self.spark.range(0, 2 * len(self._hashes) + 32 * partitions, 1, 1)
            hashes = numbers.select(F.hash(F.col("id").cast("int"))).collect()
            self._hashes = [hashed for (hashed,) in hashes]


@dataclass(frozen=True)
class _Worker:
    """The executors' side. It holds no location but mounted ones, as no other can be pickled."""

    tasks: TaskSet
    tasks_by_uri: dict[str, list[int]]
    hand_over: Callable[[Task, Any], Batches]

    @classmethod
    def of(cls, tasks: TaskSet, hand_over: Callable[..., Batches]) -> _Worker:
        by_uri: dict[str, list[int]] = {}
        for number, file in enumerate(tasks.files):
            if not file.is_mounted:
                by_uri.setdefault(file.uri, []).append(number)
        files = [] if by_uri else [file.real for file in tasks.files]
        return cls(replace(tasks, files=files), by_uri, hand_over)

    def on_numbers(self, batches: Batches) -> Batches:
        for number in [number for batch in batches for number in batch.column(0).to_pylist()]:
            file = self.tasks.files[number] if self.tasks.files else None
            yield from self._perform(Task(number, getattr(file, "path", None)))

    def on_chunks(self, batches: Batches) -> Batches:
        received = output_rows.ReceivedBlocks(batches)
        for number in received.tasks:
            yield from self._perform(Task(number), received.fetch)

    def on_scanned_rows(self, batches: Batches) -> Batches:
        assert self.tasks.scan is not None
        for number, rows in self.tasks.scan.deal(batches):
            yield from self._perform(Task(number, scanned=rows))

    def on_files(self, batches: Batches) -> Batches:
        for batch in batches:
            for uri, content in zip(batch.column(0).to_pylist(), batch.column(1), strict=True):
                with tempfile.NamedTemporaryFile(prefix="eulerstr-") as spool:
                    spool.write(content.as_buffer())
                    spool.flush()
                    for number in self.tasks_by_uri.get(uri, ()):
                        yield from self._perform(Task(number, Path(spool.name)))

    def _perform(self, task: Task, delivered: Fetch | None = None) -> Batches:
        def fetch(output: MapOutput, receiver: int | None) -> dict[int, Block]:
            if output.folder is None and delivered is not None:
                return delivered(output, receiver)
            return output_files.fetch(output, receiver)

        return self.hand_over(task, self.tasks.perform(task, fetch))
