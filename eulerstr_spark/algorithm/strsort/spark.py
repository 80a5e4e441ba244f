"""The Spark engine: ``repartition``, ``sortWithinPartitions``, ``mapInArrow``."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StructField, StructType

from eulerstr_spark.algorithm.records import FIELDS, Rows
from eulerstr_spark.algorithm.strsort.scans import BUCKET, as_pass
from eulerstr_spark.algorithm.strsort.stream import Engine, Formula, Pass, Stream
from eulerstr_spark.runtime.cluster.files import read_parquet, write_parquet
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.workers import freeze_imports
from eulerstr_spark.runtime.storage import LocalLocation, Location

RUNS_PER_TASK = 500_000
_SPARK_DEFAULT_PARTITIONS = 200


@dataclass(frozen=True)
class SparkEngine(Engine):
    spark: SparkSession
    name = "spark"

    def load(self, folder: Location, runs: int) -> SparkStream:
        setting = self.spark.conf.get("spark.sql.shuffle.partitions") or ""
        asked = int(setting) if setting.isdecimal() else 0  # some platforms take "auto"
        if asked in (0, _SPARK_DEFAULT_PARTITIONS):  # far too many for the usual few runs
            asked = max(jvm.cores(self.spark), runs // RUNS_PER_TASK)
        self.spark.conf.set("spark.sql.shuffle.partitions", asked)
        return SparkStream(read_parquet(self.spark, folder, longs(FIELDS)), asked)

    def phase(self, label: str) -> AbstractContextManager[object]:
        return jvm.described(self.spark, label)


@dataclass(frozen=True)
class SparkStream(Stream):
    frame: DataFrame
    partitions: int

    def where(self, condition: Formula) -> SparkStream:
        return replace(self, frame=self.frame.where(condition(self.frame)))

    def assign(self, fields: dict[str, Formula | int]) -> SparkStream:
        new = {
            name: (value(self.frame) if callable(value) else F.lit(value)).cast("long")
            for name, value in fields.items()
        }
        return replace(self, frame=self.frame.withColumns(new))

    def union(self, *others: SparkStream) -> SparkStream:
        frames = [self.frame, *(other.frame for other in others)]
        return replace(self, frame=reduce(DataFrame.unionByName, frames))

    def sort_then_stream(
        self,
        stream_pass: Pass,
        group: Sequence[str],
        order: Sequence[str],
        output: Sequence[str] = FIELDS,
        tasks: int = 1,
    ) -> SparkStream:
        def in_worker(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
            freeze_imports()
            return stream_pass(batches)

        # A stated number of partitions is one that adaptive execution leaves alone.
        frame = (
            self.frame.repartition(max(self.partitions, tasks), *group)
            .sortWithinPartitions(*group, *order)
            .mapInArrow(in_worker, longs(output))
        )
        return replace(self, frame=frame)

    def totals(self, group: str, *fields: str) -> Rows:
        sums = self.frame.groupBy(group).sum(*fields).coalesce(self.partitions).collect()
        table = np.array(sorted(sums), np.int64).reshape(len(sums), 1 + len(fields))
        return dict(zip([group, *fields], table.T, strict=True))

    def save(self, folder: Location) -> SparkStream:
        write_parquet(self.frame, folder)
        return replace(self, frame=read_parquet(self.frame.sparkSession, folder, self.frame.schema))


def warm_up(spark: SparkSession) -> None:
    """Load Spark's classes and start its workers with a few rows, before the real ones are due."""
    cores = jvm.cores(spark)
    stream = SparkStream(spark.range(0, 16 * cores, 1, cores), cores).assign({BUCKET: 0})
    passed = stream.sort_then_stream(as_pass(output=[BUCKET]), ["id"], [BUCKET], [BUCKET])
    with tempfile.TemporaryDirectory(prefix="eulerstr-") as folder:
        passed.save(LocalLocation(folder) / "rows").totals(BUCKET, BUCKET)


def longs(names: Sequence[str]) -> StructType:
    return StructType([StructField(name, LongType()) for name in names])
