"""Edges that are in memory already."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import Labels
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.column_sample import MANY_ROWS
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.sources.file_source import FileSource, InputFiles
from eulerstr_spark.readers.sources.parts import Part
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import Notes, Rows
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage import LocalLocation

BATCH_ROWS = 1 << 19


class DeclaredTable(NamedTuple):
    """A table with distinct names, and what its owner knows about it."""

    columns: pa.Table
    label: str
    named: bool = True
    endpoints: tuple[str, str] | None = None
    directed: bool | None = None
    crs: str | None = None
    labels: Labels | None = None


class TableFile(EdgeFile):
    """A table in the place of a file, so that it is read by the same rules."""

    title = "a table in memory"
    ids_are_text = False

    def __init__(
        self, table: DeclaredTable, options: ReadOptions, notes: Notes, memory_limit: int | None
    ) -> None:
        self._table, self.edge_count = table.columns, len(table.columns)
        self.named, self.endpoints, self.directed = table.named, table.endpoints, table.directed
        self.crs = table.crs
        super().__init__(TextFile(Path(), table.label, None, notes, memory_limit), options, None)

    def sample(self) -> Rows:
        return self._rows(self._table, 0, MANY_ROWS)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        table = self._table.select(wanted) if wanted else self._table
        for start in range(0, len(table) or 1, BATCH_ROWS):
            yield self._rows(table, start, BATCH_ROWS)

    def _rows(self, table: pa.Table, start: int, count: int) -> Rows:
        part = table.slice(start, count)
        arrays = (plain_layout(column.combine_chunks()) for column in part.columns)
        columns = dict(zip(part.column_names, arrays, strict=True))
        return Rows(columns, self.label, range(start + 1, start + len(part) + 1), "row")


def open_table(table: DeclaredTable, options: ReadOptions, memory_limit: int | None) -> FileSource:
    """Open a table of edges or of lines, by the rules for a file."""
    if options.bipartite and table.labels is not None:
        raise InputError(f"{table.label}: --bipartite needs ids that are all integers or all text")
    source = _OneTable(table, options, memory_limit).as_source()
    source.labels = table.labels
    return source


class _OneTable(InputFiles):
    def __init__(
        self, table: DeclaredTable, options: ReadOptions, memory_limit: int | None
    ) -> None:
        part = Part(LocalLocation(table.label), table.label, {}, is_spooled=True)
        super().__init__([part], options, memory_limit)
        self._table = table

    @contextmanager
    def open(self, index: int) -> Iterator[EdgeFile]:
        yield TableFile(self._table, self.options, self.notes, self._memory_limit)


class RowsSource(EdgeSource):
    """Some of another source's edges, which are held in memory. Tasks can be sent one."""

    def __init__(self, whole: EdgeSource) -> None:
        self.schema, self.directed, self.labels = whole.schema, whole.directed, whole.labels
        self.weight_column, self.weight_doubt = whole.weight_column, whole.weight_doubt
        self.listed_names, self._report_keys = whole.listed_names, whole.report_keys()
        self.files, self.notes = [], []
        self._rows, self._indexes = whole.schema.empty_table(), np.zeros(0, np.int64)

    def of(self, rows: pa.Table, indexes: np.ndarray) -> RowsSource:
        """Return a source of these rows, which have these indexes in the whole."""
        part = copy(self)
        part._rows, part._indexes, part.expected_edges = rows, indexes, len(rows)
        return part

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        return iter(
            (self._rows if attributes else self._rows.select([0, 1])).to_batches(BATCH_ROWS)
        )

    def report_keys(self) -> dict[str, str]:
        return self._report_keys

    def place_of(self, edge_index: int) -> str:
        return f"edge_index {self._indexes[edge_index]}"


class EndpointSource(EdgeSource):
    """Two columns of ids that are known to be sound, for a graph whose attributes play no part."""

    def __init__(self, src: pa.Array, dst: pa.Array, directed: bool, labels: Labels | None) -> None:
        self._edges = pa.RecordBatch.from_arrays([src, dst], ["source", "target"])
        self.schema, self.directed, self.labels = self._edges.schema, directed, labels
        self.files, self.notes, self.expected_edges = [], [], len(src)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        for start in range(0, len(self._edges), BATCH_ROWS):
            yield self._edges.slice(start, BATCH_ROWS)
