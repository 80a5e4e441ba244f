"""A graph as its vertices, two numbers for each edge, and columns of attributes."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters.adapter import Adapter, Ends
from eulerstr_spark.api.adapters.pandas_tables import pandas_table
from eulerstr_spark.api.adapters.values import (
    as_arrow,
    objects,
)
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.labels import Labels
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.in_memory import DeclaredTable, EndpointSource
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import distinct_names

Attributes = list[tuple[Any, Any]]
"""Each attribute's name, and its column."""

_ENDPOINTS = ("source", "target")
_DEFAULTS = {directed: ReadOptions(directed=directed) for directed in (None, False, True)}


class GraphAdapter(Adapter):
    def __init__(
        self,
        ends: np.ndarray,
        vertices: Sequence[Any] | np.ndarray | None = None,
        directed: bool | None = None,
        attributes: Callable[[], Attributes] = list,
        label: str = "the graph",
    ) -> None:
        """Take two ``ends`` for each edge: positions in ``vertices``, or else integer ids."""
        self.ends, self._directed, self._label = ends, directed, label
        self._find_attributes = attributes
        self._vertices, self._vertex_ids, self._labels = _as_ids(vertices)

    @cached_property
    def _attributes(self) -> Attributes:
        return self._find_attributes()

    @cached_property
    def names(self) -> list[str]:  # type: ignore[override]
        return distinct_names([*_ENDPOINTS, *(str(name) for name, _ in self._attributes)])

    def open(self, reading: ReadOptions, memory_limit: int | None, attributes: bool) -> EdgeSource:
        if reading.directed and self._directed is False:
            raise InputError("the graph's edges have no direction: pass graph.to_directed()")
        if attributes or reading != _DEFAULTS[reading.directed]:
            source = super().open(reading, memory_limit, attributes)
            if not set(source.schema.names[:2]) <= set(_ENDPOINTS):
                raise InputError(f"{self._label} has its own endpoints: drop --src and --dst")
            return source
        directed = self._directed if reading.directed is None else reading.directed
        self.source = EndpointSource(*self._id_columns(), bool(directed), self._labels)
        return self.source

    def declared(self, reading: ReadOptions) -> DeclaredTable:
        columns = [*self._id_columns(), *(as_arrow(values) for _, values in self._attributes)]
        table = pa.table(columns, self.names)
        declared = DeclaredTable(table, self._label, True, _ENDPOINTS, self._directed)
        return declared._replace(labels=self._labels)

    def take(self, position: int, rows: np.ndarray) -> Any:
        return self._attributes[position - 2][1][rows]

    def take_ends(self, ends: Ends, rows: np.ndarray, turned: np.ndarray) -> tuple[Any, Any]:
        pairs = self.ends.take(rows, axis=0)
        one, other = pairs[:, ends[0]], pairs[:, ends[1]]
        src, dst = np.where(turned, other, one), np.where(turned, one, other)
        return (src, dst) if self._vertices is None else (self._vertices[src], self._vertices[dst])

    def assemble(self, columns: dict[str, Any]) -> Any:
        return pandas_table(columns)

    def _id_columns(self) -> tuple[pa.Array, pa.Array]:
        src, dst = self.ends.T
        if isinstance(self._vertex_ids, pa.Array):
            return self._vertex_ids.take(to_arrow(src)), self._vertex_ids.take(to_arrow(dst))
        if self._vertex_ids is not None:
            src, dst = self._vertex_ids[src], self._vertex_ids[dst]
        return to_arrow(src), to_arrow(dst)


def _as_ids(vertices: Any) -> tuple[np.ndarray | None, np.ndarray | pa.Array | None, Labels | None]:
    """Return the vertices as an array, with their ids or, if they are no ids, their labels."""
    if vertices is None:
        return None, None, None
    if isinstance(vertices, np.ndarray):
        is_time = vertices.dtype.kind in "Mm"  # Python's own have no nanoseconds.
        return vertices, None, Labels(list(vertices) if is_time else vertices.tolist())
    kinds = set(map(type, vertices))
    with suppress(OverflowError, UnicodeError):
        if all(kind is int or issubclass(kind, np.integer) for kind in kinds):
            whole = np.array([*map(int, vertices)], np.int64)
            return whole, whole, None
        if kinds <= {str, np.str_} and all(vertices):
            return objects(vertices), pa.array(vertices, pa.string()), None
    return objects(vertices), None, Labels(vertices)
