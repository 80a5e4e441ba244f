"""Map output as rows of a DataFrame, for storage that only the JVM can open.

A row is a task's status, or a chunk of a block. Spark's shuffle delivers the chunks. The queries
are SQL text, since each call of a ``Column`` method is several round trips to the JVM.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import BinaryType, LongType, StringType, StructField, StructType

from eulerstr_spark.runtime.cluster.files import read_parquet, write_parquet
from eulerstr_spark.runtime.exchange.blocks import Block
from eulerstr_spark.runtime.exchange.tasks import MapOutput, Task, TaskStatus
from eulerstr_spark.runtime.storage import Location

CHUNK_BYTES = 1 << 18  # The JVM holds a few chunks at a time, and copies each several times.
KEY, RECEIVER, SENDER, CHUNK, BYTES = "key", "receiver", "sender", "chunk", "bytes"
_STATUS = "status"
_ADDRESS = [StructField(name, LongType()) for name in (RECEIVER, SENDER, CHUNK)]
SCHEMA = StructType([StructField(KEY, StringType()), *_ADDRESS, StructField(BYTES, BinaryType())])
_ARROW_TYPES = (pa.string(), pa.int64(), pa.int64(), pa.int64(), pa.binary())
_FOR_BYTES = {
    "compression": "none",
    "parquet.enable.dictionary": "false",
    "parquet.column.statistics.enabled": "false",
    f"parquet.column.statistics.enabled#{KEY}": "true",  # A reader then skips other channels.
    "parquet.block.size": str(8 << 20),
    "parquet.page.size.row.check.min": "2",
    "parquet.page.write-checksum.enabled": "false",
}


def as_rows(task: Task, status: TaskStatus, stage: str) -> Iterator[pa.RecordBatch]:
    """Give a task's status, and whatever blocks it still holds."""
    rows: list[tuple[str, int, int, int, bytes]] = []

    def as_batch() -> pa.RecordBatch:
        columns = [*map(pa.array, zip(*rows, strict=True), _ARROW_TYPES)]
        rows.clear()
        return pa.RecordBatch.from_arrays(columns, SCHEMA.names)

    held = 0
    for channel in list(task.blocks):
        for receiver, packings in task.blocks.pop(channel).items():
            block = b"".join(packings)  # Not a memoryview: pa.array never lets go of one.
            for chunk, first in enumerate(range(0, len(block), CHUNK_BYTES)):
                data = block[first : first + CHUNK_BYTES]
                rows.append((f"{stage}/{channel}", receiver, task.number, chunk, data))
                if (held := held + len(data)) >= CHUNK_BYTES:
                    held = 0
                    yield as_batch()
    rows.append((_STATUS, -1, task.number, 0, json.dumps(status).encode()))
    yield as_batch()


def statuses(rows: DataFrame) -> dict[int, TaskStatus]:
    """Run the stage, and return each task's status by the task's number."""
    told = rows.where(_has_key([_STATUS])).collect()
    return {row[SENDER]: TaskStatus(*json.loads(row[BYTES])) for row in told}


def store(rows: DataFrame, folder: Location) -> None:
    write_parquet(rows, folder, _FOR_BYTES)


def load(spark: SparkSession, folder: Location) -> DataFrame:
    return read_parquet(spark, folder, SCHEMA)


def select_channels(sources: dict[str, DataFrame]) -> DataFrame:
    """Take the rows of each key from its frame. A frame that has several is read once."""
    keys: dict[DataFrame, list[str]] = defaultdict(list)
    for key, frame in sources.items():
        keys[frame].append(key)
    frames = [frame.where(_has_key(wanted)) for frame, wanted in keys.items()]
    return reduce(lambda one, other: one.union(other), frames)


def shuffled(
    rows: DataFrame, gathered: list[str], tasks: int, partition_keys: list[int]
) -> DataFrame:
    """Deal the chunks for ``tasks`` tasks out to as many partitions as there are keys, in order.

    Every task also gets a row without bytes, so that it runs even if nothing was sent to it.
    """
    numbers = rows.sparkSession.range(0, tasks, 1, 1)
    calls = numbers.selectExpr("string(null)", "id", "-1L", "0L", "binary(null)")
    if gathered:
        receiver = f"if({_has_key(gathered)}, 0L, {RECEIVER}) {RECEIVER}"
        chunk = f"shiftleft({RECEIVER}, 32) + {CHUNK} {CHUNK}"
        rows = rows.selectExpr(KEY, receiver, SENDER, chunk, BYTES)
    keys = ",".join(map(str, partition_keys))
    key = F.expr(f"array({keys})[int({RECEIVER} * {len(partition_keys)} div {tasks})]")
    return rows.union(calls).repartition(len(partition_keys), key)


class ReceivedBlocks:
    """The chunks that have reached one Spark partition, in whatever order."""

    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self._chunks: dict[int, dict[str, list[tuple[int, int, pa.Buffer]]]] = {}
        for batch in batches:
            columns = [batch.column(name).to_pylist() for name in SCHEMA.names[:-1]]
            for key, to, sender, chunk, data in zip(*columns, batch.column(BYTES), strict=True):
                mine = self._chunks.setdefault(to, defaultdict(list))
                if key is not None:
                    mine[key].append((sender, chunk, data.as_buffer()))
        self.tasks = sorted(self._chunks)

    def fetch(self, output: MapOutput, receiver: int | None) -> dict[int, Block]:
        by_sender: dict[int, list[pa.Buffer]] = defaultdict(list)
        chunks = self._chunks[receiver or 0].pop(output.key, [])
        for sender, _, data in sorted(chunks, key=lambda chunk: chunk[:2]):
            by_sender[sender].append(data)
        return {sender: b"".join(parts) for sender, parts in by_sender.items()}


def _has_key(keys: Iterable[str]) -> str:
    """Make an SQL condition for these keys. They are names of stages, and hold no quote."""
    return f"{KEY} in ({', '.join(map(repr, keys))})"
