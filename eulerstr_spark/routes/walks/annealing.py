"""The steps of a search for short outings: ruin and recreate, under simulated annealing.

A step removes a few strings of neighbouring edges, and puts each edge back where it adds least
(Christiaens and Vanden Berghe, 2020). Or it exchanges the ends of two outings. A shortest path then
chooses anew how the changed outings serve their edges (Vidal, 2017). An outing may exceed a limit
on the way, at a price.

Each outing is a ring of *nodes*: its edges, and one node for the start. Node r is the start of
outing r, and the edges follow after those.
"""

import math
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.rng import below

BEFORE, AFTER, OUTING, SERVICE = range(4)  # the rows of ``Plan.links``
LENGTH, LOAD, IS_CHANGED = range(3)  # the rows of ``Plan.sums``
REMOVED = -1

MOST_STRINGS, LONGEST_STRING = 4, 6
PLACES_TRIED, PARTNERS = 20, 10  # of the nearest edges: for an insertion, and for an exchange
# These happen once in so many times.
EXCHANGE_ODDS, SECOND_STRING_ODDS, BLINK_ODDS = 5, 4, 50


class Work(NamedTuple):
    """What the outings must serve. Service 0 stands for the start."""

    gap: np.ndarray
    """The distance from each ``head`` to each ``tail``."""
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    """These three are by service, and the next three by node."""
    services: np.ndarray
    """A node's first service, and the one after its last."""
    demand: np.ndarray
    near: np.ndarray
    """The nearest edges, beginning with the node itself."""


class Plan(NamedTuple):
    links: np.ndarray
    """A column for each node."""
    sums: np.ndarray
    """A column for each outing."""


class PlanPrices(NamedTuple):
    """What an outing costs beyond its length."""

    limit: float
    capacity: float
    of_excess: float
    """For exceeding either of those by its own size."""
    target: float
    above_target: float
    """For each unit of length above the target."""
    of_idling: float
    """For serving nothing."""


@kernel
def anneal(
    work: Work,
    plan: Plan,
    best: Plan,
    prices: PlanPrices,
    temperature: float,
    steps: int,
    rng: np.ndarray,
) -> int:
    """Take some steps from ``plan``, and keep the ``best``. Returns how many had no excess."""
    trial, nodes = Plan(plan.links.copy(), plan.sums.copy()), np.empty(len(work.near), np.int64)
    distance, came_by = np.empty(len(work.cost)), np.empty(len(work.cost), np.int64)
    (price, rank), best_rank, within = _judge(plan, prices), _judge(best, prices)[1], 0
    for _ in range(steps):
        edge = plan.sums.shape[1] + below(len(nodes) - plan.sums.shape[1], rng)
        if not below(EXCHANGE_ODDS, rng):
            _exchange_ends(work, trial, edge, nodes, rng)
        else:
            for place in range(_ruin(work, trial, edge, nodes, rng)):
                _insert(work, trial, nodes[place], prices, rng)
        measure(work, trial, distance, came_by)
        new_price, new_rank = _judge(trial, prices)
        if new_rank < best_rank:
            best_rank = new_rank
            _copy(trial, best)
        if new_price < price - temperature * math.log((1 + below(2**30, rng)) / 2**30):
            price, rank = new_price, new_rank
            _copy(trial, plan)
        else:
            _copy(plan, trial)
        within += rank[0] == 0
    return within


@kernel
def _judge(plan: Plan, prices: PlanPrices) -> tuple[float, tuple[float, float, float]]:
    """Return a plan's price, and its rank: by excess, then by the longest outing, then by total."""
    price = excess = longest = total = 0.0
    for outing in range(plan.sums.shape[1]):
        length, load = plan.sums[LENGTH, outing], plan.sums[LOAD, outing]
        idling = prices.of_idling * (plan.links[AFTER, outing] == outing)
        price += _price(length, load, prices) + idling
        excess += _excess(length, load, prices) + (idling > 0)
        longest, total = max(longest, length), total + length + idling
    return price, (excess, longest * (prices.above_target > 0), total)


@kernel
def _excess(length: float, load: float, prices: PlanPrices) -> float:
    return max(length - prices.limit, 0) / prices.limit + max(load / prices.capacity - 1, 0)


@kernel
def _price(length: float, load: float, prices: PlanPrices) -> float:
    above = prices.above_target * max(length - prices.target, 0)
    return length + above + prices.of_excess * _excess(length, load, prices)


@kernel
def _ruin(work: Work, plan: Plan, edge: int, removed: np.ndarray, rng: np.ndarray) -> int:
    """Remove strings near an edge. Lists their edges in a random order, and returns how many."""
    links, outings = plan.links, plan.sums.shape[1]
    count, strings = 0, 1 + below(MOST_STRINGS, rng)
    for node in work.near[edge]:
        outing = links[OUTING, node]
        if outing == REMOVED or (plan.sums[IS_CHANGED, outing] and below(SECOND_STRING_ODDS, rng)):
            continue
        size = 1 + int(below(LONGEST_STRING, rng))
        for _ in range(below(size, rng)):
            node = links[BEFORE, node] if links[BEFORE, node] >= outings else node
        while size and node >= outings:
            place = below(count + 1, rng)
            removed[count], removed[place] = removed[place], node
            _unlink(work, plan, node)
            node, size, count = links[AFTER, node], size - 1, count + 1
        strings -= 1
        if not strings:
            break
    return count


