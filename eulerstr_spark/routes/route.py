"""What the postman hands to the rest of the job."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.routes.report import RouteKeys


class Route(NamedTuple):
    """The steps in walking order, one route after another."""

    steps: pa.Table
    """By position: src, dst, reversed, repeat, and then the source's attributes."""
    edge_index: np.ndarray
    """Each step's place among the input's edges."""
    walk_starts: np.ndarray
    """The first step of each route."""
    directed: bool
    report: RouteKeys
