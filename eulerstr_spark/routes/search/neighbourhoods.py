"""Improve a route, or its lower bound, one region at a time."""

import time
from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np

from eulerstr_spark.core.progress import meter
from eulerstr_spark.routes.problem import LINK, Problem
from eulerstr_spark.routes.regions import partitions
from eulerstr_spark.routes.search.incumbent import Incumbent
from eulerstr_spark.routes.search.pricing import Prices
from eulerstr_spark.routes.search.solving import cut, dive

# Sizes are in edges. Small regions are solved nearly exactly, and large ones allow long changes.
REGION_SIZES, REGION_ROUNDS = (400, 150), 12
MOST_IDLE_SWEEPS = 8  # sweeps in a row that may gain nothing
DISTRICT_SIZE, PRICED_SIZE, PRICING_SWEEPS = 5000, 2000, 2


def improve_regions(
    best: Incumbent, sweeps: int, deadline: float, random: np.random.Generator
) -> None:
    """Solve each region anew, while the route outside it stays as it is."""
    most = int((best.problem.role < LINK).sum()) * 2 // 3
    layouts = [_layouts(best.problem, min(size, most), random) for size in REGION_SIZES]
    idle = 0
    for layout in islice(cycle(layouts), sweeps):
        before = best.weight
        for region in _parts(best, next(layout), deadline):
            dive(region, cut(region, REGION_ROUNDS, deadline), random)
        idle = 0 if best.weight < before else idle + 1
        if idle == MOST_IDLE_SWEEPS or best.is_optimal:
            return


def improve_districts(best: Incumbent, deadline: float, random: np.random.Generator) -> None:
    """Improve a large route district by district, since cutting a region out reads the whole."""
    layout = next(_layouts(best.problem, DISTRICT_SIZE, random))
    with meter("postman: shortening the route", int(layout.max()) + 1, "districts") as advance:
        for district in _parts(best, layout, deadline):
            improve_regions(district, len(REGION_SIZES), deadline, random)
            advance(1)
    best.offer(best.counts)


def price_regions(
    best: Incumbent, prices: Prices, deadline: float, random: np.random.Generator
) -> None:
    """Raise the bound, and offer the route that follows from the regions' programs."""
    typical = best.typical_weight
    prices.charge_tolls(typical)
    layouts = list(islice(_layouts(best.problem, PRICED_SIZE, random), PRICING_SWEEPS))
    total = sum(int(layout.max()) + 1 for layout in layouts)
    with meter("postman: proving a lower bound", total, "regions") as advance:
        for layout in layouts:
            for inside in _masks(layout, deadline):
                prices.raise_within(inside, typical, deadline)
                advance(1)
    best.raise_bound(prices.bound)
    best.offer(prices.counts)


def _parts(best: Incumbent, layout: np.ndarray, deadline: float) -> Iterator[Incumbent]:
    """Yield the route in each region as a problem of its own, and keep what the caller gains.

    What hangs together outside is one vertex, and each step across the border is a link.
    """
    problem = best.problem
    ends = np.stack([problem.tail, problem.head])
    for inside in _masks(layout, deadline):
        counts, ends_inside = best.counts, inside[ends].sum(axis=0)
        edges, border = np.flatnonzero(ends_inside == 2), ends_inside == 1
        if not counts[:, edges].any():
            continue
        merged = problem.graph.only((ends_inside == 0) & counts.any(axis=0)).components()
        steps = counts[:, border].ravel()
        tail, head = (np.repeat(side[:, border].ravel(), steps) for side in (ends, ends[::-1]))
        part = Incumbent(
            problem.only(edges).with_free_edges(tail, head, LINK).compacted(merged),
            np.hstack([counts[:, edges], np.tile([[1], [0]], len(tail))]),
        )
        if not part.is_optimal:
            yield part
            counts[:, edges] = part.counts[:, : len(edges)]
            best.weight = problem.weight_of(counts)


def _layouts(problem: Problem, size: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """Yield ever new regions for the vertices. One without a street, such as a hub, gets -1."""
    streets = problem.graph.only(problem.role < LINK)
    on_street = streets.degrees() > 0
    vertices = max(2, size * streets.vertices // streets.edges)
    return (np.where(on_street, layout, -1) for layout in partitions(streets, vertices, random))


def _masks(layout: np.ndarray, deadline: float) -> Iterator[np.ndarray]:
    for number in range(layout.max() + 1):
        if time.monotonic() < deadline:
            yield layout == number
