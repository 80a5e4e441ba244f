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
from eulerstr_spark.routes.solvers.graph import Answer, grouped
from eulerstr_spark.routes.solvers.problem import AT_HUB, BACKWARD, FORWARD, LINK, REQUIRED, Problem

FLOW_MODULE = "ortools.graph.python.min_cost_flow"


def solve(problem: Problem, directed: bool, time_limit: float | None) -> Answer:
    """Solve every component. The answer names the method of the hardest one."""
    counts = np.zeros((2, problem.edges), np.int64)
    method, excess = "flow" if directed else "matching", 0.0
    for edges, answer in _answers(problem, directed, time_limit) if problem.edges else ():
        counts[:, edges], method, excess = answer.counts, answer.method, excess + answer.excess
    return Answer(counts, method, excess)


def _answers(
    problem: Problem, directed: bool, time_limit: float | None
) -> Iterator[tuple[np.ndarray, Answer]]:
    """Yield each solver's edges and answer. A solver is imported only if it is needed."""
    component = problem.graph.components()[problem.tail]

    def throughout(holds: np.ndarray) -> np.ndarray:
        return np.bincount(component, ~holds)[component] == 0

    in_one_piece = _pieces(problem, component) == 1
    is_even = (problem.cost[FORWARD] == problem.cost[BACKWARD]) | (problem.role >= LINK)
    has_choice = problem.repeatable.all(axis=0) & (problem.role == REQUIRED)
    matched = in_one_piece & throughout(is_even) & (not directed)
    flowing = in_one_piece & throughout(~has_choice) & ~matched
    if flowing.any():
        require_extra("postman", "--mode postman", FLOW_MODULE)
        from eulerstr_spark.routes.solvers.directed import by_flow

        yield flowing, by_flow(problem.only(flowing))
    if matched.any():
        require_extra("postman", "--mode postman", "pymatching")
        from eulerstr_spark.routes.solvers.undirected import by_matching

        yield matched, by_matching(problem.only(matched), time_limit)
    if len(hard := np.flatnonzero(~matched & ~flowing)):
        require_extra("postman", "a route with these rules", FLOW_MODULE, "highspy")
        from eulerstr_spark.routes.solvers.search import by_search

        parts = grouped(hard, component[hard])
        answers = by_search([problem.only(part).compacted() for part in parts], time_limit)
        yield from zip(parts, answers, strict=True)


def _pieces(problem: Problem, component: np.ndarray) -> np.ndarray:
    """Return, for each edge, in how many pieces the required edges of its component lie.

    A link to a hub is no piece: balancing it takes the route to a required street anyway.
    """
    has_hub = np.bincount(component, problem.role == AT_HUB)[component] > 0
    counted = problem.required & ~(has_hub & (problem.role == LINK))
    piece = problem.graph.only(counted).components()[problem.tail[counted]]
    firsts = np.unique(piece, return_index=True)[1]
    return np.bincount(component[counted][firsts], minlength=component.max() + 1)[component]
