"""The workspace of a graph in memory, which has no work folder, lock or checkpoint."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import ramps, to_arrow, to_int64, to_mask
from eulerstr_spark.core.columns import EDGE_INDEX, REVERSED
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.paper.circuit_find.buffers import (
    Budget,
    BufferedEdges,
    buffer_size,
    fill_buffers,
    numbered,
)
from eulerstr_spark.paper.circuit_find.circuits import Peeled, Peeler
from eulerstr_spark.paper.circuit_find.graph_stats import EdgeStream, GraphStats, plan_trail_ends
from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind, PassSummary
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR, TableBuffer
from eulerstr_spark.paper.placement.numbering import number_steps, trail_of_each_row
from eulerstr_spark.paper.records import FIRST_ROW, LENGTH, from_batch
from eulerstr_spark.paper.stream import LocalStream, Stream
from eulerstr_spark.paper.stream.passes import Buckets
from eulerstr_spark.paper.tour import Round, euler_tour


class StepOrder(NamedTuple):
    """A tour without the input's values: one entry for each step."""

    trail: np.ndarray
    edge_index: np.ndarray
    reversed: np.ndarray
    repeat: np.ndarray | None = None


NO_STEPS = StepOrder(*(np.zeros(0, kind) for kind in (np.int64, np.int64, bool, bool)))


def order_steps(
    edges: EdgeStream,
    options: TourOptions,
    memory_limit: int | None = None,
    attributes: int = 0,
    find: CircuitFind | None = None,
) -> tuple[StepOrder, PassSummary]:
    """Return the order of the steps, and the summary of the pass.

    The edges' ``attributes`` stay with the caller. Their number sets the size of a buffer, so that
    the tour is that of the same graph in a file.
    """
    if find is None:
        edges = endpoints = _Endpoints(edges, attributes)
        size = buffer_size(options.buffer_edges, 0, attributes, edges.directed)
        find = (
            find_in_one_buffer if endpoints.count <= size and options.first_edge is None else None
        )
    work = InMemory(edges, options, memory_limit)
    return euler_tour(work, find), work.found


class InMemory:
    """Keeps the edge table as Arrow, and the records as NumPy arrays."""

    found: PassSummary

    def __init__(self, edges: EdgeStream, options: TourOptions, memory_limit: int | None) -> None:
        self._edges, self._options, self._memory_limit = edges, options, memory_limit
        self._table = TableBuffer()

    def one_pass(self, find: CircuitFind) -> tuple[Stream | None, int]:
        records = TableBuffer()
        self.found = find(self._edges, self._options, self._table, records, self._memory_limit)
        stream = LocalStream(from_batch(records.table())) if self.found.runs else None
        return stream, self.found.tree_height

    def run_round(self, number: int, sorts: Round, records: Stream) -> Stream:
        return sorts(records, Buckets.over(self.found.runs))

    def place(self, records: Stream | None) -> StepOrder:
        if not self._table.rows:
            return NO_STEPS
        table = self._table.table()
        if records is None:
            trail = to_int64(table[BREAKS_SO_FAR]) - 1
        else:
            runs = number_steps(records, Buckets.over(self.found.runs), len(table))
            assert isinstance(runs, LocalStream)
            lengths = runs.rows[LENGTH]
            table = table.take(to_arrow(np.repeat(runs.rows[FIRST_ROW], lengths) + ramps(lengths)))
            trail = trail_of_each_row(runs.rows, table)
        # Only a route has attributes here, and the first of them is ``repeat``.
        flags = table.columns[table.column_names.index(REVERSED) :][:2]
        masks = [to_mask(column.combine_chunks()) for column in flags]
        return StepOrder(trail, to_int64(table[EDGE_INDEX]).copy(), *masks)


class _Endpoints:
    """The first two columns of some edges, which count as if they had so many others."""

    def __init__(self, edges: EdgeStream, attribute_count: int) -> None:
        self._batches = list(edges.batches(attributes=False))
        self.schema = pa.schema([edges.schema.field(0), edges.schema.field(1)])
        self.directed, self.labels, self._edges = edges.directed, edges.labels, edges
        self.count, self.attribute_count = sum(map(len, self._batches)), attribute_count
        self.expected_edges: int | None = self.count

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        return iter(self._batches)

    def first_copy(self, edge_index: int) -> int:
        return self._edges.first_copy(edge_index)


def find_in_one_buffer(
    edges: EdgeStream,
    options: TourOptions,
    table: TableBuffer,
    records: TableBuffer,
    memory_limit: int | None,
) -> PassSummary:
    """Write the edge table in the order of the tour, and no records. Raises if there is no tour.

    In one buffer each circuit is a whole component, so the tree has no edge. This puts the circuits
    in the order that tree-merge would leave them in, and saves its sorts: they take milliseconds,
    which is most of the time that a small graph takes.
    """
    stats = GraphStats(edges.schema.types[0], edges.directed, edges.labels)
    budget, size = Budget(stats.ids, memory_limit), (options.buffer_edges, edges.attribute_count)
    buffers = list(fill_buffers(numbered(edges.batches(), stats.ids), stats, *size, budget.check))
    plan, peeler, circuits = plan_trail_ends(stats, options), Peeler(stats, options.seed), 0
    if buffers:
        (buffer,) = buffers
        held = peeler.shuffled(BufferedEdges.joined(buffer.slices))
        peeled = peeler.peel(held, buffer.vertices + 1, plan, buffers=1)
        table.append(_in_order(held, peeled, plan.closed_start, hub=buffer.vertices))
        circuits = len(peeled.circuits.bounds) - 1
    return PassSummary(plan.diagnosis, len(buffers), circuits, is_uniform=peeler.is_uniform)


def _in_order(edges: BufferedEdges, peeled: Peeled, closed_start: int | None, hub: int) -> pa.Table:
    (steps, bounds, _), tails, leading_step = peeled
    begins = tails == hub
    begins[bounds[:-1]] = True
    pivots = [] if closed_start is None else [int((tails == closed_start).argmax())]
    pivots += [] if leading_step is None else [leading_step]
    for pivot in pivots:
        first, stop = _circuit_of(pivot, bounds)
        begins[first], begins[pivot] = tails[first] == hub, True
        for values in (steps, begins):
            values[first:stop] = np.concatenate([values[pivot:stop], values[first:pivot]])
    if pivots and (leader := _circuit_of(pivots[0], bounds))[0] > 0:
        first, stop = leader
        for values in (steps, begins):
            values[:stop] = np.concatenate([values[first:stop], values[:first]])
    trail = begins.cumsum()
    if leading_step is not None:
        is_real = steps < 2 * len(edges)
        steps, trail = steps[is_real], trail[is_real]
    walked = steps >> 1
    is_reversed = (steps & 1).astype(np.bool_)
    if (is_loop := edges.ends[0::2] == edges.ends[1::2]).any():
        is_reversed &= ~is_loop[walked]
    columns = map(to_arrow, (trail, edges.origins.of(walked), is_reversed))
    return pa.Table.from_arrays([*columns], [BREAKS_SO_FAR, EDGE_INDEX, REVERSED])


def _circuit_of(step: int, bounds: np.ndarray) -> tuple[int, int]:
    after = bounds.searchsorted(step, side="right")
    return int(bounds[after - 1]), int(bounds[after])
