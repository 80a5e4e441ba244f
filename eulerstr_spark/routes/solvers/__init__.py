"""Find how often a shortest route walks each edge in each direction.

A solver is a function from a ``Problem`` to a ``Solution``, which ``problem`` defines. Each
component goes to the first of these that fits it:

    Required edges  Directions                           Module      Method
    connected       every edge two-way, with one weight  undirected  matching, which is exact
    connected       every required edge one-way          directed    flow, which is exact
    any             any                                  search      integer programming

A start or an end that lies apart from the required edges makes them disconnected. To add a solver,
write its module, and give it a mask of edges and a branch in ``_solve_by_method``.
"""

from collections.abc import Iterator

import numpy as np

from eulerstr_spark.core.errors import require_extra
from eulerstr_spark.routes.solvers.graph import grouped
from eulerstr_spark.routes.solvers.problem import (
    AT_HUB,
    BACKWARD,
    FORWARD,
    LINK,
    REQUIRED,
    Problem,
    Solution,
)

FLOW_MODULE = "ortools.graph.python.min_cost_flow"


def solve(problem: Problem, directed: bool, time_limit: float | None) -> Solution:
    """Solve every component. The solution names the method of the hardest one."""
    counts = np.zeros((2, problem.edges), np.int64)
    method, excess = "flow" if directed else "matching", 0.0
    for edges, found in _solve_by_method(problem, directed, time_limit) if problem.edges else ():
        counts[:, edges], method, excess = found.counts, found.method, excess + found.excess
    return Solution(counts, method, excess)


def _solve_by_method(
    problem: Problem, directed: bool, time_limit: float | None
) -> Iterator[tuple[np.ndarray, Solution]]:
    """Yield each solver's edges and solution. A solver is imported only if it is needed."""
    component = problem.graph.components()[problem.tail]

    def throughout(holds: np.ndarray) -> np.ndarray:
        return np.bincount(component, ~holds)[component] == 0

    is_connected = _count_required_components(problem, component) == 1
    is_symmetric = (problem.cost[FORWARD] == problem.cost[BACKWARD]) | ~problem.is_real
    has_choice = problem.repeatable.all(axis=0) & (problem.role == REQUIRED)
    matched = is_connected & throughout(is_symmetric) & (not directed)
    flowing = is_connected & throughout(~has_choice) & ~matched
    if flowing.any():
        require_extra("postman", "--mode postman", FLOW_MODULE)
        from eulerstr_spark.routes.solvers.directed import solve_by_flow

        yield flowing, solve_by_flow(problem.only(flowing))
    if matched.any():
        require_extra("postman", "--mode postman", "pymatching")
        from eulerstr_spark.routes.solvers.undirected import solve_by_matching

        yield matched, solve_by_matching(problem.only(matched), time_limit)
    if len(hard := np.flatnonzero(~matched & ~flowing)):
        require_extra("postman", "a route with these rules", FLOW_MODULE, "highspy")
        from eulerstr_spark.routes.solvers.search import solve_by_search

        parts = grouped(hard, component[hard])
        solutions = solve_by_search([problem.only(part).compacted() for part in parts], time_limit)
        yield from zip(parts, solutions, strict=True)


def _count_required_components(problem: Problem, component: np.ndarray) -> np.ndarray:
    """Count, for each edge, the components that the required edges of its own component form.

    A link to a hub does not count, since balancing it takes the route to a required street anyway.
    """
    has_hub = np.bincount(component, problem.role == AT_HUB)[component] > 0
    counted = problem.required & ~(has_hub & (problem.role == LINK))
    required_component = problem.graph.only(counted).components()[problem.tail[counted]]
    firsts = np.unique(required_component, return_index=True)[1]
    return np.bincount(component[counted][firsts], minlength=component.max() + 1)[component]
