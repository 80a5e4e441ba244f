"""What the postman hands to the rest of the job."""

from typing import NamedTuple, TypedDict

import numpy as np
import pyarrow as pa


class RouteKeys(TypedDict, total=False):
    """What planning a route adds to the report."""

    total_weight: float
    repeated_weight: float
    repeated_edges: int
    optimal: bool
    lower_bound: float
    max_excess_weight: float | None
    method: str
    u_turns: int
    outing_lengths: list[float]
    left_out_edges: int
    left_out_vertices: int
    left_out_weight: float
    left_out_names: list[str]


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
