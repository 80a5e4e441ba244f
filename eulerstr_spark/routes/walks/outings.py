"""Closed outings from one start, within limits on their length, their load and their number.

An outing is known by its *services*: the moves by which it covers its share of the required edges,
in order. It goes from each to the next by a shortest path.

The single route is first split into outings that keep its order (Ulusoy, 1985). ``annealing`` then
exchanges their services, to lower the total or, for a fleet, the longest. Work is counted in steps,
so without a time limit a rerun gives the same outings.
"""

from __future__ import annotations

import math
import time
from itertools import count
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.solvers.time_limit import logging_progress
from eulerstr_spark.routes.walks.home import Home
from eulerstr_spark.routes.walks.moves import first_visits
from eulerstr_spark.routes.walks.search import Fleet, OutingSearch

MOST_SERVICES, USUAL_SERVICES = 1600, 1000  # in one search
STEPS_PER_PAIR, MOST_STEPS = 40, 600_000  # for each pair of services, and in all
CLOCK_FACTOR = 20  # A time limit allows this many times the steps for each pair.
FEWEST_ROUNDS, MOST_ROUNDS = 10, 40
BISECTIONS = 50


def plan_outings(
    home: Home, fleet: Fleet, arcs: np.ndarray, deadline: float
) -> list[np.ndarray] | None:
    """Return each outing's services, given the arcs of a single route that covers everything.

    Returns None if no way was found to do with so few vehicles.
    """
    single = SingleRoute.of(home, first_visits(arcs, home.is_required))
    outings = single.cheapest_split(home) if fleet.vehicles is None else single.shares(home, fleet)
    if len(outings) > 1 or not home.allows(outings[0]):
        log.info("postman: shortening %s", counted(len(outings), "outing"))
        outings = _improve(home, fleet, outings, deadline)
    return outings if all(map(home.allows, outings)) else None


class SingleRoute(NamedTuple):
    """The services of one route, in order, and what it takes to cut it between them."""

    services: np.ndarray
    first: np.ndarray
    onward: np.ndarray
    """The distance to the end of each service: from the start, and from the service before."""
    back: np.ndarray
    demand: np.ndarray

    @classmethod
    def of(cls, home: Home, arcs: np.ndarray) -> SingleRoute:
        """Follow an arc along each required edge."""
        path, places = home.moves.follow_arcs(arcs, home.is_usable)
        services = path[places[:-1]]
        onward = np.add.reduceat(home.moves.cost[path], np.append(0, places[:-1] + 1))[:-1]
        first = home.way_out[services] + home.moves.cost[services]
        return cls(services, first, onward, home.way_back[services], home.demands(services))

    def cheapest_split(self, home: Home) -> list[np.ndarray]:
        begins = np.zeros(len(self.services) + 1, np.int64)
        total = np.append(0, np.full(len(self.services), np.inf))
        _shortest_split(self, home.limit, home.capacity, total, begins)
        cuts = [len(self.services)]
        while cuts[-1]:
            cuts.append(begins[cuts[-1]])
        return np.split(self.services, cuts[-2:0:-1])

    def shares(self, home: Home, fleet: Fleet) -> list[np.ndarray]:
        """Cut the route into a share for each vehicle. They may exceed the limits, all alike."""
        walked, loaded = np.cumsum(self.onward), np.cumsum(self.demand)
        ended, vehicles = np.maximum.accumulate(walked + self.back), fleet.vehicles or 1

        def cuts(scale: float) -> list[int]:
            """Make each share as long as the scaled limits allow, until the vehicles run out."""
            found, limit, capacity = [0], scale * home.limit, max(scale, 1) * home.capacity
            while (at := found[-1]) < len(walked) and len(found) <= vehicles:
                by_length = ended.searchsorted(limit + walked[at] - self.first[at], "right")
                by_load = loaded.searchsorted(capacity + loaded[at] - self.demand[at], "right")
                found.append(max(int(min(by_length, by_load)), at + 1))
            return found

        low, high = 1e-15, 4.0 * len(walked)
        for _ in range(BISECTIONS):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if cuts(middle)[-1] == len(walked) else (middle, high)
        shares = np.split(self.services, cuts(high)[1:-1])
        while len(shares) < min(vehicles, len(walked)):
            shares.sort(key=len)
            shares += np.array_split(shares.pop(), 2)
        return shares


@kernel
def _shortest_split(
    route: SingleRoute, limit: float, capacity: float, total: np.ndarray, begins: np.ndarray
) -> None:
    """Find the least ``total`` for the first i services, and where its last outing ``begins``."""
    _, first, onward, back, demand = route
    for begin in range(len(first)):
        length = load = 0.0
        for end in range(begin, len(first)):
            length += first[end] if end == begin else onward[end]
            load += demand[end]
            if length > limit or load > capacity:
                break
            # The factor settles ties in favour of fewer outings.
            candidate = (total[begin] + length + back[end]) * (1 + 1e-13)
            if length + back[end] <= limit and candidate < total[end + 1]:
                total[end + 1], begins[end + 1] = candidate, begin


def _improve(
    home: Home, fleet: Fleet, outings: list[np.ndarray], deadline: float
) -> list[np.ndarray]:
    """Return outings that cover the same edges, and are no worse.

    The search holds a quadratic matrix of distances, so a large graph is improved a few
    neighbouring outings at a time. If even the two smallest are too many for it, they all stay as
    they were split.
    """
    services, has_clock = sum(map(len, outings)), deadline < math.inf
    if services <= MOST_SERVICES:
        steps, search = STEPS_PER_PAIR * (services + 10) ** 2, OutingSearch(home, fleet, outings)
        with logging_progress(search.describe):
            return search.run(
                CLOCK_FACTOR * steps if has_clock else min(steps, MOST_STEPS), deadline
            )
    if sum(sorted(map(len, outings))[:2]) > MOST_SERVICES:
        return outings
    rounds, done = int(np.clip(3 * services // USUAL_SERVICES, FEWEST_ROUNDS, MOST_ROUNDS)), 0
    with logging_progress(lambda: f"{counted(done, 'group')} of outings had their turn"):
        for done in count() if has_clock else range(rounds):
            if time.monotonic() >= deadline:
                break
            chosen = _first_and_neighbours(home, outings)
            group = [outings[number] for number in chosen]
            if len(group) > 1:
                own = fleet._replace(vehicles=fleet.vehicles and len(group))
                group = OutingSearch(home, own, group, done).run(MOST_STEPS // 5, deadline)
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
