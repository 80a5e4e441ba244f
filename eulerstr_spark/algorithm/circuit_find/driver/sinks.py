"""Where the pass writes its rows: into a folder of parts, or into memory."""

from contextlib import AbstractContextManager, nullcontext

import pyarrow as pa

from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PartWriter


class TableBuffer:
    """Takes rows as a ``PartWriter`` does, and keeps them."""

    def __init__(self) -> None:
        self.rows = 0
        self._tables: list[pa.Table] = []

    def append(self, table: pa.Table) -> None:
        self._tables.append(table)
        self.rows += table.num_rows

    def table(self) -> pa.Table:
        return pa.concat_tables(self._tables)


Sink = Location | TableBuffer
RowWriter = PartWriter | TableBuffer


def writer_for(sink: Sink, schema: pa.Schema) -> AbstractContextManager[RowWriter]:
    return nullcontext(sink) if isinstance(sink, TableBuffer) else PartWriter(sink, schema)
