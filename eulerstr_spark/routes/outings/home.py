"""The start of the outings, and which moves an outing from there can make within the limit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.coverage import largest_as_a_way_out, refuse
from eulerstr_spark.routes.moves import FINISH, Moves
from eulerstr_spark.routes.network import Network

ROUNDING = 1e-11  # A sum of doubles may exceed the limit by this share.
MOST_TRIED_STARTS = 200


@dataclass(frozen=True)
class Home:
    vertex: int
    moves: Moves
    """Their source and sink are at the vertex. To restart costs more than any outing may."""
    limit: float
    is_required: np.ndarray
    """A mask of the edges that must be covered."""

    @classmethod
    def at(cls, vertex: int, moves: Moves, limit: float, is_required: np.ndarray) -> Home:
        # No outing needs more, and so the limit stays on the scale of the weights.
        limit = min(limit, (1 + is_required.sum()) * (1 + moves.cost.sum())) * (1 + ROUNDING)
        ends = np.array([vertex])
        return cls(vertex, moves.with_ends(ends, ends, restart=2 * limit), limit, is_required)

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

    def length(self, services: np.ndarray) -> float:
        return float(self.moves.cost[self.path(services)].sum())


def find_home(
    network: Network, moves: Moves, is_required: np.ndarray, start: int | None, limit: float
) -> Home:
    """Settle the start. Raises NotEulerianError if some edge is too far from it."""
    if start is None:
        home = _most_central(network, moves, is_required, limit)
        log.info("the outings start at %s, which is the most central", network.name(home.vertex))
    else:
        home = Home.at(start, moves, limit, is_required)
    least, outing = home.least_limits(), f"No outing from {network.name(home.vertex)}"
    if len(lost := np.flatnonzero(least == np.inf)):
        refuse(
            network,
            f"{outing} can reach {counted(len(lost), 'edge')} and come back, whatever its length: "
            f"{network.some_streets(lost)}."
            + "".join(f"\n{way_out}." for way_out in largest_as_a_way_out(network)),
        )
    if far := int((least > home.limit).sum()):
        farthest = np.argsort(-least, kind="stable")[:far]
        refuse(
            network,
            f"{outing} of at most {limit:.12g} can cover {counted(far, 'edge')}: "
            f"{network.some_streets(farthest)}.\n"
            f"The least limit that would do is --max-length {least.max():.12g}.",
        )
    return home


def _most_central(network: Network, moves: Moves, is_required: np.ndarray, limit: float) -> Home:
    """Find the vertex of a required edge from which the least limit would do.

    The round trips to one vertex's farthest edge bound that limit from below for all the others,
    so few vertices need to be tried.
    """
    streets = network.streets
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
        if bound.min() * (1 + ROUNDING) >= best[0]:
            break
    assert best is not None
    return best[1]
