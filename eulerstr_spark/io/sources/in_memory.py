"""An Arrow table that is in memory already."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.io.schema.declarations import Declarations
from eulerstr_spark.io.schema.edge_schema import EdgeSchema
from eulerstr_spark.io.schema.values import plain_layout
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.io.text.rows import Rows, distinct_names

BATCH_ROWS = 1 << 19
_ROW = pa.field("row number", pa.int64())


class MemorySource(EdgeSource):
    """A table in memory as edges, with a last column that numbers its rows from 0."""

    def __init__(
        self, table: pa.Table, options: ReadOptions, label: str, named: bool, directed: bool | None
    ) -> None:
        self._table, self._label = table, label
        self.listed_names = distinct_names(table.column_names)
        declared, notes = Declarations(), Notes()
        declared.label, declared.named, declared.directed = label, named, directed
        declared.ids_are_text = False
        self.files, self.notes, self.expected_edges = [], notes.sentences, len(table)
        self._edges = EdgeSchema.choose(declared, self._rows(0), options, notes)
        self.directed, self.weight_column = self._edges.directed, self._edges.weight_column
        self.schema = self._edges.schema.append(_ROW)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        for start in range(0, len(self._table), BATCH_ROWS):
            rows = self._rows(start)
            batch = self._edges.conform(rows, self._edges.admit(rows, attributes)[0], attributes)
            numbers = to_arrow(np.arange(start, start + len(rows)))
            yield batch.append_column(_ROW, numbers) if attributes else batch

    def _rows(self, start: int) -> Rows:
        part = self._table.slice(start, BATCH_ROWS)
        arrays = (plain_layout(column.combine_chunks()) for column in part.columns)
        columns = dict(zip(self.listed_names, arrays, strict=True))
        return Rows(columns, self._label, range(start + 1, start + len(part) + 1), "row")
