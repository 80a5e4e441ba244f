"""The start that outings share, and what a single outing from there can do."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eulerstr_spark.routes.solvers.problem import Problem
from eulerstr_spark.routes.walks.moves import FINISH, Moves

TOLERANCE = 1e-11  # A sum of doubles may exceed a limit by this share.
MOST_TRIED_STARTS = 200


@dataclass(frozen=True)
class Home:
    """The start of the outings, and the moves that one from there can make within the limit."""

    vertex: int
    moves: Moves
    """Their source and sink are at the vertex. To restart costs more than any outing may."""
    limit: float
    is_required: np.ndarray
    """A mask of the edges that must be covered."""
    demand: np.ndarray
    """Of each edge; 0 unless it is required."""
    capacity: float = math.inf

    @classmethod
    def at(cls, vertex: int, moves: Moves, limit: float, is_required: np.ndarray) -> Home:
        # No outing needs more, and so the limit stays on the scale of the weights.
        limit = min(limit, (1 + is_required.sum()) * (1 + moves.cost.sum())) * (1 + TOLERANCE)
        ends = np.array([vertex])
        moves = moves.with_ends(ends, ends, restart=2 * limit)
        return cls(vertex, moves, limit, is_required, np.zeros(len(is_required)))

    def with_loads(self, demand: np.ndarray, capacity: float) -> Home:
        return replace(self, demand=demand * self.is_required, capacity=capacity * (1 + TOLERANCE))

    @cached_property
    def way_out(self) -> np.ndarray:
        """The distance from the start to each move."""
        return self.moves.distances(self.moves.source)[self.moves.tail]

    @cached_property
    def way_back(self) -> np.ndarray:
        """The distance from each move to the start."""
        return self.moves.distances(self.moves.sink, backwards=True)[self.moves.head]

    @cached_property
    def round_trip(self) -> np.ndarray:
        return self.way_out + self.moves.cost + self.way_back

    @cached_property
    def is_usable(self) -> np.ndarray:
        """Mark the moves along streets that some outing can make."""
        return (self.round_trip <= self.limit) & (self.moves.arc >= 0)

    def least_limits(self) -> np.ndarray:
        """Return the shortest outing that covers each edge, or 0 if it is not required."""
        least, is_step = np.full(len(self.is_required), np.inf), self.moves.arc >= 0
        np.minimum.at(least, self.moves.arc[is_step] >> 1, self.round_trip[is_step])
        return np.where(self.is_required, least, 0)

    def path(self, services: np.ndarray) -> np.ndarray:
        """Return all the moves of an outing."""
        arc = self.moves.arc
        label = np.where(arc < 0, arc, np.arange(len(arc)))
        return self.moves.follow(self.moves.source, np.append(services, FINISH), label)[0]

    def demands(self, services: np.ndarray) -> np.ndarray:
        return self.demand[self.moves.arc[services] >> 1]

    def allows(self, services: np.ndarray) -> bool:
        """Tell whether an outing keeps to the limits, however its sums are rounded."""
        length, load = self.moves.cost[self.path(services)].sum(), self.demands(services).sum()
        return bool(max(length / self.limit, load / self.capacity) <= 1 + TOLERANCE)


def most_central_home(
    streets: Problem, moves: Moves, is_required: np.ndarray, limit: float
) -> Home:
    """Find the vertex of a required edge from which the least limit would do.

    The round trips to one vertex's farthest edge bound that limit from below for all the others,
    so few vertices need to be tried.
    """
    bound = np.where(streets.graph.only(is_required).degrees() > 0, 0, np.inf)
    best: tuple[float, Home] | None = None
    for _ in range(MOST_TRIED_STARTS):
        home = Home.at(int(bound.argmin()), moves, limit, is_required)
        least = home.least_limits()
        if best is None or least.max() < best[0]:
            best = least.max(), home
        trips = np.full(streets.vertices, np.inf)
        for move in np.flatnonzero(moves.arc >> 1 == least.argmax()):
            there = moves.distances(moves.tail[move], backwards=True)[moves.vertex]
            back = moves.distances(moves.head[move])
            np.minimum.at(trips, moves.vertex, there + moves.cost[move] + back)
        bound = np.maximum(bound, trips)
        bound[home.vertex] = np.inf
        if bound.min() * (1 + TOLERANCE) >= best[0]:
            break
    assert best is not None
    return best[1]
