"""Run the ``annealing`` of some outings: describe them to it, cool it, and set its prices."""

import time
from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.rng import seeded_rng
from eulerstr_spark.routes.walks import annealing
from eulerstr_spark.routes.walks.annealing import AFTER, LENGTH, SERVICE, Plan, PlanPrices, Work
from eulerstr_spark.routes.walks.home import Home

SPARE_OUTINGS = 2
NEAREST = 64
SOURCES_AT_ONCE, STEPS_AT_ONCE = 128, 200
FIRST_TEMPERATURE, LAST_TEMPERATURE = 1.0, 0.03  # as shares of the mean service's cost
WITHIN_SHARE = 0.2  # The price of an excess follows, so that this share of the steps has none.
# A fleet pays extra for what a route has above the mean, or above nearly the best longest one.
ABOVE_TARGET, NEARLY = 2.0, 0.97


class Fleet(NamedTuple):
    vehicles: int | None
    """With a number, the longest outing is to be short. Otherwise the total is."""
    may_idle: bool
    """Whether there may be fewer outings than vehicles."""


class OutingSearch:
    def __init__(self, home: Home, fleet: Fleet, outings: list[np.ndarray], seed: int = 0) -> None:
        self._home, self._fleet, self._rng = home, fleet, seeded_rng(seed)
        self._outings = len(outings) + SPARE_OUTINGS * (fleet.vehicles is None)
        edge = home.moves.arc >> 1
        edges = np.sort(edge[np.concatenate(outings)])
        usable = np.flatnonzero(home.is_usable & np.isin(edge, edges))
        self._services = usable[np.argsort(edge[usable], kind="stable")]
        self._work = _work(home, self._services, self._outings)
        self._best = _plan(
            self._work, [edges.searchsorted(edge[own]) for own in outings], self._outings
        )

    def run(self, steps: int, deadline: float) -> list[np.ndarray]:
        """Take so many steps, or cool faster if time is short. Returns the best outings."""
        home, fleet, best = self._home, self._fleet, self._best
        plan, began = Plan(best.links.copy(), best.sums.copy()), time.monotonic()
        total = float(plan.sums[LENGTH].sum()) or 1.0
        usual = self._work.cost[1:].mean() or total / len(self._services)
        # To idle is a tiny gain, which prefers fewer outings among equals, or else a fault.
        idling = -1e-9 * usual if fleet.may_idle else total
        above, excess = ABOVE_TARGET * (fleet.vehicles is not None), total / self._outings
        for taken in range(0, steps, STEPS_AT_ONCE):
            if (now := time.monotonic()) >= deadline:
                break
            share = max(taken / steps, (now - began) / (deadline - began))
            temperature = usual * FIRST_TEMPERATURE ** (1 - share) * LAST_TEMPERATURE**share
            target = max(plan.sums[LENGTH].mean(), NEARLY * best.sums[LENGTH].max())
            prices = PlanPrices(home.limit, home.capacity, excess, target, above, idling)
            within = annealing.anneal(
                self._work, plan, best, prices, temperature, STEPS_AT_ONCE, self._rng
            )
            excess *= 1.05 if within < WITHIN_SHARE * STEPS_AT_ONCE else 0.97
            excess = min(max(excess, usual), 1e3 * total)
        return [own for outing in range(self._outings) if len(own := self._listed(outing))]

    def describe(self) -> str:
        lengths = self._best.sums[LENGTH]
        return f"the best total is {lengths.sum():,.10g}, with a longest of {lengths.max():,.10g}"

    def _listed(self, outing: int) -> np.ndarray:
        links, nodes = self._best.links, [outing]
        while (node := links[AFTER, nodes[-1]]) != outing:
            nodes.append(node)
        return self._services[links[SERVICE, nodes[1:]] - 1]


def _work(home: Home, services: np.ndarray, outings: int) -> Work:
    """Describe the services, which are sorted by edge, for so many outings."""
    moves = home.moves
    heads, head = np.unique(np.append(moves.source, moves.head[services]), return_inverse=True)
    tails, tail = np.unique(np.append(moves.sink, moves.tail[services]), return_inverse=True)
    batches = np.split(heads, range(SOURCES_AT_ONCE, len(heads), SOURCES_AT_ONCE))
    gap = np.vstack([moves.distances(batch).take(tails, axis=1) for batch in batches])

    edges, firsts = np.unique(moves.arc[services] >> 1, return_index=True)
    apart = np.minimum.reduceat(np.minimum.reduceat(gap[head[1:]], firsts)[:, tail[1:]], firsts, 1)
    apart = np.minimum(apart, apart.T)
    np.fill_diagonal(apart, -1)
    near = outings + np.argsort(apart, axis=1, kind="stable")[:, :NEAREST]
    ranges = 1 + np.column_stack([firsts, np.append(firsts[1:], len(services))])
    return Work(
        gap,
        tail,
        head,
        np.append(0, moves.cost[services]),
        np.vstack([np.tile([0, 1], (outings, 1)), ranges]),
        np.append(np.zeros(outings), home.demand[edges]),
        np.ascontiguousarray(np.pad(near, ((outings, 0), (0, 0)))),
    )


def _plan(work: Work, edges: list[np.ndarray], outings: int) -> Plan:
    """Link the edges of each outing into a ring. The outings after those are empty."""
    links = np.tile(np.arange(len(work.demand)), (4, 1))
    for outing, own in enumerate(edges):
        ring = np.append(outing, outings + own)
        links[annealing.BEFORE, ring], links[AFTER, ring] = np.roll(ring, 1), np.roll(ring, -1)
        links[annealing.OUTING, ring] = outing
    links[SERVICE] = work.services[:, 0]
    plan = Plan(links, np.ones((3, outings)))
    annealing.measure(work, plan, np.empty(len(work.cost)), np.empty(len(work.cost), np.int64))
    return plan
