"""Blocks through Spark, for storage that only its JVM can open.

A stage is stored as Parquet, with a row for each piece of a block and a column for each channel.
Spark's shuffle takes the pieces to their receivers.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import count

import pyarrow as pa
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType, LongType, StringType, StructField, StructType

from eulerstr_spark.runtime.cluster.files import read_parquet, write_parquet
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.tasks import MapOutput, Task, TaskResult
from eulerstr_spark.runtime.storage import Location

PIECE_BYTES = 1 << 18  # the JVM holds a few pieces at a time, and copies each several times
RECEIVER, SENDER, PIECE, RESULT, ORIGIN, BYTES = "to", "from", "piece", "results", "origin", "bytes"
_ADDRESS = (RECEIVER, SENDER, PIECE)
_FOR_BYTES = {
    "compression": "none",
    "parquet.enable.dictionary": "false",
    "parquet.column.statistics.enabled": "false",
    "parquet.block.size": str(8 << 20),
    "parquet.page.size.row.check.min": "2",
    "parquet.page.write-checksum.enabled": "false",
}


def stored_schema(channels: Iterable[str]) -> StructType:
    address = [StructField(name, LongType()) for name in _ADDRESS]
    blocks = [StructField(f"_{name}", BinaryType()) for name in channels]
    return StructType([*address, StructField(RESULT, StringType()), *blocks])


def as_rows(task: Task, results: TaskResult, channels: list[str]) -> Iterator[pa.RecordBatch]:
    """The results, and whatever blocks the task holds, in the stored schema."""
    names = stored_schema(channels).names

    def row(receiver: int, piece: int, name: str, value: object) -> pa.RecordBatch:
        address = [pa.array([number], pa.int64()) for number in (receiver, task.number, piece)]
        kinds = {other: pa.string() if other == RESULT else pa.binary() for other in names[3:]}
        cells = [pa.array([value if at == name else None], kind) for at, kind in kinds.items()]
        return pa.RecordBatch.from_arrays(address + cells, names)

    yield row(-1, 0, RESULT, json.dumps(results))
    for channel in channels:
        for receiver, packings in task.blocks.pop(channel, {}).items():
            block = b"".join(packings)  # not a memoryview: pa.array never lets go of one
            for piece, first in enumerate(range(0, len(block), PIECE_BYTES)):
                yield row(receiver, piece, f"_{channel}", block[first : first + PIECE_BYTES])


def store(rows: DataFrame, folder: Location) -> DataFrame:
    """Returns the rows as they are stored."""
    write_parquet(rows, folder, _FOR_BYTES)
    return read_parquet(rows.sparkSession, folder, rows.schema)


def delivered(
    spark: SparkSession, origins: dict[MapOutput, bool], tasks: int, partitions: int
) -> DataFrame:
    """The pieces for ``tasks`` tasks, dealt out in order. An origin maps to "is it gathered?".

    Every task gets one row with no bytes as well, so that it runs even without inputs.
    """
    frames = [
        read_parquet(spark, origin.folder, stored_schema([origin.name]))
        .where(F.col(f"_{origin.name}").isNotNull())
        .select(
            (F.lit(0).cast("long") if is_gathered else F.col(RECEIVER)).alias(RECEIVER),
            F.col(SENDER),
            (F.col(RECEIVER) * (1 << 32) + F.col(PIECE)).alias(PIECE),
            F.lit(number).alias(ORIGIN),
            F.col(f"_{origin.name}").alias(BYTES),
        )
        for number, (origin, is_gathered) in enumerate(origins.items())
    ]
    calls = spark.range(0, tasks, 1, 1).toDF(RECEIVER)
    pieces = reduce(lambda one, other: one.unionByName(other, True), frames, calls)
    partition = F.floor(F.col(RECEIVER) * partitions / tasks).cast("int")
    return pieces.repartition(partitions, _key_of(partition, partitions))


class Inbox:
    """The pieces that reached one Spark partition, in whatever order."""

    def __init__(self, batches: Iterable[pa.RecordBatch], origins: list[MapOutput]) -> None:
        self._origins = origins
        self._pieces: dict[int, dict[int, list[tuple[int, int, pa.Buffer]]]] = {}
        for batch in batches:
            columns = [batch.column(name).to_pylist() for name in (*_ADDRESS, ORIGIN)]
            for to, sender, piece, origin, data in zip(*columns, batch.column(BYTES), strict=True):
                mine = self._pieces.setdefault(to, defaultdict(list))
                if origin is not None:
                    mine[origin].append((sender, piece, data.as_buffer()))
        self.tasks = sorted(self._pieces)

    def fetch(self, origin: MapOutput, receiver: int | None) -> list[Block]:
        by_sender: list[list[pa.Buffer]] = [[] for _ in range(origin.senders)]
        pieces = self._pieces[receiver or 0].pop(self._origins.index(origin), [])
        for sender, _, data in sorted(pieces, key=lambda piece: piece[:2]):
            by_sender[sender].append(data)
        return [b"".join(parts) for parts in by_sender]


def _key_of(partition: Column, partitions: int) -> Column:
    """A number that Spark hashes into this very partition. Spark 3.5 cannot be told one."""
    keys: dict[int, int] = {}
    for key in count():
        keys.setdefault(_spark_hash(key) % partitions, key)
        if len(keys) == partitions:
            break
    listed = ",".join(str(keys[number]) for number in range(partitions))
    return F.split(F.lit(listed), ",").cast("array<int>")[partition]


def _spark_hash(key: int) -> int:
    """Murmur3 of one int, with Spark's seed. Only balance and the order of parts rest on it."""

    def turned(bits: int, by: int) -> int:
        bits &= 0xFFFFFFFF
        return bits << by | bits >> 32 - by

    bits = (turned(42 ^ turned(key * 0xCC9E2D51, 15) * 0x1B873593, 13) * 5 + 0xE6546B64) ^ 4
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        bits &= 0xFFFFFFFF
        bits = (bits ^ bits >> shift) * factor
    return (bits + (1 << 31)) % (1 << 32) - (1 << 31)
