"""``--max-length``: closed outings from one start, each within a limit, with the least total.

An outing is known by its *services*: the moves by which it covers its share of the required edges,
in order. It goes from each to the next by a shortest path.

The single route is first split into the outings with the least total that keep its order (Ulusoy,
1985). PyVRP's iterated local search then exchanges their services. Each usable move along a
required edge is a client, and an edge's clients form a group of which exactly one is visited. Work
is counted in iterations, so without a time limit a rerun gives the same outings.
"""

from __future__ import annotations

import math
import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np
import pyvrp
from pyvrp import search, stop
from pyvrp.exceptions import PenaltyBoundWarning

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.solvers.graph import grouped
from eulerstr_spark.routes.solvers.problem import Problem
from eulerstr_spark.routes.walks.moves import FINISH, Moves, first_visits

TOLERANCE = 1e-11  # A sum of doubles may exceed the limit by this share.
MOST_TRIED_STARTS = 200

MOST_SERVICES, USUAL_SERVICES = 1600, 1000  # in one problem for PyVRP
ITERATIONS, ITERATIONS_PER_SERVICE = 30_000, 200
FEWEST_ROUNDS, MOST_ROUNDS, ITERATIONS_OF_ALL_ROUNDS = 10, 40, 50_000
# PyVRP's defaults suit far longer runs, and limits that are harder to meet.
NEIGHBOURS, ITERATIONS_PER_HISTORY, FIRST_PENALTY, PENALTY_PERIOD = 40, 400, 2.0, 50
LIMIT_DIGITS = 9
SOURCES_AT_ONCE = 128


def plan_outings(home: Home, arcs: np.ndarray, deadline: float) -> list[np.ndarray]:
    """Return each outing's moves, given the arcs of a single route that covers everything."""
    outings = _split(home, first_visits(arcs, home.is_required))
    if len(outings) > 1:
        log.info("postman: shortening %s", counted(len(outings), "outing"))
        outings = _improve(home, outings, deadline)
    return [home.path(services) for services in outings]


@dataclass(frozen=True)
class Home:
    """The start of the outings, and the moves that one from there can make within the limit."""

    vertex: int
    moves: Moves
    """Their source and sink are at the vertex. To restart costs more than any outing may."""
    limit: float
    is_required: np.ndarray
    """A mask of the edges that must be covered."""

    @classmethod
    def at(cls, vertex: int, moves: Moves, limit: float, is_required: np.ndarray) -> Home:
        # No outing needs more, and so the limit stays on the scale of the weights.
        limit = min(limit, (1 + is_required.sum()) * (1 + moves.cost.sum())) * (1 + TOLERANCE)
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


def _split(home: Home, arcs: np.ndarray) -> list[np.ndarray]:
    """Return the services of each outing, given an arc along each required edge."""
    path, places = home.moves.follow_arcs(arcs, home.is_usable)
    services = path[places[:-1]]
    onward = np.add.reduceat(home.moves.cost[path], np.append(0, places[:-1] + 1))
    first = home.way_out[services] + home.moves.cost[services]
    begins = np.zeros(len(services) + 1, np.int64)
    total = np.append(0, np.full(len(services), np.inf))
    _shortest_split(first, onward, home.way_back[services], home.limit, total, begins)
    cuts = [len(services)]
    while cuts[-1]:
        cuts.append(begins[cuts[-1]])
    return np.split(services, cuts[-2:0:-1])


@kernel
def _shortest_split(
    first: np.ndarray,
    onward: np.ndarray,
    back: np.ndarray,
    limit: float,
    total: np.ndarray,
    begins: np.ndarray,
) -> None:
    """Find the least ``total`` for the first i services, and where its last outing ``begins``.

    A service is finished after ``first`` from the start, or ``onward`` from the service before.
    """
    for begin in range(len(first)):
        length = 0.0
        for end in range(begin, len(first)):
            length += first[end] if end == begin else onward[end]
            if length > limit:
                break
            # The factor settles ties in favour of fewer outings.
            candidate = (total[begin] + length + back[end]) * (1 + 1e-13)
            if length + back[end] <= limit and candidate < total[end + 1]:
                total[end + 1], begins[end + 1] = candidate, begin