@kernel
def _insert(work: Work, plan: Plan, edge: int, prices: PlanPrices, rng: np.ndarray) -> None:
    """Put an edge where it adds least: beside a near one, or first or last in any outing.

    Now and then a place is overlooked, so that the same edges do not always give the same plan.
    """
    links, sums, outings = plan.links, plan.sums, plan.sums.shape[1]
    least, best_place, best_service = np.inf, 0, work.services[edge, 0]
    for candidate in range(outings + min(PLACES_TRIED, work.near.shape[1])):
        node = candidate if candidate < outings else work.near[edge, candidate - outings]
        outing = links[OUTING, node]
        if outing == REMOVED:
            continue
        length, load = sums[LENGTH, outing], sums[LOAD, outing]
        before = _price(length, load, prices) + prices.of_idling * (links[AFTER, node] == node)
        load += work.demand[edge]
        if _price(length, load, prices) - before >= least:
            continue
        for place in (links[BEFORE, node], node):
            one, other = links[SERVICE, place], links[SERVICE, links[AFTER, place]]
            for service in range(work.services[edge, 0], work.services[edge, 1]):
                added = _price(length + _detour(work, one, service, other), load, prices) - before
                if added < least and below(BLINK_ODDS, rng):
                    least, best_place, best_service = added, place, service
    links[SERVICE, edge] = best_service
    _link(work, plan, edge, best_place)


@kernel
def _exchange_ends(work: Work, plan: Plan, edge: int, moved: np.ndarray, rng: np.ndarray) -> None:
    """Let a near edge follow this one: reverse what lies between, or cross their two outings."""
    links, outings = plan.links, plan.sums.shape[1]
    other = work.near[edge, below(min(PARTNERS, work.near.shape[1]), rng)]
    outing, count, node = links[OUTING, other], 0, edge
    while node != other and links[AFTER, node] >= outings:
        node = links[AFTER, node]
        moved[count], count = node, count + 1
    for node in moved[:count]:
        _unlink(work, plan, node)
    if outing == links[OUTING, edge]:
        for node in moved[:count]:
            _link(work, plan, node, edge)
        return
    way = below(2, rng)  # BEFORE or AFTER
    while other >= outings:
        _unlink(work, plan, other)
        onward = links[way, other]
        _link(work, plan, other, edge)
        edge, other = other, onward
    for node in moved[:count]:
        _link(work, plan, node, links[BEFORE, outing] if way == AFTER else outing)


@kernel
def measure(work: Work, plan: Plan, distance: np.ndarray, came_by: np.ndarray) -> None:
    """Bring the changed outings up to date. The two arrays are room for a value by service."""
    for outing in range(plan.sums.shape[1]):
        if plan.sums[IS_CHANGED, outing]:
            _choose_services(work, plan, outing, distance, came_by)


@kernel
def _choose_services(
    work: Work, plan: Plan, outing: int, distance: np.ndarray, came_by: np.ndarray
) -> None:
    """Serve an outing's edges in their order by the shortest way, and measure it anew."""
    links, node, load = plan.links, outing, 0.0
    distance[0] = 0
    while True:
        earlier, node = node, links[AFTER, node]
        load += work.demand[node]
        for service in range(work.services[node, 0], work.services[node, 1]):
            least = np.inf
            for last in range(work.services[earlier, 0], work.services[earlier, 1]):
                way = distance[last] + work.gap[work.head[last], work.tail[service]]
                if way < least:
                    least, came_by[service] = way, last
            distance[service] = least + work.cost[service]
        if node == outing:
            break
    while links[BEFORE, node] != outing:
        links[SERVICE, links[BEFORE, node]] = came_by[links[SERVICE, node]]
        node = links[BEFORE, node]
    plan.sums[LENGTH, outing], plan.sums[LOAD, outing] = distance[0], load
    plan.sums[IS_CHANGED, outing] = False


@kernel
def _link(work: Work, plan: Plan, edge: int, before: int) -> None:
    links, after = plan.links, plan.links[AFTER, before]
    links[BEFORE, edge], links[AFTER, edge] = before, after
    links[AFTER, before] = links[BEFORE, after] = edge
    links[OUTING, edge] = links[OUTING, before]
    _count(work, plan, edge, 1)


@kernel
def _unlink(work: Work, plan: Plan, edge: int) -> None:
    """Take an edge out of its outing. It still knows the nodes that it lay between."""
    _count(work, plan, edge, -1)
    links, before, after = plan.links, plan.links[BEFORE, edge], plan.links[AFTER, edge]
    links[AFTER, before], links[BEFORE, after], links[OUTING, edge] = after, before, REMOVED


@kernel
def _count(work: Work, plan: Plan, edge: int, sign: int) -> None:
    links, outing = plan.links, plan.links[OUTING, edge]
    one, other = links[SERVICE, links[BEFORE, edge]], links[SERVICE, links[AFTER, edge]]
    plan.sums[LENGTH, outing] += sign * _detour(work, one, links[SERVICE, edge], other)
    plan.sums[LOAD, outing] += sign * work.demand[edge]
    plan.sums[IS_CHANGED, outing] = True


@kernel
def _detour(work: Work, one: int, service: int, other: int) -> float:
    """Return what a service adds between two others."""
    gap, head, tail = work.gap, work.head, work.tail
    by_way = gap[head[one], tail[service]] + work.cost[service] + gap[head[service], tail[other]]
    return by_way - gap[head[one], tail[other]]


@kernel
def _copy(plan: Plan, target: Plan) -> None:
    for row in range(len(plan.links)):
        for node in range(plan.links.shape[1]):
            target.links[row, node] = plan.links[row, node]
    for row in range(len(plan.sums)):
        for outing in range(plan.sums.shape[1]):
            target.sums[row, outing] = plan.sums[row, outing]
