"""Tables, whose endpoints are found as in a file. Those of pandas are in ``pandas_tables``."""

import sys
from abc import abstractmethod
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.api.adapters.adapter import (
    Adapter,
    Ends,
    as_arrow,
    as_texts,
    end_places,
    number_vertices,
    refuse_missing,
)
from eulerstr_spark.core.arrays import interleaved, to_arrow, to_int64
from eulerstr_spark.core.diagnosis import Labels
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.registry import choose_reading
from eulerstr_spark.readers.schema.endpoints import choose_endpoints
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.sources.in_memory import DeclaredTable, TableFile
from eulerstr_spark.readers.text.rows import Notes, distinct_names

LABEL = "the table"

_OTHER_TYPES = (pa.types.is_temporal, pa.types.is_fixed_size_binary, pa.types.is_decimal)


class TableAdapter(Adapter):
    named = True
    crs: str | None = None
    _endpoints: tuple[str, str] | None = None

    @abstractmethod
    def arrow(self, position: int) -> pa.Array | pa.ChunkedArray:
        """Convert one column."""

    def objects(self, position: int) -> list[Any]:
        """List one column's values as Python's objects."""
        return self.arrow(position).to_pylist()

    def texts(self, position: int) -> pa.Array:
        return as_texts(self.objects(position))

    def holds_objects(self, position: int, values: pa.ChunkedArray) -> bool:
        """Tell whether a column's values are something that the job does not take for ids."""
        kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
        return (
            isinstance(kind, pa.BaseExtensionType)
            or kind in (pa.binary(), pa.large_binary(), pa.binary_view())
            or any(is_a(kind) for is_a in _OTHER_TYPES)
        )

    def open(self, reading: ReadOptions, memory_limit: int | None, attributes: bool) -> Any:
        if not self.names:
            raise InputError(f"{LABEL}: an edge needs two columns, and it has none")
        columns = pa.table([*map(self.arrow, range(len(self.names)))], self.names)
        table = DeclaredTable(columns, LABEL, self.named, crs=self.crs)
        self._declared = self._number_other_ids(table, reading)
        if self._endpoints:
            reading = replace(reading, src=self._endpoints[0], dst=self._endpoints[1])
        return super().open(reading, memory_limit, attributes)

    def as_declared_table(self, reading: ReadOptions) -> DeclaredTable:
        return self._declared

    def _number_other_ids(self, table: DeclaredTable, reading: ReadOptions) -> DeclaredTable:
        """Replace endpoints such as dates, UUIDs and tuples by numbers."""
        columns = table.columns
        others = {at for at, one in enumerate(columns.columns) if self.holds_objects(at, one)}
        ends = self._likely_ends(table, reading) if others and len(columns) else None
        if ends is None or others.isdisjoint(ends):
            return table
        vertices, numbers = self._number_ends(ends, columns)
        for position, values in zip(ends, numbers, strict=True):
            columns = columns.set_column(position, self.names[position], to_arrow(values))
        self._endpoints = self.names[ends[0]], self.names[ends[1]]
        return table._replace(columns=columns, labels=Labels(vertices))

    def _likely_ends(self, table: DeclaredTable, reading: ReadOptions) -> Ends | None:
        """Choose the endpoints early. A map has none, and a bad table is refused later."""
        file = TableFile(table, reading, Notes(), None)
        with suppress(InputError):
            if (options := choose_reading(file, sample := file.sample(), reading)) is None:
                return None
            src, dst = choose_endpoints(file, sample, options, file.notes)
            return self.names.index(src), self.names.index(dst)
        is_pair = len(self.names) == 2 and len(set(table.columns.schema.types)) == 1
        return (0, 1) if is_pair and reading.src is None and reading.dst is None else None

    def _number_ends(self, ends: Ends, table: pa.Table) -> tuple[list[Any], np.ndarray]:
        src, dst = (plain_layout(table.column(end).combine_chunks()) for end in ends)
        if src.type != dst.type:
            return self._number_objects(ends)
        both = pa.concat_arrays([src, dst])
        refuse_missing(both.is_null().to_numpy(False).reshape(2, -1).T.ravel(), LABEL)
        values = getattr(both, "storage", both)
        values = values.cast(pa.large_binary()) if values.type == pa.binary_view() else values
        # The numbers keep the order of the ids, since `symmetric` goes by it.
        numbers = to_int64(pc.rank(values, tiebreaker="dense")) - 1
        example = np.zeros(numbers.max() + 1, np.int64)
        example[numbers] = np.arange(len(numbers))
        vertices = (values if both.type == pa.binary_view() else both).take(to_arrow(example))
        return vertices.to_pylist(), numbers.reshape(2, -1)

    def _refuse_mixed_labels(self, one: object, other: object) -> None:
        if self.source.labels is not None:
            raise InputError(f"{LABEL}: its endpoints are {one} and {other}: cast one")

    def _number_objects(self, ends: Ends) -> tuple[list[Any], np.ndarray]:
        columns = (np.fromiter(self.objects(end), object) for end in ends)
        vertices, numbers = number_vertices(interleaved(*columns).tolist(), LABEL)
        return vertices, numbers.T


class ArrowAdapter(TableAdapter):
    def __init__(self, table: pa.Table) -> None:
        self._table, self.names = table, distinct_names(table.column_names)

    def arrow(self, position: int) -> pa.ChunkedArray:
        return self._table.column(position)

    def take(self, position: int, rows: np.ndarray) -> pa.ChunkedArray:
        return _take_rows(self.arrow(position), rows)

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        one, other = map(self.arrow, ends)
        if one.type != other.type:
            self._refuse_mixed_labels(one.type, other.type)
            return None
        both = pa.chunked_array(one.chunks + other.chunks, one.type)
        src, dst = end_places(rows, turned, len(one))
        return _take_rows(both, src), _take_rows(both, dst)

    def assemble(self, columns: dict[str, Any]) -> pa.Table:
        arrays = [to_arrow(one) if isinstance(one, np.ndarray) else one for one in columns.values()]
        return pa.table(arrays, list(columns))


class PolarsAdapter(TableAdapter):
    def __init__(self, table: Any) -> None:
        self._table, self.names = table, distinct_names(table.columns)

    def arrow(self, position: int) -> pa.Array:
        column = self._table.to_series(position)
        is_object = column.dtype == sys.modules["polars"].Object
        return as_arrow(np.fromiter(column, object)) if is_object else column.to_arrow()

    def objects(self, position: int) -> list[Any]:
        return self._table.to_series(position).to_list()

    def take(self, position: int, rows: np.ndarray) -> Any:
        return self._table.to_series(position).gather(rows)

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        one, other = map(self._table.to_series, ends)
        if one.dtype != other.dtype:
            self._refuse_mixed_labels(one.dtype, other.dtype)
            return None
        both = one.clone().append(other)
        src, dst = end_places(rows, turned, len(one))
        return both.gather(src), both.gather(dst)

    def assemble(self, columns: dict[str, Any]) -> Any:
        polars = sys.modules["polars"]
        return polars.DataFrame([polars.Series(name, values) for name, values in columns.items()])


def _take_rows(values: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """Take rows from a column of any type. Arrow cannot take from a view."""
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return values.cast(views.get(values.type, values.type)).take(to_arrow(rows)).cast(values.type)
