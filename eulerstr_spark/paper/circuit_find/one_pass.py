"""The paper's circuit-find: read a buffer, write its circuits, and carry the residual edges on.

While one buffer is peeled, other threads read, number and count the next, and write the last.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from eulerstr_spark.core.diagnosis import Diagnosis, wrong_ends
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.threads import read_ahead
from eulerstr_spark.paper import records
from eulerstr_spark.paper.circuit_find.buffers import (
    Budget,
    Buffer,
    BufferedEdges,
    fill_buffers,
    numbered,
)
from eulerstr_spark.paper.circuit_find.circuit_tree import CircuitTree
from eulerstr_spark.paper.circuit_find.circuits import Peeler
from eulerstr_spark.paper.circuit_find.first_edge import FirstEdge
from eulerstr_spark.paper.circuit_find.graph_stats import (
    EdgeStream,
    GraphStats,
    TrailEnds,
    plan_trail_ends,
)
from eulerstr_spark.paper.circuit_find.runs import RunWriter
from eulerstr_spark.paper.circuit_find.table_writer import Walked, append_circuits
from eulerstr_spark.paper.edge_table import RowWriter, Sink, table_schema, writer_for


@dataclass(frozen=True)
class PassSummary:
    diagnosis: Diagnosis
    buffers: int
    circuits: int
    runs: int = 0
    records: int = 0
    tree_height: int = 0
    peak_carried_edges: int = 0
    table_bytes: int = 0
    is_uniform: bool = False
    """Whether the tour was drawn at random, and every other had the same chance."""
    more_keys: Mapping[str, Any] = field(default_factory=dict)
    """What a function in the place of ``circuit_find`` adds to the report."""


CircuitFind = Callable[..., PassSummary]
"""``circuit_find``, or another function that takes its arguments and writes its two outputs."""


def circuit_find(
    edges: EdgeStream,
    options: TourOptions,
    table_sink: Sink,
    records_sink: Sink,
    memory_limit: int | None = None,
    on_buffer: Callable[[int, bool], object] = lambda edges, is_last: None,
) -> PassSummary:
    """Write the edge table, the runs and the links. Raises if there is no such tour."""
    id_type, _, *attribute_types = edges.schema.types
    stats = GraphStats(id_type, edges.directed, edges.labels)
    schema = table_schema(id_type, attribute_types, may_break=options.mode in ("path", "trails"))
    first = FirstEdge(None if options.first_edge is None else edges.first_copy(options.first_edge))
    budget, size = Budget(stats.ids, memory_limit), (options.buffer_edges, edges.attribute_count)
    with (
        writer_for(table_sink, schema) as table_parts,
        writer_for(records_sink, records.SCHEMA) as record_parts,
        closing(read_ahead(edges.batches(), 2)) as batches,
        closing(read_ahead(numbered(batches, stats.ids), 2)) as ends,
        closing(read_ahead(fill_buffers(ends, stats, *size, budget.check), 1)) as buffers,
        ThreadPoolExecutor(1, "write") as writing,
    ):
        append = partial(append_circuits, table_parts, schema, stats.ids)
        runs = RunWriter(record_parts, options.max_run)
        state = _Pass(stats, options, first, budget, runs, partial(writing.submit, append))
        for buffer in buffers:
            on_buffer(sum(map(len, buffer.slices)), buffer.is_last)
            state.take_in(buffer)
        return state.finish(record_parts)


class _Pass:
    def __init__(
        self,
        stats: GraphStats,
        options: TourOptions,
        first: FirstEdge,
        budget: Budget,
        runs: RunWriter,
        append: Callable[[Walked, np.ndarray], Future[int]],
    ) -> None:
        self._stats, self._options, self._budget = stats, options, budget
        self._first, self._append, self._runs = first, append, runs
        self._tree = CircuitTree()
        self._held: list[BufferedEdges] = []
        self._buffers = self._residual = self._peak_held = self._table_bytes = 0
        self._pinned_slots: list[int] = []
        self._last_write: Future[int] | None = None
        self._peeler = Peeler(stats, options.seed)

    def take_in(self, buffer: Buffer) -> None:
        self._buffers += 1
        self._first.look_in(buffer.slices)
        self._held += buffer.slices
        buffer.slices.clear()  # Joining the slices then frees them.
        if buffer.is_last:  # Degrees and components now tell whether there is such a tour.
            self._plan = plan_trail_ends(self._stats, self._options, self._first.tail)
            self._peel(buffer.vertices, self._plan)
            return
        if self._is_worth_peeling(buffer.vertices):
            self._peel(buffer.vertices, None)
        elif not self._stats.directed:  # The next buffer's slices can then take the same memory.
            self._held = [BufferedEdges.joined(self._held)]
        self._budget.carried = sum(map(len, self._held))
        self._budget.carried_bytes = sum(one.attribute_bytes for one in self._held)
        self._peak_held = max(self._peak_held, self._budget.carried)

    def finish(self, record_parts: RowWriter) -> PassSummary:
        height = 0
        if self._last_write is None:
            self._plan = plan_trail_ends(self._stats, self._options)
        else:
            self._table_bytes += self._last_write.result()
            self._budget.check(0, 0)
            if self._first.tail is not None and self._tree.components > 1:  # It was a bridge.
                raise wrong_ends(self._options, self._plan.diagnosis)
            if self._plan.closed_start is not None:
                start = np.array([self._plan.closed_start])
                self._pinned_slots[:0] = self._tree.slots_leaving(start).tolist()
            rooted = self._tree.rooted(self._pinned_slots)
            self._runs.add_tree(rooted, self._pinned_slots[0] if self._pinned_slots else None)
            height = rooted.height
        return PassSummary(
            diagnosis=self._plan.diagnosis,
            buffers=self._buffers,
            circuits=self._tree.circuits,
            runs=self._runs.runs,
            records=record_parts.rows,
            tree_height=height,
            peak_carried_edges=self._peak_held,
            table_bytes=self._table_bytes,
            is_uniform=self._peeler.is_uniform,
        )

    def _is_worth_peeling(self, vertices: int) -> bool:
        held = sum(map(len, self._held))
        if self._stats.directed:  # Waiting until the residual has grown keeps the time linear.
            return 8 * held >= 9 * self._residual
        # The first edges of a shuffled graph are all but a forest, which would only be set aside.
        is_forest_like = self._last_write is None and 8 * held < 7 * vertices
        return self._options.buffer_edges is not None or not is_forest_like

    def _peel(self, hub: int, plan: TrailEnds | None) -> None:
        """Write the circuits of the held edges.

        The ``hub`` is an extra vertex, numbered after the others, whose virtual edges close trails.
        """
        edges = BufferedEdges.joined(self._held)
        self._held.clear()
        edges = self._peeler.shuffled(edges)
        if plan is not None and len(plan.virtual_ends):
            self._budget.carried = len(plan.virtual_ends) // 2
            self._budget.check(len(edges), edges.attribute_bytes)
        first = self._first.attach_to(hub, edges)
        vertices = hub + (plan is not None or first is not None)
        circuits, tails, leading_step = self._peeler.peel(
            edges, vertices, plan, self._buffers, first
        )
        steps, bounds, residual = circuits
        first_slot = self._tree.slots
        if leading_step is not None:  # Only open trails have virtual edges, and breaks at those.
            self._pinned_slots.append(first_slot + leading_step)
            virtual = np.flatnonzero(steps >= 2 * len(edges))
            self._runs.virtual_slots = first_slot + virtual
            self._runs.break_slots = first_slot + virtual[tails[virtual] == hub]
        breaks = self._runs.break_slots
        break_rows = breaks - np.searchsorted(self._runs.virtual_slots, breaks)

        if self._last_write is not None:
            self._table_bytes += self._last_write.result()
        written = self._first.true_tails(tails, hub)
        walked = Walked(steps, written, bounds, len(edges), edges.origins, edges.attributes)
        self._last_write = self._append(walked, break_rows)
        self._held = [edges.where(residual)]
        self._residual = len(self._held[0])
        del edges  # Else the whole buffer would be held while the tree grows.
        self._runs.add_leaves(self._tree.add(tails, bounds, vertices))
        self._budget.tree_circuits = self._tree.nodes
