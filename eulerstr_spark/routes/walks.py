"""From how often each edge is walked to the steps of each route, in order."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.rng import permutation, seeded_rng
from eulerstr_spark.routes.problem import BACKWARD, FORWARD, LINK, Problem
from eulerstr_spark.routes.turns import paired


class RouteSteps(NamedTuple):
    edge: np.ndarray
    reversed: np.ndarray
    starts: np.ndarray
    """The first step of each route."""
    u_turns: int


def walks_of(
    problem: Problem, counts: np.ndarray, directed: bool, first: int | None, seed: int | None = None
) -> RouteSteps:
    """Links and hubs are left out. The route through the vertex ``first`` leads."""
    way, edge = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), max(problem.edges, 1))
    if seed is not None:
        order = permutation(len(edge), seeded_rng(seed))
        way, edge = way[order], edge[order]
    listed = np.stack([problem.tail, problem.head])
    ends = np.column_stack([listed[way, edge], listed[1 - way, edge]]).ravel()
    # No U-turn is made on a loop or a link, so each of their halves is a street to itself.
    is_street = ((problem.tail != problem.head) & (problem.role < LINK))[edge].repeat(2)
    street = np.where(is_street, _streets(problem, directed)[edge].repeat(2), ~np.arange(len(ends)))
    is_fixed = (problem.cost[FORWARD] != problem.cost[BACKWARD])[edge]
    circuits = paired(ends, street, is_fixed)

    # A route begins at its link. One that may begin anywhere saves a U-turn by beginning there.
    leaving = np.flatnonzero(~circuits.arrives)
    at_u_turn = street[leaving] == street[circuits.mate[leaving]]
    preference = np.lexsort((edge, ~at_u_turn, problem.role[edge] != LINK))
    openers = preference[np.unique(circuits.label[preference], return_index=True)[1]]
    component = problem.graph.components()
    of_opener = component[ends[2 * openers]]
    is_first = of_opener == (-1 if first is None else component[first])
    openers = openers[np.lexsort((of_opener, ~is_first))]

    halves = _follow(circuits.mate, leaving[openers])
    halves = halves[problem.role[edge[halves >> 1]] < LINK]
    steps = halves >> 1
    goes_on = np.diff(circuits.label[steps], prepend=-1) == 0
    u_turns = goes_on[1:] & (street[halves[1:]] == street[halves[:-1] ^ 1])
    is_reversed = (way[steps] ^ (halves & 1)) == BACKWARD
    is_reversed &= is_fixed[steps] | is_street[halves]  # either way round a loop is as listed
    return RouteSteps(edge[steps], is_reversed, np.flatnonzero(~goes_on), int(u_turns.sum()))


def _streets(problem: Problem, directed: bool) -> np.ndarray:
    """A number for each edge's street. A directed graph lists a two-way street as two edges."""
    if not directed:
        return np.arange(problem.edges)
    low, high = np.minimum(problem.tail, problem.head), np.maximum(problem.tail, problem.head)
    return low.astype(np.int64) * problem.vertices + high


@kernel
def _follow(mate: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """The leaving halves of the circuits that begin with these, one circuit after another."""
    halves, count = np.empty(len(mate) // 2, np.int64), 0
    for first in firsts:
        half = first
        while True:
            halves[count], half = half, mate[half ^ 1]
            count += 1
            if half == first:
                break
    return halves
