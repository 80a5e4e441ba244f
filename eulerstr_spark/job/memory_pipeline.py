"""The paper's three phases for a graph in memory, with no work folder, lock or checkpoint."""

import os
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.buffers import buffer_size
from eulerstr_spark.algorithm.circuit_find.driver.one_buffer import tour_of_one_buffer
from eulerstr_spark.algorithm.circuit_find.driver.one_pass import circuit_find
from eulerstr_spark.algorithm.circuit_find.driver.sinks import TableBuffer
from eulerstr_spark.algorithm.circuit_find.stream import (
    NO_STEPS,
    EdgeStream,
    PassSummary,
    StepOrder,
)
from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.algorithm.placement.numbering import TRAIL_SHIFT, number_steps
from eulerstr_spark.algorithm.records import FIRST_ROW, LENGTH, from_batch
from eulerstr_spark.algorithm.strsort.local import LocalStream
from eulerstr_spark.algorithm.strsort.scans import Buckets
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.algorithm.tree_merge.rounds import merge_round, prepare
from eulerstr_spark.core.arrays import ramps, to_int64
from eulerstr_spark.core.columns import EDGE_INDEX, REVERSED
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.job.driver_pipeline import edges_to_walk
from eulerstr_spark.routes.route import RouteKeys
from eulerstr_spark.runtime.storage import LocalLocation

_NO_SCRATCH = LocalLocation(os.devnull)  # A stream in memory never stores anything.


def order_steps(
    source: EdgeSource,
    reading: ReadOptions,
    options: TourOptions,
    memory_limit: int | None = None,
    attributes: int = 0,
) -> tuple[StepOrder, PassSummary, RouteKeys]:
    """Return the order of the steps, and what the pass and a route add to the report.

    The edges' ``attributes`` stay with the caller. Their number sets the size of a buffer, so that
    the tour is that of the same graph in a file.
    """
    stream, route = edges_to_walk(source, reading, options, memory_limit, attributes=False)
    batches = list(stream.batches)
    stream = replace(stream, batches=iter(batches))
    if stream.walk_starts is None:
        size = buffer_size(options.buffer_edges, 0, attributes, stream.directed)
        if sum(map(len, batches)) <= size:
            return *tour_of_one_buffer(stream, options, memory_limit), route
        batches = [_padded(batch, attributes) for batch in batches]
        stream = replace(stream, schema=batches[0].schema, batches=iter(batches))
    return *_merged_tour(stream, options, memory_limit), route


def _padded(ends: pa.RecordBatch, attributes: int) -> pa.RecordBatch:
    columns = [*ends.columns, *[pa.nulls(len(ends))] * attributes]
    return pa.record_batch(columns, [*map(str, range(len(columns)))])


def _merged_tour(
    stream: EdgeStream, options: TourOptions, memory_limit: int | None
) -> tuple[StepOrder, PassSummary]:
    edges, records = TableBuffer(), TableBuffer()
    found = circuit_find(stream, options, edges, records, memory_limit)
    if not edges.rows:
        return NO_STEPS, found
    buckets = Buckets.over(found.runs)
    runs: Stream = prepare(LocalStream(from_batch(records.table())), buckets, _NO_SCRATCH)
    for _ in range(found.tree_height.bit_length()):
        runs = merge_round(runs, buckets, _NO_SCRATCH)
    placed = number_steps(runs, buckets, part_rows=edges.rows)
    assert isinstance(placed, LocalStream)
    lengths, table = placed.rows[LENGTH], edges.table()
    rows = np.repeat(placed.rows[FIRST_ROW], lengths) + ramps(lengths)
    trail = np.repeat(placed.rows[TRAIL_SHIFT], lengths)
    if BREAKS_SO_FAR in table.column_names:
        trail += to_int64(table[BREAKS_SO_FAR])[rows]
    order = StepOrder(trail, to_int64(table[EDGE_INDEX])[rows], table[REVERSED].to_numpy()[rows])
    if stream.walk_starts is None:
        return order, found
    repeat = table.column(table.column_names.index(REVERSED) + 1)
    return order._replace(repeat=repeat.to_numpy()[rows]), found
