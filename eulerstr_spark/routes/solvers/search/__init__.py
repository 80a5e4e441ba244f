"""Solve the NP-hard routes: some streets one-way, costs by direction, or required edges apart.

The search stops as soon as its best route meets its lower bound. These are its steps:

1. A flow that may cover a street half each way gives a first bound and a first route.
2. A linear ``program`` raises the bound, and gains ``cuts`` as it violates them.
3. ``incumbent`` rounds each fractional solution to a route, and keeps the best.
4. Regions of a few hundred streets are solved anew, while the route outside them stays.
5. Branch and bound tries to close the gap.

On a large graph step 2 also goes region by region, in ``pricing``. Step 1 always runs to its end.
The others are counted in rounds, sweeps and nodes, so without a time limit the clock plays no part
and a rerun gives the same route. With one, they go on until the route is proved or time is up.
"""

import math
import time
from collections.abc import Iterator
from itertools import cycle, islice

import numpy as np
from scipy.sparse import csr_matrix

from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.routes.solvers.problem import LINK, SPINE, Problem, Solution
from eulerstr_spark.routes.solvers.regions import partitions
from eulerstr_spark.routes.solvers.search.cuts import LEAST_VIOLATION
from eulerstr_spark.routes.solvers.search.incumbent import Incumbent, with_even_degrees
from eulerstr_spark.routes.solvers.search.pricing import Prices
from eulerstr_spark.routes.solvers.search.program import FLIP, Program, column_prices
from eulerstr_spark.routes.solvers.time_limit import logging_progress

METHOD = "integer programming"

# The default limits. Work is counted in streets: those of all sweeps, and those of all nodes.
WHOLE_STREETS = 6000  # One linear program takes at most this many, in nearly quadratic time.
ROUNDS = 40
SWEPT_STREETS = 70_000
SWEPT_FROM = 60  # With fewer streets, branching is quicker.
BRANCHED_STREETS = 1_000_000
# With more streets than these, one node may take minutes.
BRANCHED_UP_TO, DISCONNECTED_BRANCHED_UP_TO = 1000, 700
DISCONNECTED_WORK = 2  # A node takes this many times the work if the required edges lie apart.
NO_LIMIT = 2**30

DIVE_STEPS, STEPS_TO_A_ROUTE, ROUNDS_TO_A_STEP = 40, 3, 2
FORCED_SHARE, DIVE_NOISE = 0.12, 0.3
ROOT_NODES = 100  # what starting a branch and bound takes, in nodes

# Sizes are in edges. Small regions are solved nearly exactly, and large ones allow long changes.
REGION_SIZES, REGION_ROUNDS = (400, 150), 12
MOST_IDLE_SWEEPS = 8  # sweeps in a row that may gain nothing
DISTRICT_SIZE, PRICED_SIZE, PRICING_SWEEPS = 5000, 2000, 2


def solve_by_search(problems: list[Problem], time_limit: float | None) -> Iterator[Solution]:
    """Solve each problem, which is one component. They share the time by their sizes."""
    log.info("postman: looking for the shortest route")
    end, edges = time.monotonic() + (time_limit or math.inf), sum(one.edges for one in problems)
    for problem in problems:
        now = time.monotonic()
        with logging_progress((best := Incumbent(problem)).describe):
            _search(best, now + (end - now) * problem.edges / edges)
        edges -= problem.edges
        yield Solution(best.counts, METHOD, 0.0 if best.is_optimal else best.weight - best.bound)


