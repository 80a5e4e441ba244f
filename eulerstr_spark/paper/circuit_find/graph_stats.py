"""Degrees and components, kept up as the edges stream by, and where trails begin and end.

One extra vertex, the *hub*, is joined by *virtual edges* to every unbalanced vertex. That balances
the graph, and an Euler circuit through the hub falls into the fewest trails when the hub is taken
out. Virtual edges get no rows in the edge table.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import grown
from eulerstr_spark.core.diagnosis import (
    CHECK_ON_SPARK,
    EXAMPLES,
    Diagnosis,
    Labels,
    VertexId,
    absent_edge,
    absent_vertex,
    no_such_tour,
    shown,
    wrong_ends,
    wrong_start,
)
from eulerstr_spark.core.jit import kernel, mix, prefetch
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import meter
from eulerstr_spark.core.union_find import flatten, unite_ends
from eulerstr_spark.paper.circuit_find.vertex_ids import VertexIds

CHECK_BYTES_PER_VERTEX = 40


class EdgeStream(Protocol):
    """A graph's edges, as batches whose first two columns are the endpoints."""

    schema: pa.Schema
    directed: bool
    expected_edges: int | None
    labels: Labels | None
    """What the ids stand for, if they only number the caller's vertices."""

    @property
    def attribute_count(self) -> int:
        """The number of other columns, which sets the size of a buffer."""

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]: ...

    def first_copy(self, edge_index: int) -> int: ...


