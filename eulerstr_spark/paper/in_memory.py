"""The workspace of a graph in memory, which has no work folder, lock or checkpoint."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import ramps, to_arrow, to_int64
from eulerstr_spark.core.columns import EDGE_INDEX, REVERSED
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.strings import to_mask
from eulerstr_spark.paper.circuit_find.buffers import buffer_size
from eulerstr_spark.paper.circuit_find.graph_stats import Edges
from eulerstr_spark.paper.circuit_find.one_buffer import find_in_one_buffer
from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind, PassSummary
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR, TableBuffer
from eulerstr_spark.paper.placement.numbering import number_steps, trail_of_each_row
from eulerstr_spark.paper.records import FIRST_ROW, LENGTH, from_batch
from eulerstr_spark.paper.stream.local import LocalStream
from eulerstr_spark.paper.stream.scans import Buckets
from eulerstr_spark.paper.stream.stream import Stream
from eulerstr_spark.paper.tour import Round, euler_tour


class StepOrder(NamedTuple):
    """A tour without the input's values: one entry for each step."""

    trail: np.ndarray
    edge_index: np.ndarray
    reversed: np.ndarray
    repeat: np.ndarray | None = None


def order_steps(
    edges: Edges,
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
        find = find_in_one_buffer if endpoints.count <= size else None
    work = InMemory(edges, options, memory_limit)
    return euler_tour(work, find), work.found


class InMemory:
    """Keeps the edge table as Arrow, and the records as NumPy arrays."""

    found: PassSummary

    def __init__(self, edges: Edges, options: TourOptions, memory_limit: int | None) -> None:
        self._edges, self._options, self._memory_limit = edges, options, memory_limit
        self._table = TableBuffer()

    def one_pass(self, find: CircuitFind) -> tuple[Stream | None, int]:
        records = TableBuffer()
        self.found = find(self._edges, self._options, self._table, records, self._memory_limit)
        stream = LocalStream(from_batch(records.table())) if self.found.runs else None
        return stream, self.found.tree_height

    def run_round(self, number: int, step: Round, records: Stream) -> Stream:
        return step(records, Buckets.over(self.found.runs))

    def place(self, records: Stream | None) -> StepOrder:
        if not self._table.rows:
            return StepOrder(*(np.zeros(0, kind) for kind in (np.int64, np.int64, bool, bool)))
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

    def __init__(self, edges: Edges, attribute_count: int) -> None:
        self._batches = list(edges.batches(attributes=False))
        self.schema = pa.schema([edges.schema.field(0), edges.schema.field(1)])
        self.directed, self.labels = edges.directed, edges.labels
        self.count, self.attribute_count = sum(map(len, self._batches)), attribute_count
        self.expected_edges: int | None = self.count

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        return iter(self._batches)
