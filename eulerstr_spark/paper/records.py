"""The stream that tree-merge works on: runs, and the information edges between circuits.

A *run* stands for the paper's graph edge: a stretch of consecutive edge-table rows in one circuit.
A *link* is the paper's information edge. All circuits lie end to end in one range of positions,
``0 .. runs - 1``, each in one block, so equal slices of that range are equal shares of work.

Every field is an int64, and NONE where a kind of record has no use for it.
"""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow, to_int64

NONE = -1

KIND = "kind"
# In this order they sort, where they meet at one position.
OPEN = 0  # a copy of a link, standing before its child's first run
RUN = 1
LINK = 2
CLOSE = 3  # a copy of a link, standing behind its child's last run

CIRCUIT = "circuit"  # run: its circuit. link: the parent
# run: its own. link: that of the parent's run behind which the child goes; but until ``prepare``
# has rotated the child, that of the child's run which must come first.
POSITION = "position"
# In the tree, of the run's circuit or the link's child. The paper stores the parent's depth, so its
# even links are our odd ones.
DEPTH = "depth"
VERTEX = "vertex"  # run: its head, if a child goes there. link: the shared vertex

CHILD = "child"
START = "start"  # the child's block is start .. start + size - 1
SIZE = "size"

FIRST_ROW = "first_row"
LENGTH = "length"  # in rows of the edge table, which holds no virtual edges
BREAKS = "breaks"  # how many trails begin in the run
BREAKS_BEFORE = "breaks_before"  # the edge table's running count of those, where the run begins

AT = "at"  # the position at which the next sort is to file the record
TARGET = "target"  # the position to which the run, or the link's child, is moving

FIELDS = (
    *(KIND, CIRCUIT, POSITION, DEPTH, VERTEX, CHILD, START, SIZE),
    *(FIRST_ROW, LENGTH, BREAKS, BREAKS_BEFORE, AT, TARGET),
)
SCHEMA = pa.schema([(name, pa.int64()) for name in FIELDS])

Rows = dict[str, np.ndarray]


def make_rows(count: int, given: Mapping[str, np.ndarray | int]) -> Rows:
    return {name: np.full(count, given.get(name, NONE), np.int64) for name in FIELDS}


def select(rows: Rows, which: np.ndarray | slice) -> Rows:
    return {name: values[which] for name, values in rows.items()}


def count_of(rows: Rows) -> int:
    return len(next(iter(rows.values())))


def to_batch(rows: Rows) -> pa.RecordBatch:
    return pa.RecordBatch.from_arrays([to_arrow(values) for values in rows.values()], list(rows))


def from_batch(batch: pa.RecordBatch | pa.Table) -> Rows:
    return dict(zip(batch.schema.names, map(to_int64, batch.columns), strict=True))
