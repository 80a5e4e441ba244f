"""Tables and graphs in memory: each kind gives its edges to Arrow, and takes the steps back.

The steps' attributes are taken from the caller's own table, so they keep their types.
"""

import math
import sys
from abc import ABC, abstractmethod
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.columns import DST, REVERSED, SRC
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.io.schema.values import plain_layout
from eulerstr_spark.io.text.rows import distinct_names


class FrameAdapter(ABC):
    table: pa.Table
    label = "the table"
    named = True
    directed: bool | None = None

    def id_of(self, vertex: Any) -> Any:
        """What ``table`` calls this vertex."""
        return vertex

    @abstractmethod
    def steps(self, own: pa.Table, rows: np.ndarray, columns: dict[str, int]) -> Any:
        """``own``, with these rows of the caller's columns, which are given by their positions."""

    def with_vertices(self, steps: Any, rows: np.ndarray, ends: list[int]) -> Any:
        """Put back the vertices that ``table`` could hold only as text."""
        return steps


def frame_of(edges: Any, directed: bool | None) -> FrameAdapter:
    if isinstance(edges, pa.Table | pa.RecordBatch):
        return _Arrow(pa.table(edges))
    if _is(edges, "pandas", "DataFrame"):
        return _Pandas(edges)
    if _is(edges, "polars", "DataFrame") or _is(edges, "polars", "LazyFrame"):
        return _Polars(edges.lazy().collect())
    if _is(edges, "networkx", "Graph"):
        if directed and not edges.is_directed():
            raise InputError("the graph's edges have no direction: pass graph.to_directed()")
        return _Graph(edges)
    raise InputError(
        "euler_tour takes a Spark, pandas, Polars or Arrow table, or a NetworkX graph, and not "
        f"{type(edges).__name__}; `tour` takes the name of a file"
    )


def _is(value: object, library: str, kind: str) -> bool:
    """Whoever has such a value has imported its library."""
    return library in sys.modules and isinstance(value, getattr(sys.modules[library], kind))


class _Arrow(FrameAdapter):
    def __init__(self, table: pa.Table) -> None:
        self.table = table

    def steps(self, own: pa.Table, rows: np.ndarray, columns: dict[str, int]) -> pa.Table:
        for name, position in columns.items():
            values = self.table.column(position)
            if values.type == pa.string_view():  # Arrow cannot take from one
                values = plain_layout(values.combine_chunks())
            own = own.append_column(name, values.take(rows))
        return own


class _Polars(FrameAdapter):
    def __init__(self, edges: Any) -> None:
        self._edges, self.table = edges, edges.to_arrow()

    def steps(self, own: pa.Table, rows: np.ndarray, columns: dict[str, int]) -> Any:
        taken = (self._edges.to_series(at).gather(rows).alias(name) for name, at in columns.items())
        return sys.modules["polars"].from_arrow(own).with_columns(*taken)


class _Pandas(FrameAdapter):
    def __init__(self, edges: Any) -> None:
        if any(edges.index.names):  # OSMnx keeps u, v and key there
            edges = edges.reset_index(allow_duplicates=True)
        self._edges, self._texts = edges, _Texts()
        self._as_text: set[int] = set()
        self.named = list(edges.columns) != list(range(edges.shape[1]))
        arrays = [self._to_arrow(position) for position in range(edges.shape[1])]
        self.table = pa.Table.from_arrays(arrays, list(map(str, edges.columns)))

    def _to_arrow(self, position: int) -> pa.Array:
        column = self._edges.iloc[:, position]
        with suppress(pa.ArrowException, OverflowError, TypeError):
            values = pa.array(column, from_pandas=True)
            if not pa.types.is_nested(values.type):
                return values
        self._as_text.add(position)
        return pa.array([self.id_of(value) for value in column], pa.string())

    def id_of(self, vertex: Any) -> Any:
        if (
            vertex is None
            or vertex is sys.modules["pandas"].NA
            or (isinstance(vertex, float) and math.isnan(vertex))
        ):
            return None
        return str(vertex) if isinstance(vertex, str | Integral) else self._texts.of(vertex)

    def steps(self, own: pa.Table, rows: np.ndarray, columns: dict[str, int]) -> Any:
        taken = self._edges.iloc[rows, list(columns.values())].set_axis(list(columns), axis=1)
        parts = [own.to_pandas(), taken.reset_index(drop=True)]
        return sys.modules["pandas"].concat(parts, axis=1)

    def with_vertices(self, steps: Any, rows: np.ndarray, ends: list[int]) -> Any:
        if self._as_text.isdisjoint(ends):
            return steps
        one, other = (self._edges.iloc[:, end].to_numpy(object)[rows] for end in ends)
        turned = steps[REVERSED].to_numpy()
        return steps.assign(
            **{SRC: np.where(turned, other, one), DST: np.where(turned, one, other)}
        )


class _Graph(_Pandas):
    label = "the graph"

    def __init__(self, graph: Any) -> None:
        import pandas as pd

        self.directed = graph.is_directed()
        keys = {"keys": True} if graph.is_multigraph() else {}
        listed = list(graph.edges(data=True, **keys))
        own = {
            name: pd.Series([edge[at] for edge in listed], dtype=object if at < 2 else None)
            for at, name in enumerate(["source", "target", "key"][: 2 + len(keys)])
        }
        edges = pd.concat([pd.DataFrame(own), pd.DataFrame([edge[-1] for edge in listed])], axis=1)
        self._is_plain = all(type(node) is str and node for node in graph) or all(
            isinstance(node, Integral) and abs(int(node)) < 2**63 and not isinstance(node, bool)
            for node in graph
        )
        super().__init__(edges.set_axis(distinct_names(map(str, edges.columns)), axis=1))

    def _to_arrow(self, position: int) -> pa.Array:
        if position >= 2 or self._is_plain:
            return super()._to_arrow(position)
        self._as_text.add(position)
        return pa.array(
            [self._texts.of(node) for node in self._edges.iloc[:, position]], pa.string()
        )

    def id_of(self, vertex: Any) -> Any:
        return super().id_of(vertex) if self._is_plain else self._texts.of(vertex)


class _Texts:
    """Text for any object, so that a message can name it. Only equal objects get the same."""

    def __init__(self) -> None:
        self._known: dict[Any, str] = {}
        self._uses: dict[str, int] = {"": 1}

    def of(self, value: Any) -> str:
        try:
            text = self._known.get(value)
        except TypeError:  # a list or a dict is no vertex
            return str(value)
        if text is None:
            text = plain = str(value)
            while text in self._uses:
                self._uses[plain] += 1
                text = f"{plain}#{self._uses[plain]}"
            self._known[value], self._uses[text] = text, 1
        return text