def _search(best: Incumbent, deadline: float) -> None:
    problem, prices, random = best.problem, Prices(best.problem), np.random.default_rng(0)
    best.offer(prices.counts)
    if best.weight == math.inf:
        best.offer(problem.once_each(problem.role == SPINE))
    best.raise_bound(prices.bound)
    streets, has_clock = int(problem.is_real.sum()), deadline < math.inf

    def goes_on() -> bool:
        return not best.is_optimal and time.monotonic() < deadline

    if not goes_on():
        return
    if streets > WHOLE_STREETS:
        price_regions(best, prices, deadline, random)
        for _ in range(NO_LIMIT if has_clock else 1 + SWEPT_STREETS // (2 * streets)):
            if not goes_on():
                break
            improve_districts(best, deadline, random)
        return

    program = tighten_bound(best, ROUNDS, deadline)
    cuts = program.cuts
    if goes_on() and streets >= SWEPT_FROM:
        improve_regions(best, SWEPT_STREETS // streets, deadline, random)
    dive(best, program, random)
    size, most = streets, BRANCHED_UP_TO
    if problem.is_disconnected:
        size, most = streets * DISCONNECTED_WORK, DISCONNECTED_BRANCHED_UP_TO
    if goes_on() and (has_clock or streets <= most):
        branch(best, cuts, NO_LIMIT if has_clock else BRANCHED_STREETS // size, deadline)


def tighten_bound(best: Incumbent, rounds: int, deadline: float) -> Program:
    """Raise the bound by rounds of cuts, and offer the route that follows from the last."""
    program = _new_program(best, deadline)
    for bound in program.rounds(rounds):
        best.raise_bound(bound)
        if best.is_optimal:
            break
    _offer_rounded(best, program)
    return program


def dive(best: Incumbent, program: Program, random: np.random.Generator) -> None:
    """Force extras on the edges in most use, a few at a time, and offer the routes on the way.

    That brings new cuts to light. Afterwards the program gives no lower bound.
    """
    for step in range(1, DIVE_STEPS + 1):
        spare = program.values[:FLIP].sum(axis=0) - program.forced
        edges = np.flatnonzero(spare > LEAST_VIOLATION)
        if best.is_optimal or not best.could_improve(program.bound) or not len(edges):
            return
        order = np.argsort(DIVE_NOISE * random.random(len(edges)) - spare[edges].clip(max=1))
        program.force_extras(edges[order[: 1 + int(FORCED_SHARE * len(edges))]])
        if not list(program.rounds(ROUNDS_TO_A_STEP)):
            return
        if step % STEPS_TO_A_ROUTE == 0 or program.is_whole:
            _offer_rounded(best, program)


def branch(best: Incumbent, cuts: csr_matrix, nodes: int, deadline: float) -> None:
    """Branch and bound, and repeat that with new cuts while its solution is disconnected."""
    program = _new_program(best, deadline)
    program.add_cuts(cuts)
    while nodes > 0:
        used = program.branch(best.counts, nodes, best.close_enough)
        best.raise_bound(program.bound)
        best.offer(program.counts)
        if best.is_optimal or used is None or not program.add_violated_cuts():
            return
        nodes -= ROOT_NODES + used


def _new_program(best: Incumbent, deadline: float) -> Program:
    return Program(best.problem, column_prices(best.problem), best.typical_weight, deadline)


def _offer_rounded(best: Incumbent, program: Program) -> None:
    if best.could_improve(program.bound):
        guide = program.counts
        best.offer(guide if program.is_whole else with_even_degrees(best.problem, guide))


def improve_regions(
    best: Incumbent, sweeps: int, deadline: float, random: np.random.Generator
) -> None:
    """Solve each region anew, while the route outside it stays as it is."""
    most = int(best.problem.is_real.sum()) * 2 // 3
    layouts = [_layouts(best.problem, min(size, most), random) for size in REGION_SIZES]
    idle = 0
    for layout in islice(cycle(layouts), sweeps):
        before = best.weight
        for region in _subproblems(best, next(layout), deadline):
            dive(region, tighten_bound(region, REGION_ROUNDS, deadline), random)
        idle = 0 if best.weight < before else idle + 1
        if idle == MOST_IDLE_SWEEPS or best.is_optimal:
            return


def improve_districts(best: Incumbent, deadline: float, random: np.random.Generator) -> None:
    """Improve a large route district by district, since cutting a region out reads the whole."""
    layout = next(_layouts(best.problem, DISTRICT_SIZE, random))
    with meter("postman: shortening the route", int(layout.max()) + 1, "districts") as advance:
        for district in _subproblems(best, layout, deadline):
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
            for inside in _region_masks(layout, deadline):
                prices.raise_within(inside, typical, deadline)
                advance(1)
    best.raise_bound(prices.bound)
    best.offer(prices.counts)


def _subproblems(best: Incumbent, layout: np.ndarray, deadline: float) -> Iterator[Incumbent]:
    """Yield the route in each region as a problem of its own, and keep what the caller gains.

    What hangs together outside is one vertex, and each step across the border is a link.
    """
    problem = best.problem
    ends = np.stack([problem.tail, problem.head])
    for inside in _region_masks(layout, deadline):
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
    streets = problem.graph.only(problem.is_real)
    on_street = streets.degrees() > 0
    vertices = max(2, size * streets.vertices // streets.edges)
    return (np.where(on_street, layout, -1) for layout in partitions(streets, vertices, random))


def _region_masks(layout: np.ndarray, deadline: float) -> Iterator[np.ndarray]:
    """Yield each region as a mask of the vertices, until the time is up."""
    for number in range(layout.max() + 1):
        if time.monotonic() < deadline:
            yield layout == number
