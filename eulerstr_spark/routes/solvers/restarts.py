"""``--restart``: an open route whose link may be taken any number of times, once for each walk."""

from dataclasses import replace

import numpy as np

from eulerstr_spark.routes.solvers import solve
from eulerstr_spark.routes.solvers.graph import common_unit
from eulerstr_spark.routes.solvers.problem import FORWARD, OPTIONAL, REQUIRED, Problem, Solution

FINEST_SHARE = 1e-7  # of the heaviest edge; it stands in for the unit of weights that have none


def solve_with_restarts(problem: Problem, directed: bool, time_limit: float | None) -> Solution:
    """Find the walks with the least total, and of those the fewest. The last edge is the link.

    The link becomes a street, which costs so little that all its uses weigh less than one unit.
    That leaves one postman problem. If it is directed and every edge is required, it takes one flow
    of least cost (Edmonds and Johnson, 1973).
    """
    weights, most_walks = problem.arcs.weight, int(problem.required.sum())
    unit = common_unit(weights) or FINEST_SHARE * weights.max() or 1.0
    cost, role = problem.cost.copy(), np.where(problem.required, REQUIRED, OPTIONAL)
    cost[FORWARD, -1] = unit / 10 ** len(str(most_walks))
    counts, method, excess = solve(replace(problem, cost=cost, role=role), directed, time_limit)
    # A walk that ends at the start can go on as another.
    from_start = (problem.tail == problem.head[-1]) & (problem.head == problem.tail[-1])
    needless = min(counts[FORWARD, from_start].sum(), counts[FORWARD, -1] - 1)
    counts[FORWARD, np.append(np.flatnonzero(from_start), -1)] -= needless
    return Solution(counts, method, excess and excess + most_walks * cost[FORWARD, -1])
