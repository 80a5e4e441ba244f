"""What goes into a circuit-find on the driver, and what it reports."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import Diagnosis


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