class GraphStats:
    def __init__(self, id_type: pa.DataType, directed: bool, labels: Labels | None = None) -> None:
        self.ids, self._labels = VertexIds(id_type), labels
        self.directed = directed
        self.edges = self.vertices = 0
        self._components = 0
        self._parent = np.zeros(0, np.int32)
        # Directed: out-degree less in-degree. It is widened when a degree outgrows it.
        self._degree: np.ndarray = np.zeros(0, np.int8)
        self._has_non_loop = False
        self._asymmetry = 0

    def add(self, src: pa.Array, dst: pa.Array) -> np.ndarray:
        """Count these edges, and return their ends as vertex numbers."""
        self.count(ends := self.ids.encode(src, dst))
        return ends

    def count(self, ends: np.ndarray) -> None:
        """Count edges that ``ids`` has numbered, and may be ahead of by now."""
        before = self.vertices
        self.vertices = count = max(before, int(ends.max(initial=-1)) + 1)
        self._degree, self._parent = grown(self._degree, count), grown(self._parent, count)
        self._parent[before:count] = np.arange(before, count)
        self._components += count - before
        joins = np.empty(len(ends) // 2, np.bool_)
        self._components = unite_ends(self._parent, ends, joins, self._components)
        self._count_degrees(ends)
        self._has_non_loop = self._has_non_loop or bool((ends[0::2] != ends[1::2]).any())
        self.edges += len(joins)

    def surplus(self) -> np.ndarray:
        """Return each vertex's out-degree less its in-degree or, if undirected, its parity."""
        degree = self._degree[: self.ids.count]
        return degree if self.directed else (degree.astype(np.int8, copy=False) & 1)

    def component_of(self, vertex: int) -> np.ndarray:
        """Return a mask of the vertices in this vertex's component."""
        roots = self._roots()
        return roots == roots[vertex]

    def names(self, vertices: np.ndarray) -> list[VertexId]:
        """Return the user's ids of the first few of these vertices."""
        ids = self.ids.decode(vertices[:EXAMPLES]).to_pylist() if len(vertices) else []
        return [shown(one, self._labels) for one in ids]

    def diagnosis(self) -> Diagnosis:
        surplus, roots = self.surplus(), self._roots()
        unbalanced = np.flatnonzero(surplus)
        is_open = np.zeros(len(roots), np.bool_)
        is_open[roots[unbalanced]] = True
        open_trails = int(np.abs(surplus[unbalanced]).sum()) // 2
        degrees = self._degree[unbalanced[:EXAMPLES]].tolist()
        look_alikes = []
        if self.ids.text_bytes and (len(unbalanced) or self._components > 1):
            from eulerstr_spark.core.look_alikes import find_look_alikes

            look_alikes = find_look_alikes(self.ids.all_texts())
        return Diagnosis(
            vertices=self.ids.count,
            edges=self.edges,
            directed=self.directed,
            components=self._components,
            trails=open_trails + self._components - int(is_open.sum()),
            unbalanced_vertices=len(unbalanced),
            unbalanced_examples=list(zip(self.names(unbalanced), degrees, strict=True)),
            component_examples=self.names(
                np.flatnonzero(roots == np.arange(len(roots), dtype=np.int32))
            ),
            listed_both_ways=self._has_non_loop and self._asymmetry % (1 << 64) == 0,
            look_alike_ids=look_alikes,
        )

    def _count_degrees(self, ends: np.ndarray) -> None:
        """Add these edges to the degrees, whose type is widened when it must be."""
        while True:
            limit, at_head = np.iinfo(self._degree.dtype).max - 2, -1 if self.directed else 1
            done, asymmetry = _count_degrees(self._degree, limit, ends, at_head)
            self._asymmetry += asymmetry
            if done == len(ends):
                return
            wider = np.int32 if self._degree.dtype == np.int8 else np.int64
            self._degree, ends = self._degree.astype(wider), ends[done:]

    def _roots(self) -> np.ndarray:
        parent = self._parent[: self.ids.count]
        flatten(parent)
        return parent


def diagnose(source: EdgeStream, memory_limit: int | None = None) -> Diagnosis:
    """Read the endpoints once, and say what the graph is."""
    stats = GraphStats(source.schema.field(0).type, source.directed, source.labels)
    with meter("check", source.expected_edges) as advance:
        for batch in source.batches(attributes=False):
            stats.add(batch.column(0), batch.column(1))
            needed = CHECK_BYTES_PER_VERTEX * stats.ids.count + stats.ids.text_bytes
            what = f"counting {stats.ids.count:,} vertices (so far)"
            require_memory(needed, memory_limit, what, CHECK_ON_SPARK)
            advance(batch.num_rows)
    return stats.diagnosis()


@kernel
def _count_degrees(
    degree: np.ndarray, limit: int, ends: np.ndarray, at_head: int
) -> tuple[int, int]:
    """Count edges until a degree passes ``limit``. Return how many ends were counted, and
    a hash sum that is zero, modulo 2**64, if each (u, v) is matched by a (v, u)."""
    asymmetry, end = np.uint64(0), 0
    while end < len(ends):
        if end + 33 < len(ends):
            prefetch(degree, ends[end + 32])
            prefetch(degree, ends[end + 33])
        tail, head = np.uint32(ends[end]), np.uint32(ends[end + 1])
        if max(abs(np.int64(degree[tail])), abs(np.int64(degree[head]))) > limit:
            break
        degree[tail] += 1
        degree[head] += at_head
        end += 2
    for pair in ends[:end].view(np.uint64):
        asymmetry += mix(pair) - mix(pair << np.uint64(32) | pair >> np.uint64(32))
    return end, np.int64(asymmetry)  # type: ignore[return-value]


@dataclass(frozen=True)
class TrailEnds:
    diagnosis: Diagnosis
    virtual_ends: np.ndarray
    """The first virtual edge leads from the hub to where the first open trail begins."""
    closed_start: int | None
    """The start vertex, if its trail is a closed one."""


def plan_trail_ends(
    stats: GraphStats, options: TourOptions, first_tail: int | None = None
) -> TrailEnds:
    """Return the virtual edges and the start. Raise if the graph has no such tour.

    A given first edge, whose tail is ``first_tail``, will leave the hub in a virtual edge's place.
    """
    diagnosis = stats.diagnosis()
    start, end = _number_of(stats, "start", options.start), _number_of(stats, "end", options.end)
    if options.first_edge is not None and first_tail is None:
        raise absent_edge(options.first_edge)
    exists = {"circuit": diagnosis.has_circuit, "path": diagnosis.has_path}
    if not exists.get(options.mode, True):
        raise no_such_tour(options.mode, diagnosis)

    surplus = stats.surplus()
    sources, sinks = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    if end is not None or first_tail is not None:  # There is just one walk, and these fix its ends.
        firsts = {start, first_tail} - {None}
        if not len(sources):
            walks = [(one, one) for one in [*firsts, end] if one is not None]
        else:
            one, other = np.append(sources, sinks).tolist()
            walks = [(one, other)] if stats.directed else [(one, other), (other, one)]
        fitting = [(one, other) for one, other in walks if firsts <= {one} and end in (None, other)]
        if not fitting:
            raise wrong_ends(options, diagnosis)
        start, end = fitting[0]
        if first_tail is not None:
            return TrailEnds(diagnosis, np.array([end, stats.ids.count], np.int32), None)
    if start is not None and surplus[start] > 0:
        sources = np.concatenate([[start], sources[sources != start]])
        start = None
    elif start is not None and options.start is not None:
        valid_starts = sources[stats.component_of(start)[sources]]
        if len(valid_starts):
            raise wrong_start(
                options.mode, options.start, stats.names(valid_starts), len(valid_starts), diagnosis
            )

    heads, tails = np.repeat(sources, surplus[sources]), np.repeat(sinks, -surplus[sinks])
    ends = np.full((len(heads) + len(tails), 2), stats.ids.count, np.int32)
    ends[: len(heads), 1], ends[len(heads) :, 0] = heads, tails
    return TrailEnds(diagnosis, ends.ravel(), start)


def _number_of(stats: GraphStats, option: str, vertex: VertexId | None) -> int | None:
    if vertex is None:
        return None
    if (number := stats.ids.find(vertex)) is None:
        raise absent_vertex(option, vertex)
    return number
