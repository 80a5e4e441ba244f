"""Shorten outings with PyVRP's iterated local search.

Each usable move along a required edge is a client, and an edge's clients form a group of which
exactly one is visited. The matrix of distances is quadratic, so a large graph is improved a few
neighbouring outings at a time. Work is counted in iterations, so a rerun gives the same outings.
"""

import math
import time
import warnings
from itertools import count

import numpy as np
import pyvrp
from pyvrp import search, stop
from pyvrp.exceptions import PenaltyBoundWarning

from eulerstr_spark.routes.graph import grouped
from eulerstr_spark.routes.outings.home import Home

MOST_SERVICES, USUAL_SERVICES = 1600, 1000  # in one problem for PyVRP
ITERATIONS, ITERATIONS_PER_SERVICE = 30_000, 200
FEWEST_ROUNDS, MOST_ROUNDS, ITERATIONS_OF_ALL_ROUNDS = 10, 40, 50_000
# PyVRP's defaults suit far longer runs, and limits that are harder to meet.
NEIGHBOURS, ITERATIONS_PER_HISTORY, FIRST_PENALTY, PENALTY_PERIOD = 40, 400, 2.0, 50
LIMIT_DIGITS = 9
SOURCES_AT_ONCE = 128


def improved(home: Home, outings: list[np.ndarray], deadline: float) -> list[np.ndarray]:
    """Return outings that cover the same edges within the limit, and are no longer in all."""
    services, has_clock = sum(map(len, outings)), deadline < math.inf
    if services <= MOST_SERVICES:
        iterations = min(ITERATIONS, ITERATIONS_PER_SERVICE * services)
        until = stop.NoImprovement(iterations) if has_clock else stop.MaxIterations(iterations)
        return _solved(home, outings, iterations, until, deadline)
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
            group = _solved(home, group, iterations, stop.MaxIterations(iterations), deadline, seed)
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


def _solved(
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