def _improve(home: Home, outings: list[np.ndarray], deadline: float) -> list[np.ndarray]:
    """Return outings that cover the same edges within the limit, and are no longer in all.

    PyVRP's matrix of distances is quadratic, so a large graph is improved a few neighbouring
    outings at a time. If even the two smallest are too many for it, they all stay as they were
    split.
    """
    services, has_clock = sum(map(len, outings)), deadline < math.inf
    if services <= MOST_SERVICES:
        iterations = min(ITERATIONS, ITERATIONS_PER_SERVICE * services)
        until = stop.NoImprovement(iterations) if has_clock else stop.MaxIterations(iterations)
        return _run_pyvrp(home, outings, iterations, until, deadline)
    if sum(sorted(map(len, outings))[:2]) > MOST_SERVICES:
        return outings
    rounds = int(np.clip(3 * services // USUAL_SERVICES, FEWEST_ROUNDS, MOST_ROUNDS))
    iterations = ITERATIONS_OF_ALL_ROUNDS // rounds
    for seed in count() if has_clock else range(rounds):
        if time.monotonic() >= deadline:
            break
        chosen = _first_and_neighbours(home, outings)
        group = [outings[number] for number in chosen]
        if len(group) > 1:
            group = _run_pyvrp(
                home, group, iterations, stop.MaxIterations(iterations), deadline, seed
            )
        # The group goes to the back of the queue, so that every outing gets its turn.
        outings = [own for number, own in enumerate(outings) if number not in chosen] + group
    return outings


def _first_and_neighbours(home: Home, outings: list[np.ndarray]) -> list[int]:
    """Choose the first outing, and those whose services lie nearest to its path."""
    distances = home.moves.distances_from_any(home.moves.head[home.path(outings[0])[:-1]])
    apart = [distances[home.moves.tail[services]].mean() for services in outings[1:]]
    chosen, size = [0], len(outings[0])
    for number in (1 + np.argsort(apart, kind="stable")).tolist():
        size += len(outings[number])
        if size > (USUAL_SERVICES if len(chosen) > 1 else MOST_SERVICES):
            break
        chosen.append(number)
    return chosen


def _run_pyvrp(
    home: Home,
    outings: list[np.ndarray],
    iterations: int,
    until: stop.StoppingCriterion,
    deadline: float,
    seed: int = 0,
) -> list[np.ndarray]:
    """Run PyVRP from these outings for about so many iterations, and return the best legal ones."""
    edge = home.moves.arc >> 1
    clients = np.flatnonzero(home.is_usable & np.isin(edge, edge[np.concatenate(outings)]))
    data, gaps = _model(home, clients, len(outings) + 2)
    neighbours = search.compute_neighbours(gaps, search.NeighbourhoodParams(0, NEIGHBOURS))
    local_search = search.LocalSearch(data, pyvrp.RandomNumberGenerator(seed=seed), neighbours)
    for operator in search.OPERATORS:
        if operator.supports(data):
            local_search.add_operator(operator(data))
    solver = pyvrp.IteratedLocalSearch(
        data,
        pyvrp.PenaltyManager(([], 1, FIRST_PENALTY), pyvrp.PenaltyParams(PENALTY_PERIOD)),
        local_search,
        pyvrp.Solution(data, [clients.searchsorted(services).tolist() for services in outings]),
        pyvrp.IteratedLocalSearchParams(history_length=10 + iterations // ITERATIONS_PER_HISTORY),
    )
    in_time = stop.MaxRuntime(max(deadline - time.monotonic(), 0))
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        best = solver.run(stop.MultipleCriteria([until, in_time]), collect_stats=False).best
    found = [clients[[at.idx for at in route if at.is_client()]] for route in best.routes()]
    lengths = list(map(home.length, found))
    is_legal = best.is_complete() and max(lengths) <= home.limit
    return found if is_legal and sum(lengths) <= sum(map(home.length, outings)) else outings


def _model(
    home: Home, clients: np.ndarray, vehicles: int
) -> tuple[pyvrp.ProblemData, pyvrp.ProblemData]:
    """Describe the problem to PyVRP, and again without the lengths of the clients' own moves.

    The second says which clients are neighbours: a long street may begin where another ends.
    """
    moves = home.moves
    sources, row = np.unique(np.append(moves.source, moves.head[clients]), return_inverse=True)
    targets = np.append(moves.sink, moves.tail[clients])
    batches = np.split(sources, range(SOURCES_AT_ONCE, len(sources), SOURCES_AT_ONCE))
    gaps = np.vstack([moves.distances(batch)[:, targets] for batch in batches])[row]

    # PyVRP works in whole numbers. Decimals are scaled exactly, and others are rounded up.
    scale = 10.0 ** (LIMIT_DIGITS - math.ceil(math.log10(home.limit)))

    def whole(distances: np.ndarray) -> np.ndarray:
        matrix = np.ceil(np.minimum(distances, 2 * home.limit) * scale - 1e-5).astype(np.int64)
        np.fill_diagonal(matrix, 0)
        return matrix

    group = np.unique(moves.arc[clients] >> 1, return_inverse=True)[1]
    # The fixed cost is tiny: it only prefers fewer outings among equal totals.
    fleet = pyvrp.VehicleType(vehicles, max_distance=int(home.limit * scale), fixed_cost=1)
    data = pyvrp.ProblemData(
        [pyvrp.Location(0, 0)] * len(targets),
        [pyvrp.Client(at, required=False, group=own) for at, own in enumerate(group.tolist(), 1)],
        [pyvrp.Depot(0)],
        [fleet],
        [whole(gaps + np.append(0, moves.cost[clients]))],
        [np.zeros(gaps.shape, np.int64)],
        [pyvrp.ClientGroup(own.tolist()) for own in grouped(np.arange(len(clients)), group)],
    )
    return data, data.replace(distance_matrices=[whole(gaps)])
