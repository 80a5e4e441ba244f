"""The variables of a route, which the flow and the linear programs share.

Each required edge is first taken its cheaper way. An edge then has three columns: its forward
extras, its backward extras, and its *flip*, which is 1 if it is covered the other way instead.
Arrays about the columns have a row for each of the three kinds.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, hstack

from eulerstr_spark.routes.directed import cheapest_flow, most_cost, supply_of
from eulerstr_spark.routes.graph import Graph
from eulerstr_spark.routes.problem import BACKWARD, FORWARD, REQUIRED, Problem

FLIP = 2
FINEST_COST = 2**20


def column_limits(problem: Problem) -> np.ndarray:
    can_flip = problem.repeatable.all(axis=0) & (problem.role == REQUIRED)
    return np.vstack([np.where(problem.repeatable, np.inf, 0), can_flip])


def column_prices(problem: Problem) -> np.ndarray:
    prices = np.vstack([problem.cost, np.ptp(problem.cost, axis=0)])
    return np.where(column_limits(problem) > 0, prices, 0)


def balance_rows(problem: Problem) -> tuple[csr_matrix, np.ndarray]:
    """Return the constraint that balances each vertex, as a matrix and its right-hand side."""
    first, incidence = problem.once_each(problem.required), problem.incidence
    flips = incidence.multiply(2 * (first[BACKWARD] - first[FORWARD]))
    return hstack([incidence, -incidence, flips], "csr"), supply_of(problem, first)


def as_counts(problem: Problem, values: np.ndarray) -> np.ndarray:
    """Return the traversals, perhaps fractional, that values of the columns stand for."""
    first = problem.once_each(problem.required)
    return values[:FLIP] + first + values[FLIP] * (first[::-1] - first)


class Relaxation(NamedTuple):
    values: np.ndarray
    residual: Graph
    """The arcs along which the flow can change, with their whole costs."""
    step: float
    """The weight of one unit of those costs."""


def relaxed_flow(problem: Problem) -> Relaxation:
    """Find the cheapest values that balance every vertex, or raise NoFlow. A flip may be a half.

    A flip is two units of flow. So if every degree is even, none need be a half (Win, 1989).
    """
    prices, usable = column_prices(problem), column_limits(problem) > 0
    first, ends = problem.once_each(problem.required), np.stack([problem.tail, problem.head])
    flipped = np.where(first[BACKWARD], ends, ends[::-1])
    tail, head = np.vstack([ends, flipped[0]]), np.vstack([ends[::-1], flipped[1]])
    units = np.broadcast_to([[1], [1], [2]], prices.shape)[usable]
    step = (prices.max() or 1) / min(FINEST_COST, most_cost(problem.graph))
    costs = (prices[usable] / units // step).astype(np.int64)
    arcs = Graph(problem.vertices, tail[usable], head[usable], costs)
    supply = supply_of(problem, first)
    stride = 1 if (supply % 2).any() else 2
    # More than any extra needs, so that each is in the residual graph.
    capacity = np.where(units == 2, 2, 2 * (np.abs(supply).sum() + problem.edges + 1))
    flow = stride * cheapest_flow(arcs, supply // stride, capacity // stride)
    values = np.zeros_like(prices)
    values[usable] = flow / units

    has_room, carries = flow < capacity, flow > 0
    residual = Graph(
        problem.vertices,
        np.append(arcs.tail[has_room], arcs.head[carries]),
        np.append(arcs.head[has_room], arcs.tail[carries]),
        np.append(costs[has_room], -costs[carries]),
    )
    return Relaxation(values, residual, step)
