"""The paper's circuit-find: read a buffer, write its circuits, and carry the residual edges on."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np

from eulerstr_spark.algorithm import records
from eulerstr_spark.algorithm.circuit_find.driver.budget import Budget
from eulerstr_spark.algorithm.circuit_find.driver.buffers import Buffer, BufferedEdges, fill_buffers
from eulerstr_spark.algorithm.circuit_find.driver.circuit_tree import CircuitTree
from eulerstr_spark.algorithm.circuit_find.driver.circuits import Circuits, find_circuits
from eulerstr_spark.algorithm.circuit_find.driver.given_walks import take_walks
from eulerstr_spark.algorithm.circuit_find.driver.graph_stats import GraphStats
from eulerstr_spark.algorithm.circuit_find.driver.runs import RunWriter
from eulerstr_spark.algorithm.circuit_find.driver.table_writer import Walked, append_circuits
from eulerstr_spark.algorithm.circuit_find.driver.trail_ends import plan_trail_ends
from eulerstr_spark.algorithm.circuit_find.driver.uniform import uniform_circuits
from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream, PassSummary
from eulerstr_spark.algorithm.edge_table import table_schema
from eulerstr_spark.core.arrays import gathered
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.rng import permutation, seeded_rng
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PartWriter


def circuit_find(
    stream: EdgeStream,
    options: TourOptions,
    table_folder: Location,
    records_folder: Location,
    memory_limit: int | None = None,
    on_buffer: Callable[[int, bool], object] = lambda edges, is_last: None,
) -> PassSummary:
    """Write the edge table, the runs and the links. Raises if there is no such tour."""
    if stream.walk_starts is not None:
        return take_walks(stream, options.max_run, table_folder, records_folder)
    id_type, _, *attribute_types = stream.schema.types
    stats = GraphStats(id_type, stream.directed)
    schema = table_schema(id_type, attribute_types, may_break=options.mode in ("path", "trails"))
    budget = Budget(stats.ids, memory_limit)
    buffers = fill_buffers(stream.batches, stats, options.buffer_edges, budget.check)
    with (
        PartWriter(table_folder, schema) as table_parts,
        PartWriter(records_folder, records.SCHEMA) as record_parts,
        ThreadPoolExecutor(1, "read") as reading,
        ThreadPoolExecutor(1, "write") as writing,
    ):
        append = partial(append_circuits, table_parts, schema, stats.ids)
        runs = RunWriter(record_parts, options.max_run)
        state = _Pass(stats, options, budget, runs, lambda *rows: writing.submit(append, *rows))
        ahead = reading.submit(next, buffers, None)
        while buffer := ahead.result():
            ahead = reading.submit(next, buffers, None)
            on_buffer(sum(map(len, buffer.pieces)), buffer.is_last)
            state.take_in(buffer)
        return state.finish(record_parts)


class _Pass:
    def __init__(
        self,
        stats: GraphStats,
        options: TourOptions,
        budget: Budget,
        runs: RunWriter,
        append: Callable[[Walked, np.ndarray], Future[int]],
    ) -> None:
        self._stats, self._options, self._budget = stats, options, budget
        self._append, self._runs = append, runs
        self._tree = CircuitTree()
        self._held: list[BufferedEdges] = []
        self._buffers = self._residual = self._peak_held = self._table_bytes = 0
        self._pinned_slots: list[int] = []
        self._last_write: Future[int] | None = None
        self._rng = None if options.seed is None else seeded_rng(options.seed)
        self._is_uniform = False

    def take_in(self, buffer: Buffer) -> None:
        self._buffers += 1
        self._held += buffer.pieces
        buffer.pieces.clear()  # Joining the pieces then frees them.
        if buffer.is_last:
            self._plan = plan_trail_ends(self._stats, self._options)
            self._peel(buffer.vertices + 1, self._plan.virtual_ends, is_last=True)
            return
        if self._is_worth_peeling(buffer.vertices):
            self._peel(buffer.vertices, np.zeros(0, np.int32), is_last=False)
        self._budget.carried = sum(map(len, self._held))
        self._budget.carried_bytes = sum(piece.attribute_bytes for piece in self._held)
        self._peak_held = max(self._peak_held, self._budget.carried)

    def finish(self, record_parts: PartWriter) -> PassSummary:
        height = 0
        if self._last_write is None:
            self._plan = plan_trail_ends(self._stats, self._options)
        else:
            self._table_bytes += self._last_write.result()
            self._budget.check(0, 0)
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
            is_uniform=self._is_uniform,
        )

    def _is_worth_peeling(self, vertices: int) -> bool:
        held = sum(map(len, self._held))
        if self._stats.directed:  # Waiting until the residual has grown keeps the time linear.
            return 8 * held >= 9 * self._residual
        # The first edges of a shuffled graph are all but a forest, which would only be set aside.
        is_forest_like = self._last_write is None and 8 * held < 7 * vertices
        return self._options.buffer_edges is not None or not is_forest_like

    def _peel(self, vertices: int, virtual_ends: np.ndarray, is_last: bool) -> None:
        edges = BufferedEdges.joined(self._held)
        self._held.clear()
        if self._rng is not None:
            edges = edges.take(permutation(len(edges), self._rng))
        ends = edges.ends
        if len(virtual_ends):
            self._budget.carried = len(virtual_ends) // 2
            self._budget.check(len(edges), edges.attribute_bytes)
            ends = np.concatenate([ends, virtual_ends])
        circuits = self._circuits(ends, vertices, is_last)
        steps, bounds, residual = circuits
        first_slot = self._tree.slots
        if len(virtual_ends):
            self._pinned_slots.append(first_slot + _lead_with(circuits, 2 * len(edges)))
        tails = gathered(ends, steps)
        if len(virtual_ends):
            virtual = np.flatnonzero(steps >= 2 * len(edges))
            self._runs.virtual_slots = first_slot + virtual
            self._runs.break_slots = first_slot + virtual[tails[virtual] == vertices - 1]
        breaks = self._runs.break_slots
        break_rows = breaks - np.searchsorted(self._runs.virtual_slots, breaks)

        if self._last_write is not None:
            self._table_bytes += self._last_write.result()
        walked = Walked(steps, tails, bounds, len(edges), edges.origins, edges.attributes)
        self._last_write = self._append(walked, break_rows)
        self._held = [edges.where(residual)]
        self._residual = len(self._held[0])
        self._runs.add_leaves(self._tree.add(tails, bounds, vertices))
        self._budget.tree_circuits = self._tree.nodes

    def _circuits(self, ends: np.ndarray, vertices: int, is_last: bool) -> Circuits:
        if self._rng is not None and self._stats.directed and is_last:
            reason = f"that takes one buffer for all edges (--buffer-edges {self._stats.edges})"
            if self._buffers == 1:
                start = self._plan.closed_start
                if circuits := uniform_circuits(ends, vertices, start, self._rng):
                    self._is_uniform = True
                    return circuits
                reason = "the graph is so long and thin that a random walk did not cross it"
            log.warning("the tour is random, but not uniform: %s", reason)
        return find_circuits(ends, vertices, self._stats.directed, is_balanced=is_last)


def _lead_with(circuits: Circuits, half: int) -> int:
    """Turn a circuit round if it walks this half's edge backwards. Returns the half's place."""
    at = int(np.argmax(circuits.steps >> 1 == half >> 1))
    if circuits.steps[at] == half:
        return at
    circuit = np.searchsorted(circuits.bounds, at, side="right") - 1
    first, stop = circuits.bounds[circuit : circuit + 2]
    circuits.steps[first:stop] = circuits.steps[first:stop][::-1] ^ 1
    return int(first + stop - 1 - at)
