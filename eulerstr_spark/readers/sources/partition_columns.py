"""The columns that folders such as ``day=2024-01-01`` add to the rows of their files."""

from contextlib import suppress
from dataclasses import replace

import pyarrow as pa

from eulerstr_spark.core.strings import text_array
from eulerstr_spark.readers.schema.values import canonical_integers
from eulerstr_spark.readers.sources.parts import Part
from eulerstr_spark.readers.text.rows import Columns, Rows


def partition_columns(parts: list[Part]) -> Columns:
    """Return, for each partition key, its value in every part."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part.partitions):
        values = text_array([part.partitions.get(name) for part in parts])
        columns[name] = canonical_integers(values) or _dates(values) or values
    return columns


def with_partitions(rows: Rows, partitions: Columns, part: int) -> Rows:
    """Add this part's value of each partition key to the rows, unless they have that column."""
    added = {
        name: pa.repeat(values[part], len(rows))
        for name, values in partitions.items()
        if name not in rows.columns
    }
    return replace(rows, columns=rows.columns | added) if added else rows


def _dates(values: pa.Array) -> pa.Array | None:
    """Convert the values to dates, if each is written as Spark writes one."""
    with suppress(pa.ArrowInvalid):
        dates = values.cast(pa.date32())
        return dates if dates.cast(pa.string()).equals(values) else None
    return None
