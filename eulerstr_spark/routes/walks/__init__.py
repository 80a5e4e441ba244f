"""Put the steps of each route in order, given how often each edge is walked.

Start with ``order_steps``, which has ``turns`` pair the arrivals and departures at each junction.
``restrictions`` then makes a route legal, and ``outings`` cuts it into closed routes from one
``home``, which ``search`` shortens by ``annealing``. These work on the graph of ``moves``.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.rng import permutation, seeded_rng
from eulerstr_spark.routes.solvers.problem import BACKWARD, CLOSED, FORWARD, LINK, REQUIRED, Problem
from eulerstr_spark.routes.walks.moves import BEGIN, FINISH, Moves
from eulerstr_spark.routes.walks.turns import NO_STREET, Halves, pair_steps


class RouteSteps(NamedTuple):
    arcs: np.ndarray
    """For each step: twice its edge, plus 1 if it is walked against its listing."""
    starts: np.ndarray
    """The first step of each route."""

    @classmethod
    def of(cls, routes: list[np.ndarray]) -> "RouteSteps":
        return cls(np.concatenate(routes), np.cumsum([0, *map(len, routes[:-1])]))

    def routes(self) -> list[np.ndarray]:
        return np.split(self.arcs, self.starts[1:])

    def u_turns(self, halves: Halves) -> int:
        leaving, arriving = halves.street[self.arcs[1:]], halves.street[self.arcs[:-1] ^ 1]
        is_u_turn = (leaving == arriving) & (leaving != NO_STREET)
        is_u_turn[self.starts[1:] - 1] = False
        return int(is_u_turn.sum())


def order_steps(
    problem: Problem,
    counts: np.ndarray,
    arcs: np.ndarray,
    halves: Halves,
    first: int | None,
    seed: int | None,
) -> RouteSteps:
    """Order the counted steps into routes, without links and hubs. Each link begins a new one.

    ``arcs`` has the input's arc for each of the problem's streets, and ``halves`` describes the
    input's edges. The route through the vertex ``first`` leads.
    """
    way, edge = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), max(problem.edges, 1))
    if seed is not None:
        order = permutation(len(edge), seeded_rng(seed))
        way, edge = way[order], edge[order]
    listed = np.stack([problem.tail, problem.head])
    ends = np.column_stack([listed[way, edge], listed[1 - way, edge]]).ravel()
    is_real = problem.is_real[edge].repeat(2)
    of_half = (arcs.take(edge, mode="clip") ^ way).repeat(2) ^ np.tile([0, 1], len(edge))
    # No U-turn is made on a loop or a link, so each of their halves is a street to itself.
    is_street = is_real & (halves.street[of_half] != NO_STREET)
    street = np.where(is_street, halves.street[of_half], ~np.arange(len(ends)))
    bearing = np.where(is_real, halves.bearing[of_half], np.nan)
    is_fixed = (problem.cost[FORWARD] != problem.cost[BACKWARD])[edge]
    circuits = pair_steps(ends, Halves(street, bearing), is_fixed)

    # A route begins at its link. One that may begin anywhere saves a U-turn by beginning there.
    leaving = np.flatnonzero(~circuits.arrives)
    at_u_turn = street[leaving] == street[circuits.mate[leaving]]
    preference = np.lexsort((edge, ~at_u_turn, problem.role[edge] != LINK))
    openers = preference[np.unique(circuits.label[preference], return_index=True)[1]]
    component = problem.graph.components()
    of_opener = component[ends[2 * openers]]
    is_first = of_opener == (-1 if first is None else component[first])
    openers = openers[np.lexsort((of_opener, ~is_first))]

    taken = _follow(circuits.mate, leaving[openers])
    opens = (np.diff(circuits.label[taken >> 1], prepend=-1) != 0) | ~is_real[taken]
    route, taken = np.cumsum(opens)[is_real[taken]], taken[is_real[taken]]
    starts = np.flatnonzero(np.diff(route, prepend=-1))
    # A loop is walked as listed, unless its direction makes a difference.
    has_direction = is_fixed[taken >> 1] | is_street[taken] | ~np.isnan(bearing[taken])
    return RouteSteps(np.where(has_direction, of_half[taken], of_half[taken] & ~1), starts)


def order_moves(
    streets: Problem, moves: Moves, paths: list[np.ndarray], halves: Halves, seed: int | None
) -> RouteSteps:
    """Choose the turns on paths from the source to the sink, whose moves may come in any order.

    Each path keeps its ends and its length. It stays legal, since its steps meet only at states.
    """
    made = np.concatenate(paths)
    offset = np.repeat(np.arange(len(paths)), list(map(len, paths))) * len(moves.vertex)
    is_step = moves.arc[made] >= 0
    steps, arcs = made[is_step], moves.arc[made[is_step]]
    tail, head = (offset[is_step] + end[steps] for end in (moves.tail, moves.head))
    may_turn_round = moves.is_plain[moves.tail[steps]] & moves.is_plain[moves.head[steps]]
    back = np.where(may_turn_round, streets.cost[~arcs & 1, arcs >> 1], CLOSED)
    roles = np.full(len(steps), REQUIRED, np.int8)
    problem = Problem(0, tail, head, np.stack([moves.cost[steps], back]), roles)
    stops = (offset + moves.tail[made])[moves.arc[made] == FINISH]
    starts = (offset + moves.head[made])[moves.arc[made] == BEGIN]
    problem = problem.with_free_edges(stops, starts, LINK).compacted()
    once = problem.once_each(np.ones(problem.edges, bool), lean=1)
    return order_steps(problem, once, arcs, halves, None, seed)


@kernel
def _follow(mate: np.ndarray, firsts: np.ndarray) -> np.ndarray:
    """List the leaving halves of the circuits that begin with these, one circuit after another."""
    halves, count = np.empty(len(mate) // 2, np.int64), 0
    for first in firsts:
        half = first
        while True:
            halves[count], half = half, mate[half ^ 1]
            count += 1
            if half == first:
                break
    return halves
