"""What goes into a circuit-find on the driver, and what it reports."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.labels import Labels


@dataclass(frozen=True)
class EdgeStream:
    """Batches of (src, dst, attributes...), by position."""

    schema: pa.Schema
    batches: Iterator[pa.RecordBatch]
    directed: bool
    edge_index: np.ndarray | None = None
    """For a route: the input's edge that each row walks."""
    walk_starts: np.ndarray | None = None
    """For a route, whose rows are (src, dst, reversed, attributes...): where each walk begins."""
    labels: Labels | None = None
    """What the ids stand for, if they only number the caller's vertices."""


class StepOrder(NamedTuple):
    """A tour without the input's values: one entry for each step."""

    trail: np.ndarray
    edge_index: np.ndarray
    reversed: np.ndarray
    repeat: np.ndarray | None = None


NO_STEPS = StepOrder(*(np.zeros(0, kind) for kind in (np.int64, np.int64, np.bool_, np.bool_)))


@dataclass(frozen=True)
class PassSummary:
    diagnosis: Diagnosis
    buffers: int
    circuits: int
    runs: int
    records: int
    tree_height: int
    peak_carried_edges: int
    table_bytes: int
    is_uniform: bool = False
    """Whether the tour was drawn at random, and every other had the same chance."""
