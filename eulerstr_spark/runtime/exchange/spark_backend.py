"""The tasks on Spark's executors, in ``mapInArrow``.

A task opens mounted storage itself. What lies on any other storage is fed to it by the JVM, and
what is to go there is handed back to the JVM.
"""

from __future__ import annotations

import json
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.runtime.cluster import verbatim
from eulerstr_spark.runtime.cluster.files import fit_in_tasks, read_bytes
from eulerstr_spark.runtime.cluster.preflight import can_see
from eulerstr_spark.runtime.cluster.split_files import split_files
from eulerstr_spark.runtime.exchange import output_files, output_rows
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.stages import Backend
from eulerstr_spark.runtime.exchange.tasks import Channel, MapOutput, Task, TaskResult, TaskSet
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.own_settings import for_large_rows
from eulerstr_spark.runtime.spark.workers import freeze_imports
from eulerstr_spark.runtime.storage import LocalLocation, Location
from eulerstr_spark.runtime.storage.tables import part_bytes, part_name, write_part

ROWS_WORTH_A_SPARK_TASK = 1 << 18
PIECES_AT_ONCE = 8
CORES_WORTH_A_SPLIT = 8  # the driver, with Arrow, copies as fast as so many do with Spark

Batches = Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class SparkBackend(Backend):
    spark: SparkSession
    name = "spark"

    def run(self, work: TaskSet, folder: Location, rows: int) -> list[TaskResult]:
        if not work.tasks:
            return []
        mounted, outputs = _mounted(folder), work.outputs
        through_jvm = [] if mounted else outputs

        def hand_over(task: Task, results: TaskResult | None) -> Batches:
            if mounted:
                output_files.store(task, outputs, mounted)
            return output_rows.as_rows(task, results or {}, through_jvm)

        with jvm.described(self.spark, work.label), self._batches_for(work):
            if mounted:
                folder.make_folder()
            frame = self._performed(work, rows, hand_over, output_rows.stored_schema(through_jvm))
            if not mounted:
                frame = output_rows.store(frame, folder).where(
                    F.col(output_rows.RESULT).isNotNull()
                )
            told = dict(map(tuple, frame.select(output_rows.SENDER, output_rows.RESULT).collect()))
        if len(told) != work.tasks:
            raise ResourceError(f"{work.label}: only {len(told)} of {work.tasks} tasks were run")
        return [json.loads(told[number]) for number in range(work.tasks)]

    def write(self, work: TaskSet, folder: Location, rows: int) -> None:
        with jvm.described(self.spark, work.label), self._batches_for(work):
            if mounted := _mounted(folder):

                def as_part(task: Task, table: pa.Table) -> Batches:
                    write_part(mounted, task.number, table, [TRAIL, STEP])
                    return output_rows.as_rows(task, {}, [])

                folder.make_folder()
                self._performed(work, rows, as_part, output_rows.stored_schema([])).collect()
                return

            def as_lines(task: Task, table: pa.Table) -> Batches:
                return verbatim.as_lines(part_bytes(table, [TRAIL, STEP]), output_rows.PIECE_BYTES)

            # Spark numbers its files by partition, and each task has a partition of its own.
            lines = self._performed(work, ROWS_WORTH_A_SPARK_TASK, as_lines, verbatim.LINES)
            verbatim.write_lines(lines, folder)
        if not jvm.is_connect(self.spark):  # which cannot rename, and reads any name as Parquet
            for file in list(folder.data_files()):
                file.rename(folder / part_name(int(file.name.split("-")[1])))

    def can_read(self, files: Sequence[Location]) -> bool:
        if all(file.is_mounted for file in files):
            return jvm.is_local(self.spark) or can_see(self.spark, files)
        return fit_in_tasks(self.spark, files)

    def split_files(self, files: Sequence[Location], folder: Location) -> dict[str, list[Location]]:
        if jvm.is_local(self.spark) and jvm.cores(self.spark) < CORES_WORTH_A_SPLIT:
            return {}
        with jvm.described(self.spark, "cutting large files down"):
            return split_files(self.spark, files, folder)

    def _batches_for(self, work: TaskSet) -> AbstractContextManager[None]:
        return for_large_rows(self.spark, 1 if work.files else PIECES_AT_ONCE)

    def _performed(
        self,
        work: TaskSet,
        rows: int,
        hand_over: Callable[[Task, Any], Batches],
        schema: StructType,
    ) -> DataFrame:
        wanted = max(jvm.cores(self.spark), work.tasks * rows // ROWS_WORTH_A_SPARK_TASK)
        partitions = min(work.tasks, wanted)
        fed = {
            origin: channel.is_gathered
            for channel in work.channels.values()
            for origin in channel.origins
            if origin.senders and not _mounted(origin.folder)
        }
        worker = _Worker.of(work, list(fed), hand_over)
        if worker.file_numbers:
            return read_bytes(self.spark, work.files).mapInArrow(worker.on_files, schema)
        if fed:
            pieces = output_rows.delivered(self.spark, fed, work.tasks, partitions)
            return pieces.mapInArrow(worker.on_pieces, schema)
        return self.spark.range(0, work.tasks, 1, partitions).mapInArrow(worker.on_numbers, schema)


@dataclass(frozen=True)
class _Worker:
    """The executors' side. It holds no location but mounted ones, as no other can be pickled."""

    work: TaskSet
    fed: list[MapOutput]
    file_numbers: dict[str, list[int]]
    hand_over: Callable[[Task, Any], Batches]

    @classmethod
    def of(cls, work: TaskSet, fed: list[MapOutput], hand_over: Callable[..., Batches]) -> _Worker:
        @cache  # locations are equal only to themselves
        def portable(origin: MapOutput) -> MapOutput:
            stand_in = LocalLocation(origin.folder.uri)
            return origin._replace(folder=_mounted(origin.folder) or stand_in)

        channels = {
            name: Channel(tuple(map(portable, channel.origins)), channel.is_gathered)
            for name, channel in work.channels.items()
        }
        numbers: dict[str, list[int]] = {}
        for number, file in enumerate(work.files):
            if not _mounted(file):
                numbers.setdefault(file.uri, []).append(number)
        files = [] if numbers else [file.real for file in work.files]
        work = replace(work, arguments=work.arguments | channels, files=files)
        return cls(work, [*map(portable, fed)], numbers, hand_over)

    def on_numbers(self, batches: Batches) -> Batches:
        freeze_imports()
        for number in [number for batch in batches for number in batch.column(0).to_pylist()]:
            file = self.work.files[number] if self.work.files else None
            yield from self._perform(Task(number, getattr(file, "path", None)), output_files.fetch)

    def on_pieces(self, batches: Batches) -> Batches:
        freeze_imports()
        inbox = output_rows.Inbox(batches, self.fed)

        def fetch(origin: MapOutput, receiver: int | None) -> list[Block]:
            return (inbox.fetch if origin in self.fed else output_files.fetch)(origin, receiver)

        for number in inbox.tasks:
            yield from self._perform(Task(number), fetch)

    def on_files(self, batches: Batches) -> Batches:
        freeze_imports()
        for batch in batches:
            for uri, content in zip(batch.column(0).to_pylist(), batch.column(1), strict=True):
                with tempfile.NamedTemporaryFile(prefix="eulerstr-") as spool:
                    spool.write(content.as_buffer())
                    spool.flush()
                    for number in self.file_numbers[uri]:
                        yield from self._perform(Task(number, Path(spool.name)), output_files.fetch)

    def _perform(
        self, task: Task, fetch: Callable[[MapOutput, int | None], list[Block]]
    ) -> Batches:
        return self.hand_over(task, self.work.perform(task, fetch))


def _mounted(location: Location) -> LocalLocation | None:
    return location.real if isinstance(location, LocalLocation) else None
