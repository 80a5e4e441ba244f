"""What planning a route adds to the report."""

from typing import TypedDict


class RouteKeys(TypedDict, total=False):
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
