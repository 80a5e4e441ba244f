"""The base of formats that are loaded whole, which turns Python's objects into columns."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import text_array
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.edge_schema import MIXED
from eulerstr_spark.readers.text.rows import MAX_COLUMNS, Columns, Rows, distinct_names

Record = Mapping[str, Any]
Edge = tuple[Any, Any, Record]

BATCH_ROWS = 1 << 19
EXACT_FLOATS = 2**53
_CELLS_PER_BYTE, _FEW_CELLS = 4, 1 << 20


class LoadedFile(EdgeFile):
    """A file that is held in memory, after a check that it fits."""

    is_loaded = True
    bytes_per_byte = 70
    """The memory that loading takes for each byte of text, where that is written tightly."""
    endpoints: tuple[str, str] | None = ("source", "target")

    def read_header(self) -> None:
        self._rows = self.load()
        self.edge_count = len(self._rows)

    @abstractmethod
    def load(self) -> Rows: ...

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        whole = self._rows
        for start in range(0, max(len(whole), 1), BATCH_ROWS):
            part = slice(start, start + BATCH_ROWS)
            columns = {name: values[part] for name, values in whole.columns.items()}
            yield Rows(columns, whole.label, whole.numbers[part], whole.unit)

    def read_whole(self) -> str:
        content = self.text.whole(self.bytes_per_byte)
        self._size = len(content)
        return content

    def columns_of(self, records: Sequence[Record]) -> Columns:
        return columns_of(records, self._size, self.label)

    def edge_rows(self, edges: Sequence[Edge], lines: Sequence[int] | None = None) -> Rows:
        """Turn edges into rows, which messages cite by ``lines`` or else by their count."""
        data = self.columns_of([edge[2] for edge in edges])
        ends = [column_of([edge[end] for edge in edges]) for end in (0, 1)]
        names = distinct_names([*(self.endpoints or ()), *data])
        columns = dict(zip(names, [*ends, *data.values()], strict=True))
        if lines is None:
            return Rows(columns, self.label, range(1, len(edges) + 1), "edge")
        return Rows(columns, self.label, np.array(lines, np.int64))

    def declare_direction(self, kinds: Iterable[bool], otherwise: bool | None = None) -> None:
        """Set the graph's direction from that of each edge, and refuse a mixture."""
        found = set(kinds)
        if len(found) > 1 and self.options.directed is None and not self.options.symmetric:
            raise InputError(f"{self.label}: {MIXED}")
        self.directed = found.pop() if len(found) == 1 else otherwise


def require_dense(rows: int, keys: int, size: int, place: str) -> None:
    """Refuse many rare keys, each of which would cost a cell in every row."""
    if keys > MAX_COLUMNS:
        raise InputError(f"{place}: more than the limit of {MAX_COLUMNS:,} keys")
    if rows * keys > max(_CELLS_PER_BYTE * size, _FEW_CELLS):
        raise InputError(
            f"{place}: {keys:,} different keys, of which each edge has few, would make a table "
            "that is nearly empty: drop the rare keys, or nest them under one"
        )


def columns_of(records: Sequence[Record], size: int, place: str) -> Columns:
    """Make a column for each key. ``size`` is that of the text that held the records."""
    names = dict.fromkeys(name for record in records for name in record)
    require_dense(len(records), len(names), size, place)
    return {name: column_of([record.get(name) for record in records]) for name in names}


def column_of(values: list[Any]) -> pa.Array:
    """Make a column of the values' type if they share a simple one, and else of JSON text."""
    kinds = {type(value) for value in values} - {type(None)}
    if not kinds:
        return pa.nulls(len(values))
    text = text_array([as_text(value) for value in values])
    integers = [value for value in values if type(value) is int]
    if kinds == {bool}:
        return text.cast(pa.bool_())
    if kinds == {int} and -(2**63) <= min(integers) <= max(integers) < 2**63:
        return text.cast(pa.int64())
    if kinds <= {int, float} and all(abs(value) <= EXACT_FLOATS for value in integers):
        return text.cast(pa.float64())
    return text


def as_text(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=False, default=str)
