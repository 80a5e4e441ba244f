"""What the postman hands to the rest of the job."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa


@dataclass(frozen=True)
class Route:
    """The rows to walk, not yet in order: each kept edge once, then the extra traversals."""

    edges: pa.Table
    """The source's columns, by position."""
    edge_index: np.ndarray
    """Each row's place among the input's edges."""
    repeat: np.ndarray
    """Whether a row is an extra traversal."""
    report: dict[str, Any]
