"""A stream on Spark: ``repartition``, ``sortWithinPartitions``, ``mapInArrow``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StructField, StructType

from eulerstr_spark.paper.records import FIELDS, Rows
from eulerstr_spark.paper.stream import Formula, LocalStream, Pass, Stream
from eulerstr_spark.paper.stream.passes import BUCKET, as_pass
from eulerstr_spark.runtime.cluster.files import read_parquet, write_counted
from eulerstr_spark.runtime.cluster.preflight import map_in_arrow
from eulerstr_spark.runtime.exchange.spark_engine import SparkEngine, on_spark
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import whole_parts

RUNS_PER_TASK = 500_000
FEW_RUNS = 20_000
_SPARK_DEFAULT_PARTITIONS = 200


@dataclass(frozen=True)
class SparkStream(Stream):
    frame: DataFrame
    partitions: int
    engine: SparkEngine
    scratch: Location | None = None
    """A new work folder, for pinned streams."""
    is_small: bool = False
    """Whether the records are so few that a job's commit would take longer than their sorts."""

    @classmethod
    def load(
        cls,
        engine: SparkEngine,
        folder: Location,
        records: int | None,
        runs: int,
        scratch: Location,
    ) -> SparkStream:
        spark = engine.spark
        setting = jvm.setting(spark, "spark.sql.shuffle.partitions") or ""
        asked = int(setting) if setting.isdecimal() else 0  # Some platforms take "auto".
        if asked in (0, _SPARK_DEFAULT_PARTITIONS):  # That is far too many for the usual few runs.
            asked = max(jvm.cores(spark), runs // RUNS_PER_TASK)
        is_small = runs <= FEW_RUNS and not jvm.is_connect(spark)
        stream = cls(_read(spark, folder, longs(FIELDS), records), asked, engine, scratch, is_small)
        return stream.pin("loaded") if is_small else stream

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
        # A stated number of partitions is one that adaptive execution leaves alone.
        grouped = self.frame.repartition(max(self.partitions, tasks), *group)
        in_order = grouped.sortWithinPartitions(*group, *order)
        return replace(self, frame=map_in_arrow(in_order, stream_pass, longs(output)))

    def totals(self, group: str, *fields: str) -> Rows:
        sums = self.frame.groupBy(group).sum(*fields).coalesce(self.partitions).collect()
        table = np.array(sorted(sums), np.int64).reshape(len(sums), 1 + len(fields))
        return dict(zip([group, *fields], table.T, strict=True))

    def save(self, folder: Location) -> int | None:
        if self.is_small:
            table = np.array(self.frame.collect(), np.int64).reshape(-1, len(self.frame.columns))
            return LocalStream(dict(zip(self.frame.columns, table.T, strict=True))).save(folder)
        return write_counted(self.frame, folder)

    def pin(self, name: str) -> SparkStream:
        assert self.scratch is not None
        folder = self.scratch / name
        if self.is_small:
            return replace(self, frame=self.engine.persisted(self.frame, folder.uri))
        records = self.save(folder)
        return replace(self, frame=_read(self.engine.spark, folder, self.frame.schema, records))


def _read(spark: SparkSession, folder: Location, schema: StructType, rows: int | None) -> DataFrame:
    """Read saved records, and check their number. A file that is lost later fails its task."""
    frame = read_parquet(spark, folder, schema)
    whole_parts(folder, rows)
    return frame


def warm_up(spark: SparkSession) -> None:
    """Load Spark's classes and start its workers with a few rows, before the real ones are due."""
    cores = jvm.cores(spark)
    with on_spark(spark) as engine:
        numbers = engine.spark.range(0, 16 * cores, 1, cores)
        stream = SparkStream(numbers, cores, engine).assign({BUCKET: 0})
        passed = stream.sort_then_stream(as_pass(output=[BUCKET]), ["id"], [BUCKET], [BUCKET])
        passed.totals(BUCKET, BUCKET)


def longs(names: Sequence[str]) -> StructType:
    return StructType([StructField(name, LongType()) for name in names])
