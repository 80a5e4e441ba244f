"""The NP-hard routes: one-way among two-way streets, costs by direction, or required pieces.

A flow gives a first route and a first lower bound. Every later step may be cut short, and all are
counted in rounds, sweeps and nodes. So without a time limit, the clock plays no part.
"""

import math
import time
from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.progress import log
from eulerstr_spark.routes.graph import Answer
from eulerstr_spark.routes.problem import LINK, SPINE, Problem
from eulerstr_spark.routes.search.incumbent import Incumbent
from eulerstr_spark.routes.search.neighbourhoods import (
    improve_districts,
    improve_regions,
    price_regions,
)
from eulerstr_spark.routes.search.pricing import Prices
from eulerstr_spark.routes.search.solving import branch, cut, dive

METHOD = "integer programming"

# The default limits. Work is counted in streets: those of all sweeps, and those of all nodes.
WHOLE_STREETS = 6000  # One linear program takes at most this many, in nearly quadratic time.
ROUNDS = 40
SWEPT_STREETS = 70_000
SWEPT_FROM = 60  # Below this, branching is quicker.
BRANCHED_STREETS = 1_000_000
BRANCHED_UP_TO, PIECES_BRANCHED_UP_TO = 1000, 700  # Beyond these, one node may take minutes.
IN_PIECES = 2  # A node takes this many times the work if there are pieces to join.
ENDLESS = 2**30


def by_search(problems: list[Problem], time_limit: float | None) -> Iterator[Answer]:
    """Solve each problem, which is one component. They share the time by their sizes."""
    log.info("postman: looking for the shortest route")
    end, edges = time.monotonic() + (time_limit or math.inf), sum(one.edges for one in problems)
    for problem in problems:
        now = time.monotonic()
        best = _search(problem, now + (end - now) * problem.edges / edges)
        edges -= problem.edges
        yield Answer(best.counts, METHOD, 0.0 if best.is_optimal else best.weight - best.bound)


def _search(problem: Problem, deadline: float) -> Incumbent:
    best, prices, random = Incumbent(problem), Prices(problem), np.random.default_rng(0)
    best.offer(prices.counts)
    if best.weight == math.inf:
        best.offer(problem.once_each(problem.role == SPINE))
    best.raise_bound(prices.bound)
    streets, has_clock = int((problem.role < LINK).sum()), deadline < math.inf

    def goes_on() -> bool:
        return not best.is_optimal and time.monotonic() < deadline

    if not goes_on():
        return best
    if streets > WHOLE_STREETS:
        price_regions(best, prices, deadline, random)
        for _ in range(ENDLESS if has_clock else 1 + SWEPT_STREETS // (2 * streets)):
            if not goes_on():
                break
            improve_districts(best, deadline, random)
        return best

    program = cut(best, ROUNDS, deadline)
    cuts = program.cuts
    if goes_on() and streets >= SWEPT_FROM:
        improve_regions(best, SWEPT_STREETS // streets, deadline, random)
    dive(best, program, random)
    size, most = streets, BRANCHED_UP_TO
    if problem.is_in_pieces:
        size, most = streets * IN_PIECES, PIECES_BRANCHED_UP_TO
    if goes_on() and (has_clock or streets <= most):
        branch(best, cuts, ENDLESS if has_clock else BRANCHED_STREETS // size, deadline)
    return best
