"""Tables of Arrow and of Polars."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters.adapter import Ends, end_places
from eulerstr_spark.api.adapters.table_adapter import LABEL, TableAdapter
from eulerstr_spark.api.adapters.values import as_arrow
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.text.rows import distinct_names


class ArrowAdapter(TableAdapter):
    def __init__(self, table: pa.Table) -> None:
        self._table, self.names = table, distinct_names(table.column_names)

    def arrow(self, position: int) -> pa.ChunkedArray:
        return self._table.column(position)

    def take(self, position: int, rows: np.ndarray) -> pa.ChunkedArray:
        return _taken(self.arrow(position), rows)

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        one, other = map(self.arrow, ends)
        if one.type != other.type:
            if self.source.labels is not None:
                raise InputError(
                    f"{LABEL}: its endpoints are {one.type} and {other.type}: cast one"
                )
            return None
        both = pa.chunked_array(one.chunks + other.chunks, one.type)
        src, dst = end_places(rows, turned, len(one))
        return _taken(both, src), _taken(both, dst)

    def assemble(self, columns: dict[str, Any]) -> pa.Table:
        return pa.table({name: _arrow_of(values) for name, values in columns.items()})


def _taken(values: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """Take rows from a column of any type. Arrow cannot take from a view."""
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return values.cast(views.get(values.type, values.type)).take(to_arrow(rows)).cast(values.type)


def _arrow_of(values: Any) -> Any:
    return to_arrow(values) if isinstance(values, np.ndarray) else values


class PolarsAdapter(TableAdapter):
    def __init__(self, table: Any) -> None:
        self._table, self.names = table, distinct_names(table.columns)

    def arrow(self, position: int) -> pa.Array:
        column = self._table.to_series(position)
        return as_arrow(np.fromiter(column, object)) if _is_object(column) else column.to_arrow()

    def objects(self, position: int) -> list[Any]:
        return self._table.to_series(position).to_list()

    def take(self, position: int, rows: np.ndarray) -> Any:
        return self._table.to_series(position).gather(rows)

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        one, other = map(self._table.to_series, ends)
        if one.dtype != other.dtype:
            if self.source.labels is not None:
                kinds = f"{one.dtype} and {other.dtype}"
                raise InputError(f"{LABEL}: its endpoints are {kinds}: cast one")
            return None
        both = one.clone().append(other)
        src, dst = end_places(rows, turned, len(one))
        return both.gather(src), both.gather(dst)

    def assemble(self, columns: dict[str, Any]) -> Any:
        polars = sys.modules["polars"]
        return polars.DataFrame([polars.Series(name, values) for name, values in columns.items()])


def _is_object(column: Any) -> bool:
    return column.dtype == sys.modules["polars"].Object
