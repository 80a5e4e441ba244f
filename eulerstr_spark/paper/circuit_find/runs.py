"""Write the circuits as runs and links, the input of tree-merge."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.paper import records as r
from eulerstr_spark.paper.circuit_find.circuit_tree import Leaves, RootedTree
from eulerstr_spark.paper.edge_table import RowWriter
from eulerstr_spark.runtime.storage.tables import GROUP_ROWS

LONGEST_RUN = 1 << 16  # Placement keeps runs whole, so a part may be this much too large.


class RunWriter:
    """Writes runs and links. A run's position is its number, and a circuit's label its first slot.

    Two things are left to the preparations. Depths are known only for the tree's nodes, and a
    link's POSITION is for now that of the run with which its child must begin.
    """

    def __init__(self, parts: RowWriter, max_run: int | None) -> None:
        self.runs = 0
        # The slots of all virtual edges, and of those that leave the hub and so begin a trail.
        self.virtual_slots = self.break_slots = np.zeros(0, np.int64)
        self._parts = parts
        self._max_run = min(max_run or LONGEST_RUN, LONGEST_RUN)

    def add_leaves(self, leaves: Leaves) -> None:
        if not len(leaves.length):
            return
        unknown = np.full(len(leaves.length), r.NONE)
        fields = {r.CIRCUIT: leaves.first_slot, r.DEPTH: unknown, r.VERTEX: unknown}
        bounds = self._add_stretches(leaves.first_slot, leaves.length, fields)
        self._add_links(
            {
                r.CIRCUIT: leaves.parent_slot,
                r.CHILD: leaves.first_slot,
                r.VERTEX: leaves.vertex,
                r.POSITION: bounds[:-1],
                r.START: bounds[:-1],
                r.SIZE: np.diff(bounds),
            }
        )

    def add_walks(self, bounds: np.ndarray) -> None:
        """Write circuits that have no link. Each is a root, and a trail of its own."""
        first, ones = bounds[:-1], np.ones(len(bounds) - 1, np.int64)
        fields = {r.CIRCUIT: first, r.DEPTH: 0 * ones, r.VERTEX: r.NONE * ones, r.BREAKS: ones > 0}
        self._add_stretches(first, np.diff(bounds), fields)

    def add_tree(self, tree: RootedTree, leading_slot: int | None) -> None:
        """Cut the tree's circuits at splice points and pivots, with ``leading_slot`` first."""
        stop_slot = tree.first_slot + tree.length
        splice_slot, splice_vertex = tree.splice_points.T
        cuts = np.sort(np.concatenate([tree.first_slot, tree.pivot, splice_slot]))
        cuts = cuts[np.diff(cuts, prepend=-1) > 0]  # np.unique hashes, which is far slower.
        node = np.searchsorted(tree.first_slot, cuts, side="right") - 1
        length = np.minimum(np.append(cuts[1:], stop_slot[-1]), stop_slot[node]) - cuts
        first, pivot = np.searchsorted(cuts, tree.first_slot), np.searchsorted(cuts, tree.pivot)
        last = np.append(first[1:], len(cuts)) - 1

        # A splice point is the head of the stretch before it, which may wrap round the circuit.
        before = np.arange(len(cuts)) - 1
        before[first] = last
        head = np.full(len(cuts), r.NONE)
        head[before[np.searchsorted(cuts, splice_slot)]] = splice_vertex

        is_root = tree.parent == r.NONE
        opens_closed_trail = np.zeros(len(cuts), np.bool_)
        breaks = np.searchsorted(self.break_slots, (tree.pivot, tree.pivot + 1))
        opens_closed_trail[pivot[is_root & (breaks[0] == breaks[1])]] = True
        fields = {r.CIRCUIT: tree.first_slot[node], r.DEPTH: tree.depth[node], r.VERTEX: head}
        fields[r.BREAKS] = opens_closed_trail

        is_leading = np.zeros(len(cuts), np.bool_)
        if leading_slot is not None:
            is_leading = node == node[np.searchsorted(cuts, leading_slot)]
        begins, ends = np.empty((2, len(cuts)), np.int64)
        for part in (is_leading, ~is_leading):
            bounds = self._add_stretches(cuts[part], length[part], r.select(fields, part))
            begins[part], ends[part] = bounds[:-1], bounds[1:]

        links = {
            r.CIRCUIT: np.where(is_root, r.NONE, tree.first_slot[tree.parent]),
            r.CHILD: tree.first_slot,
            r.VERTEX: tree.vertex,
            r.POSITION: begins[pivot],
            r.START: begins[first],
            r.SIZE: ends[last] - begins[first],
        }
        # A root needs a link only to be rotated.
        self._add_links(r.select(links, ~is_root | (pivot != first)))

    def _add_stretches(self, slot: np.ndarray, length: np.ndarray, fields: r.Rows) -> np.ndarray:
        """Split stretches of slots into runs. Returns the positions that bound the stretches."""
        bounds = self.runs + np.append(0, np.cumsum(-(-length // self._max_run)))
        for chunk in range(bounds[0], bounds[-1], GROUP_ROWS):
            position = np.arange(chunk, min(chunk + GROUP_ROWS, bounds[-1]))
            stretch = np.searchsorted(bounds, position, side="right") - 1
            runs = r.select(fields, stretch)
            first = slot[stretch] + (position - bounds[stretch]) * self._max_run
            stop = np.minimum(first + self._max_run, slot[stretch] + length[stretch])
            first_row, stop_row = (first, stop) - np.searchsorted(self.virtual_slots, (first, stop))
            breaks_before, breaks_after = np.searchsorted(self.break_slots, (first, stop))
            # A closed trail has no virtual edge: its first run counts one that is not there.
            breaks_before -= runs.get(r.BREAKS, False) & (position == bounds[stretch])
            runs |= {
                r.POSITION: position,
                r.VERTEX: np.where(position == bounds[stretch + 1] - 1, runs[r.VERTEX], r.NONE),
                r.FIRST_ROW: first_row,
                r.LENGTH: stop_row - first_row,
                r.BREAKS: breaks_after - breaks_before,
                r.BREAKS_BEFORE: breaks_before,
            }
            self._write(r.RUN, runs)
        self.runs = int(bounds[-1])
        return bounds

    def _add_links(self, links: r.Rows) -> None:
        for chunk in range(0, r.count_of(links), GROUP_ROWS):
            self._write(r.LINK, r.select(links, slice(chunk, chunk + GROUP_ROWS)))

    def _write(self, kind: int, fields: r.Rows) -> None:
        rows = r.make_rows(r.count_of(fields), {**fields, r.KIND: kind})
        self._parts.append(pa.Table.from_batches([r.to_batch(rows)]))
