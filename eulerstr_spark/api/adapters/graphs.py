"""Arrays, sparse matrices, and the graphs of NetworkX, igraph and rustworkx."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, compress
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters.adapter import (
    Adapter,
    Ends,
    as_arrow,
    column_of,
    number_vertices,
    objects,
    refuse_missing,
)
from eulerstr_spark.core.arrays import interleaved, to_arrow
from eulerstr_spark.core.diagnosis import Labels
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import log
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

    def as_declared_table(self, reading: ReadOptions) -> DeclaredTable:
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


def from_array(array: np.ndarray) -> GraphAdapter:
    if array.ndim != 2 or array.shape[1] != 2:
        advice = "transpose it" if array.ndim == 2 and len(array) == 2 else _FOR_OTHER_ARRAYS
        raise InputError(f"an array of edges has the shape (m, 2), not {array.shape}: {advice}")
    if isinstance(array, np.ma.MaskedArray):
        refuse_missing(np.ma.getmaskarray(array), "the array")
    array, kind = np.asarray(array), array.dtype.kind
    if kind == "i" or (kind == "u" and array.max(initial=0) < 2**63):
        return GraphAdapter(
            array.astype(array.dtype.newbyteorder("="), copy=False), label="the array"
        )
    if kind in "fMm":
        refuse_missing(array != array, "the array")
        vertices, ends = np.unique(array, return_inverse=True)
        return GraphAdapter(ends.reshape(-1, 2), vertices, label="the array")
    listed, ends = number_vertices(array.ravel().tolist(), "the array")
    return GraphAdapter(ends, listed, label="the array")


_FOR_OTHER_ARRAYS = (
    "pass an adjacency matrix as scipy.sparse.csr_array(matrix), and edges with attributes as a "
    "pandas DataFrame"
)


def from_matrix(matrix: Any, reading: ReadOptions) -> GraphAdapter:
    """Take each entry that is not 0 as an edge. A symmetric matrix lists an edge twice."""
    if len(matrix.shape) != 2 or not (reading.bipartite or matrix.shape[0] == matrix.shape[1]):
        raise InputError(f"an adjacency matrix is square, and this has the shape {matrix.shape}")
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    is_directed = None if reading.bipartite else bool(reading.directed or (rows != rows.T).nnz)
    entries = rows.tocoo()
    kept = (is_directed is not False) | (entries.row <= entries.col)
    ends = np.column_stack([entries.row[kept], entries.col[kept]]).astype(np.int64)
    weights = entries.data[kept]
    if weights.dtype.kind in "iu" and (most := weights.max(initial=0)) > 1:
        log.info("took an entry such as %d as one edge's weight, not as parallel edges", most)
    return GraphAdapter(ends, None, is_directed, lambda: [("weight", weights)], "the matrix")


class NetworkxEdges(NamedTuple):
    nodes: list[Hashable]
    numbers: dict[Hashable, int]
    ends: np.ndarray
    data: list[Any]
    """For each two neighbours, their edge's attributes or, in a multigraph, their edges by key."""

    def keys(self) -> list[Hashable]:
        return list(chain.from_iterable(self.data))


def networkx_edges(graph: Any) -> NetworkxEdges:
    """List the edges in the order of ``graph.edges``, in less time than that view takes."""
    adjacency = dict(graph.adjacency())
    nodes, neighbours = list(adjacency), list(adjacency.values())
    numbers = dict(zip(nodes, range(len(nodes)), strict=True))
    heads = np.fromiter(map(numbers.__getitem__, chain.from_iterable(neighbours)), np.int64)
    tails = np.arange(len(nodes)).repeat(np.fromiter(map(len, neighbours), np.int64))
    ends = interleaved(tails, heads).reshape(-1, 2)
    listed: Iterable[Any] = chain.from_iterable(map(_values, neighbours))
    if not graph.is_directed():
        is_first = tails <= heads
        ends, listed = ends[is_first], compress(listed, is_first.tolist())
    data = list(listed)
    if graph.is_multigraph():
        ends = ends.repeat(np.fromiter(map(len, data), np.int64), axis=0)
    return NetworkxEdges(nodes, numbers, ends, data)


def from_networkx(graph: Any) -> GraphAdapter:
    listed = networkx_edges(graph)

    def attributes() -> Attributes:
        if not graph.is_multigraph():
            return _columns(listed.data)
        data = list(chain.from_iterable(map(_values, listed.data)))
        return [("key", column_of(listed.keys())), *_columns(data)]

    return GraphAdapter(listed.ends, listed.nodes, graph.is_directed(), attributes)


def from_igraph(graph: Any) -> GraphAdapter:
    """Wrap a graph of igraph. Vertices go by name if each has its own, and else by index."""
    names = graph.vs["name"] if "name" in graph.vs.attributes() else None
    is_named = names is not None and len(set(names) - {None}) == len(names)

    def attributes() -> Attributes:
        return [(name, column_of(graph.es[name])) for name in graph.es.attributes()]

    ends = _index_pairs(graph.get_edgelist())
    return GraphAdapter(ends, names if is_named else None, graph.is_directed(), attributes)


def from_rustworkx(graph: Any, directed: bool) -> GraphAdapter:
    """Wrap a graph of rustworkx, by index."""
    ends = _index_pairs(graph.edge_list())
    return GraphAdapter(ends, None, directed, lambda: payload_columns(graph.edges()))


def payload_columns(payloads: list[Any]) -> Attributes:
    """Make columns of what each edge holds, which is its attributes or else its weight."""
    if all(issubclass(kind, Mapping | None) for kind in set(map(type, payloads))):
        return _columns([payload or {} for payload in payloads])
    return [("weight", column_of(payloads))]


_values = methodcaller("values")


def _index_pairs(pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    return np.fromiter(chain.from_iterable(pairs), np.int64, 2 * len(pairs)).reshape(-1, 2)


def _columns(records: list[Mapping[Any, Any]]) -> Attributes:
    names = dict.fromkeys(chain.from_iterable(records))
    return [(name, column_of([*map(methodcaller("get", name), records)])) for name in names]
