"""The edge table: every edge once, circuit after circuit, in walking order and direction."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

import pyarrow as pa

from eulerstr_spark.core.columns import DST, EDGE_INDEX, REVERSED, SRC, STEP, TRAIL
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PartWriter, read_schema

BREAKS_SO_FAR = "breaks_so_far"  # It counts the open trails that have begun up to this row.


class EdgeTable(NamedTuple):
    folder: Location
    rows: int
    size_bytes: int
    """Its size as Arrow."""
    runs: int
    schema: pa.Schema
    """The schema of the result."""


class TableBuffer:
    """Takes rows as a ``PartWriter`` does, and keeps them in memory."""

    def __init__(self) -> None:
        self.rows = 0
        self._tables: list[pa.Table] = []

    def append(self, table: pa.Table) -> None:
        self._tables.append(table)
        self.rows += table.num_rows

    def table(self) -> pa.Table:
        return pa.concat_tables(self._tables)


Sink = Location | TableBuffer
"""Where the pass writes the edge table or the records: a new folder of parts, or memory."""
RowWriter = PartWriter | TableBuffer


def writer_for(sink: Sink, schema: pa.Schema) -> AbstractContextManager[RowWriter]:
    if isinstance(sink, TableBuffer):
        return nullcontext(sink)
    # Spark reads the records, and behind a scheme it may have to read the edge table.
    return PartWriter(sink, schema, is_for_arrow=sink.is_mounted and EDGE_INDEX in schema.names)


def table_schema(
    id_type: pa.DataType, attributes: Sequence[pa.DataType], may_break: bool
) -> pa.Schema:
    """Return the table's schema. Attributes are numbered, so no user's name reaches Spark."""
    types = {BREAKS_SO_FAR: pa.int64()} if may_break else {}
    types |= {SRC: id_type, DST: id_type, EDGE_INDEX: pa.int64(), REVERSED: pa.bool_()}
    ours = [pa.field(name, kind, nullable=False) for name, kind in types.items()]
    theirs = [pa.field(f"attribute_{number}", kind) for number, kind in enumerate(attributes)]
    return pa.schema(ours + theirs)


def result_schema(folder: Location, names: Sequence[str]) -> pa.Schema:
    """Return trail and step, and then this table's columns, under the result's names."""
    return _with_counters(read_schema(folder), names)


def result_schema_for(types: Sequence[pa.DataType], names: Sequence[str]) -> pa.Schema:
    """Return the result's schema for the types of an input's columns."""
    return _with_counters(table_schema(types[0], types[2:], may_break=False), names)


def _with_counters(table: pa.Schema, names: Sequence[str]) -> pa.Schema:
    carried = [item for item in table if item.name != BREAKS_SO_FAR]
    counters = [pa.field(name, pa.int64(), nullable=False) for name in (TRAIL, STEP)]
    return pa.schema(map(pa.Field.with_name, counters + carried, names))
