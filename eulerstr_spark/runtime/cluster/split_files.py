"""A task is handed a file behind a scheme whole, so Spark first splits large Parquet files."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.cluster import verbatim
from eulerstr_spark.runtime.cluster.files import read_parquet
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each, is_hidden
from eulerstr_spark.runtime.storage.tables import part_bytes, read_footer, work_footer

Batches = Iterator[pa.RecordBatch]

_UNCHANGED_BY_SPARK = {
    *(pa.int8(), pa.int16(), pa.int32(), pa.int64(), pa.float32(), pa.float64(), pa.bool_()),
    *(pa.string(), pa.large_string(), pa.binary(), pa.date32(), pa.timestamp("us", "UTC")),
}
_PLACE = b"eulerstr.place"
_FILES_IN_A_JOB = 256
_ROWS_OF_A_FILE = 1 << 40  # A row's place is its number, plus this much for each earlier file.


def split_files(
    spark: SparkSession, files: Sequence[Location], most: int, folder: Location
) -> dict[str, list[Location]]:
    """Split each file of over ``most`` bytes, if Spark leaves its columns as they are."""
    alike: dict[pa.Schema, list[Location]] = {}
    for file in files:
        is_large = not file.is_mounted and file.data_bytes() > most
        if is_large and not is_hidden(file.name) and (schema := _plain_schema(file)):
            alike.setdefault(schema, []).append(file)
    small: dict[str, list[Location]] = {}
    for schema, large in alike.items():
        for first in range(0, len(large), _FILES_IN_A_JOB):
            some, target = large[first : first + _FILES_IN_A_JOB], folder / str(len(small))
            log.info("splitting %s to the size of a task", counted(len(some), "large file"))
            _rewrite(spark, some, schema, most // 3, target)
            parts = [part for part in target.data_files() if part.data_bytes()]
            footers = for_each(work_footer, parts)
            places = [int(footer.metadata[_PLACE]) for footer in footers]
            missing = [footer.num_rows for footer in for_each(read_footer, some)]
            small |= {file.uri: [] for file in some}
            for at in np.argsort(places):
                small[some[places[at] // _ROWS_OF_A_FILE].uri].append(parts[at])
                missing[places[at] // _ROWS_OF_A_FILE] -= footers[at].num_rows
            if any(missing):
                raise LostWorkError(f"{target} does not hold the rows that were written to it")
    return small


def _plain_schema(file: Location) -> pa.Schema | None:
    try:
        schema = read_footer(file).schema.to_arrow_schema().remove_metadata()
    except pa.ArrowInvalid:
        return None
    names_differ = len({*schema.names, "_metadata"}) > len(schema)
    return schema if names_differ and _UNCHANGED_BY_SPARK.issuperset(schema.types) else None


def _rewrite(
    spark: SparkSession, files: list[Location], schema: pa.Schema, size: int, folder: Location
) -> None:
    """Write small files of consecutive rows, each with the place of its first in its footer."""

    def as_files(batches: Batches) -> Batches:
        for place, rows in _stretches(batches, size):
            table = pa.Table.from_arrays(rows.columns[:-1], schema=schema)
            file = part_bytes(table.replace_schema_metadata({_PLACE: str(place)}))
            yield from verbatim.as_lines(file, len(file))

    frames = [
        read_parquet(spark, file, from_arrow_schema(schema))
        .select("*", F.col("_metadata.row_index") + number * _ROWS_OF_A_FILE)
        .toDF(*map(str, range(len(schema) + 1)))
        for number, file in enumerate(files)
    ]
    rows = reduce(lambda one, other: one.union(other), frames)
    verbatim.write_lines(rows.mapInArrow(as_files, verbatim.LINES), folder, lines_in_a_file=1)


def _stretches(batches: Batches, size: int) -> Iterator[tuple[int, pa.Table]]:
    """Group rows whose places, in the last column, follow each other: ``size`` bytes at a time."""
    held: list[pa.RecordBatch] = []
    first = following = taken = 0
    for batch in filter(len, batches):
        place = to_int64(batch.columns[-1])
        for begin, stop in pairwise([0, *np.flatnonzero(np.diff(place) != 1) + 1, len(place)]):
            if held and (place[begin] != following or taken >= size):
                yield first, pa.Table.from_batches(held)
                held = []
            if not held:
                first, taken = int(place[begin]), 0
            held.append(batch.slice(begin, stop - begin))
            following, taken = place[stop - 1] + 1, taken + held[-1].nbytes
    if held:
        yield first, pa.Table.from_batches(held)
