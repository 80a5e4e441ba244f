"""What all kinds of graph in memory have in common.

The job only puts the edges in order. The steps' values are then taken from the caller's own
columns, so that they come back as they went in.
"""

import sys
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from numbers import Integral
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import attribute_names, result_columns
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.paper.in_memory import StepOrder
from eulerstr_spark.readers.formats.loaded import EXACT_FLOATS
from eulerstr_spark.readers.sources.file_source import FileSource
from eulerstr_spark.readers.sources.in_memory import DeclaredTable, open_table
from eulerstr_spark.readers.sources.relisted import MultipliedSource
from eulerstr_spark.readers.sources.source import EdgeSource

Ends = tuple[int, int]
"""The positions of the two columns of endpoints."""

_TEXT = (pa.string(), pa.large_string(), pa.string_view())


class Adapter(ABC):
    """A table of edges in the caller's library. Its columns go by position."""

    names: list[str]
    source: EdgeSource
    """The edges, once ``open`` has been called."""
    _listed: FileSource | None = None
    _rows: EdgeSource | None = None
    """What ``edge_index`` counts, if ``multiplicity`` has made copies of it."""
    _is_map = _has_sides = False
    _as_read: frozenset[str] = frozenset()

    @abstractmethod
    def as_declared_table(self, reading: ReadOptions) -> DeclaredTable:
        """Convert the columns to Arrow, with ids that are integers or text."""

    @abstractmethod
    def take(self, position: int, rows: np.ndarray) -> Any:
        """Return these rows of one of the caller's columns."""

    @abstractmethod
    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        """Return the vertices that the steps leave and reach, if one column can hold both ends."""

    def assemble(self, columns: dict[str, Any]) -> Any:
        """Make the result, by default for pandas, of the caller's, NumPy's or Arrow's columns."""
        import pandas as pd

        own = {
            name: values.to_pandas() if isinstance(values, pa.Array | pa.ChunkedArray) else values
            for name, values in columns.items()
        }
        return pd.DataFrame(own, copy=False)

    def open(self, reading: ReadOptions, memory_limit: int | None, attributes: bool) -> EdgeSource:
        """Open the edges. Without ``attributes``, only those that the options name are needed."""
        table = self.as_declared_table(reading)
        self.source = self._listed = listed = open_table(table, reading, memory_limit)
        self._is_map = listed.first is not None and listed.first.is_map
        # A number in text is given as it was read, and a map shares a line's costs among its edges.
        own = dict(zip(self.names, table.columns.schema.types, strict=True))
        self._as_read = frozenset(
            name
            for name, kind in zip(listed.schema.names, listed.schema.types, strict=True)
            if name not in own
            or (kind == pa.float64() and (self._is_map or own[name] in _TEXT))
            or (self._is_map and name == "geometry")
        )
        self._has_sides = bool(reading.bipartite)
        self.source = self._rows = listed.relisted(reading, memory_limit)
        if isinstance(self.source, MultipliedSource):
            self._rows = self.source.listed
            self.source.require_room(memory_limit)
        return self.source

    @property
    def attributes(self) -> list[str]:
        """The names of the columns that follow the endpoints in a result."""
        return self.names[2:] if self._listed is None else self.source.schema.names[2:]

    def steps(self, order: StepOrder, mode: str) -> Any:
        """Return the result: these steps, as a table of the caller's kind."""
        if mode != "postman":  # A route has its indexes already.
            order = order._replace(edge_index=self.source.edge_indexes(order.edge_index))
        rows, read = self._rows_of(order.edge_index), self._read(order.edge_index)
        ends = self._own_ends(rows, order.reversed) or self._ids(order)
        values = [order.trail, np.arange(len(rows)), *ends, order.edge_index, order.reversed]
        values += [order.repeat] * (mode == "postman")
        values += [
            read[name] if name in read else self.take(self.names.index(name), rows)
            for name in self.attributes
        ]
        return self.assemble(dict(zip(result_names(self.attributes, mode), values, strict=True)))

    def _rows_of(self, edges: np.ndarray) -> np.ndarray:
        edges = (self._rows or self.source).listings(edges)
        if self._listed is not None and self._is_map:
            edges = self._listed.row_numbers()[edges] - 1
        return edges

    def _read(self, edges: np.ndarray) -> dict[str, pa.ChunkedArray]:
        """Take the attributes that the reader has made or changed."""
        if not (names := [name for name in self.attributes if name in self._as_read]):
            return {}
        table = pa.Table.from_batches(
            list((self._rows or self.source).batches()), self.source.schema
        )
        return {name: table[name].take(to_arrow(edges)) for name in names}

    def _own_ends(self, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any] | None:
        if self._listed is None:
            return self.take_ends((0, 1), rows, turned)
        if self._is_map or self._has_sides:
            return None
        src, dst = map(self.names.index, self.source.schema.names[:2])
        return self.take_ends((src, dst), rows, turned)

    def _ids(self, order: StepOrder) -> tuple[pa.Array, pa.Array]:
        """Give the steps' vertices as the reader has them."""
        batches = list((self._rows or self.source).batches(attributes=False))
        chunks = [batch.column(side) for side in (0, 1) for batch in batches]
        both = pa.chunked_array(chunks, self.source.schema.types[0])
        src, dst = end_places(order.edge_index, order.reversed, len(both) // 2)
        return both.take(to_arrow(src)), both.take(to_arrow(dst))


def result_names(attributes: list[str], mode: str) -> list[str]:
    return [*result_columns(mode), *attribute_names(attributes, mode)]


def end_places(rows: np.ndarray, turned: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Find each step's two vertices in a column of ``count`` sources and then as many targets."""
    shift = turned * count
    return rows + shift, rows + (count - shift)


def objects(values: Sequence[Any]) -> np.ndarray:
    """Make a flat array of these very objects; ``np.array`` would unpack tuples."""
    return np.fromiter(values, object, len(values))


def are_integers(kinds: Iterable[type]) -> bool:
    return all(issubclass(kind, Integral) and kind is not bool for kind in kinds)


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating | np.datetime64):
        return bool(value != value)
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def column_of(values: Sequence[Any]) -> Any:
    """Make an array of the narrowest type that holds every value exactly. None is missing."""
    import pandas as pd

    kinds = set(map(type, values))
    present = kinds - {NoneType}
    if kinds == {bool}:
        return np.array(values, bool)
    with suppress(OverflowError, TypeError):
        if present and are_integers(present):
            numbers = objects(values)
            missing = np.equal(numbers, np.array(None))
            numbers[missing] = 0
            whole = np.array(numbers.tolist(), np.int64)
            return pd.arrays.IntegerArray(whole, missing) if NoneType in kinds else whole
        others = [kind for kind in present if not issubclass(kind, float | np.float32)]
        if present and are_integers(others):
            floats = np.array(values, np.float64)
            if not others or not (np.abs(floats) >= EXACT_FLOATS).any():
                return floats
    return objects(values)


def as_arrow(column: Any) -> pa.Array | pa.ChunkedArray:
    """Convert a column of NumPy or pandas. What Arrow has no flat type for becomes text."""
    with suppress(pa.ArrowException, OverflowError, TypeError, UnicodeError):
        values = pa.array(column, from_pandas=True)
        if not pa.types.is_nested(values.type):
            return values
    return as_texts(column)


def as_texts(column: Iterable[Any]) -> pa.Array:
    texts = [None if is_missing(value) else str(value) for value in column]
    try:
        return pa.array(texts, pa.string())
    except UnicodeError:  # Python's text may hold surrogates, and Arrow's may not.
        return pa.array([text and text.encode(errors="backslashreplace") for text in texts], "utf8")


def number_vertices(ends: Sequence[Any], label: str) -> tuple[list[Hashable], np.ndarray]:
    """Return the distinct vertices of ``ends``, which has two for each edge, and their numbers."""
    try:
        vertices = list(dict.fromkeys(ends))
    except TypeError as error:
        raise InputError(f"{label}: a vertex must be hashable, as a tuple is: {error}") from None
    numbers = dict(zip(vertices, range(len(vertices)), strict=True))
    found = np.fromiter(map(numbers.__getitem__, ends), np.int64, len(ends))
    if not set(map(type, vertices)) <= {int, str, tuple}:
        refuse_missing(np.fromiter(map(is_missing, vertices), bool)[found], label)
    return vertices, found.reshape(-1, 2)


def refuse_missing(is_absent: np.ndarray, label: str) -> None:
    """Raise for the first edge that lacks an end, given two flags for each edge."""
    if is_absent.any():
        row = int(is_absent.argmax()) // 2 + 1
        raise InputError(f"{label}, row {row}: an endpoint is null or missing")
