"""Make a shortest route obey turn restrictions, and keep it short.

1. ``best_chain`` decides whether a legal route exists, and through which strong components of the
   moves it must go.
2. ``with_detours`` follows the route there, with a shortest detour at each banned turn.
3. ``DetourRegions`` solves the surroundings of each detour anew.
"""

import time
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from eulerstr_spark.routes.solvers.problem import Problem
from eulerstr_spark.routes.walks.moves import (
    BEGIN,
    FINISH,
    NOTHING,
    RESTART,
    Ends,
    Moves,
    first_visits,
)
from eulerstr_spark.routes.walks.turns import U_TURN, Halves, turn_costs

REGION_VERTICES = (20, 40, 70)  # in each sweep over the detours that remain
MOST_LATER_VERTICES = 6000  # in all regions after the first sweep
MOST_NODES, MOST_ROUNDS = 50, 12
U_TURN_SHARE = 1e-3  # of the mean street's cost; enough to settle ties
RESTART_SHARE = 1e-5
TOLERANCE = 1e-9


def with_detours(
    moves: Moves, arcs: np.ndarray, tails: np.ndarray, is_required: np.ndarray, ends: Ends
) -> tuple[Moves, np.ndarray, np.ndarray]:
    """Cover the required edges legally, as far as possible in the order of a route's arcs.

    ``tails`` has the vertex that each arc leaves. Returns the moves with a source and a sink at the
    route's ends, the path, and the required edges that no legal route can cover beside the others.
    If there are any of those, the path is empty.
    """
    if ends.may_restart:
        restart = RESTART_SHARE * (moves.cost.mean() or 1)
        ended = moves.with_ends(np.array([ends.start]), moves.vertex, restart)
        services, is_usable = first_visits(arcs, is_required), ended.reached_from(ended.source)
        return ended, ended.follow_arcs(services, is_usable)[0], arcs[:0]
    component = moves.graph.components()
    starts = stops = np.unique(moves.vertex[component == component[tails[0]]])
    price = None
    if ends.start is not None:
        starts = np.array([ends.start])
    elif ends.is_closed:
        starts, price = _possible_starts(moves, starts, tails[is_required[arcs >> 1]])
    if ends.is_closed or ends.end is not None:
        stops = starts if ends.is_closed else np.array([ends.end])
    ended = moves.with_ends(starts, stops)
    chain = best_chain(ended, is_required, price)
    if chain is None:
        return ended, arcs[:0], np.flatnonzero(is_required)
    stage, first_stage = chain.stage[: len(moves.arc)], np.full(len(is_required), np.inf)
    np.minimum.at(first_stage, moves.arc >> 1, stage)
    if len(missed := np.flatnonzero(is_required & (first_stage == np.inf))):
        return ended, arcs[:0], missed

    if price is not None:
        ended = moves.with_ends(np.array([chain.start]), np.array([chain.start]))
        arcs = np.roll(arcs, -int((tails == chain.start).argmax()))
    services = first_visits(arcs, is_required)
    services = services[np.argsort(first_stage[services >> 1], kind="stable")]
    is_usable = np.zeros(len(ended.arc), bool)
    is_usable[: len(stage)] = stage == first_stage[moves.arc >> 1]
    path = ended.follow_arcs(services, is_usable)[0]
    if price is not None:  # To begin at a restricted junction may save a detour there.
        starts = np.union1d(moves.vertex[~moves.is_plain], [chain.start])
        last, ended = ended.tail[path[-1]], moves.with_ends(starts, starts)
        path[0] = np.flatnonzero((ended.arc == BEGIN) & (ended.head == chain.start))[0]
        path[-1] = np.flatnonzero((ended.arc == FINISH) & (ended.tail == last))[0]
    return ended, path, missed


def _possible_starts(
    moves: Moves, vertices: np.ndarray, visited: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """List the vertices where a closed route might begin, and give every vertex a price.

    Best is one that the route visits anyway. Next, it should have no restriction, so that the last
    step can legally be followed by the first. One such stands for all of its strong component.
    """
    price = 0.5 + 0.25 * ~moves.is_plain
    price[visited] -= 0.5
    plain = np.concatenate([visited, vertices])
    plain = plain[moves.is_plain[plain]]
    firsts = np.unique(moves.graph.components(strong=True)[plain], return_index=True)[1]
    return np.append(plain[firsts], vertices[~moves.is_plain[vertices]]), price


class Chain(NamedTuple):
    start: int
    stage: np.ndarray
    """For each move, its place along the chain. It is infinite for a move that is off the chain."""


def best_chain(moves: Moves, is_required: np.ndarray, price: np.ndarray | None) -> Chain | None:
    """Find the chain from the source to the sink that covers most required edges, if there is any.

    A route can make every move inside each strong component of its chain. An edge has moves in
    several, so this is a covering problem. It is small, since nearly all of a map lies in one.

    With ``price``, the route must end where it begins, and begins at the cheapest vertex that
    will do. Prices are below 1.
    """
    is_kept = moves.arc != RESTART
    component = moves.graph.only(is_kept).components(strong=True)
    tail, head, components = component[moves.tail], component[moves.head], component.max() + 1
    links, edge = np.flatnonzero(is_kept & (tail != head)), moves.arc >> 1
    wanted = np.flatnonzero(is_required)
    # The variables say which links are taken, which components entered, and which edges missed.
    taken, entered, missed = np.split(
        np.arange(len(links) + components + len(wanted)), [len(links), len(links) + components]
    )
    cost = np.zeros(missed[-1] + 1)
    cost[missed] = 1

    def sums(rows: np.ndarray, variables: np.ndarray, height: int) -> csr_matrix:
        return csr_matrix((np.ones(len(rows)), (rows, variables)), shape=(height, len(cost))).sign()

    is_entered, constraints = sums(np.arange(components), entered, components), []
    for end, state in ((head, moves.source), (tail, moves.sink)):
        is_end = np.arange(components) == component[state]
        rows = is_entered - sums(end[links], taken, components)
        constraints.append(LinearConstraint(rows, is_end, is_end))
    if price is not None:
        begins, finishes = moves.arc[links] == BEGIN, moves.arc[links] == FINISH
        starts, ends = moves.head[links[begins]], moves.vertex[moves.tail[links[finishes]]]
        rows = sums(starts, taken[begins], len(price)) - sums(ends, taken[finishes], len(price))
        constraints.append(LinearConstraint(rows, 0, 0))
        cost[taken[begins]] = price[starts]
    variable, serves = entered[tail], np.isin(edge, wanted)
    variable[links] = taken
    covering = sums(
        np.append(edge[serves], wanted), np.append(variable[serves], missed), len(is_required)
    )
    constraints.append(LinearConstraint(covering[wanted], 1))
    found = milp(
        cost, integrality=1, bounds=(0, 1), constraints=constraints, options={"mip_rel_gap": 0}
    )
    if found.x is None:
        return None

    chosen = links[found.x[taken] > 0.5]
    onward = dict(zip(tail[chosen], chosen, strict=True))
    of_component, stage = np.full(components, np.inf), np.full(len(tail), np.inf)
    here = component[moves.source]
    for place in range(len(chosen)):
        of_component[here], stage[onward[here]] = 2 * place, 2 * place + 1
        here = head[onward[here]]
    start = moves.head[onward[component[moves.source]]]
    return Chain(int(start), np.where(tail == head, of_component[tail], stage))


class DetourRegions:
    """Holds how often a legal route makes each move, and lowers its weight by integer programming.

    The route outside a region stays as it is. Inside, it may change the directions in which it
    covers the streets and what it repeats, and that usually makes the detour needless. So may a new
    start, if the moves have several.
    """

    def __init__(
        self,
        streets: Problem,
        moves: Moves,
        halves: Halves,
        is_required: np.ndarray,
        path: np.ndarray,
        ends: Ends,
    ) -> None:
        self._streets, self._moves, self._is_required = streets, moves, is_required
        self._ends = ends
        self.counts = np.bincount(path, minlength=len(moves.arc))
        self.counts[-1] += 1  # The move from the sink to the source closes the route.
        self._edge = np.where(moves.arc >= 0, moves.arc >> 1, NOTHING)
        self._serves = (self._edge != NOTHING) & is_required[self._edge]
        # A route must leave a vertex at least once for every two ends of required edges there.
        self._departures = np.ceil(streets.graph.only(is_required).degrees() / 2)
        self._objective = moves.cost / (moves.cost[path].mean() or 1)
        turns = np.flatnonzero((moves.last_arc[moves.tail] != NOTHING) & (moves.arc >= 0))
        costs = turn_costs(halves, moves.last_arc[moves.tail[turns]] ^ 1, moves.arc[turns])
        self._objective[turns] += U_TURN_SHARE * costs / U_TURN
        if ends.is_closed:  # Other things being equal, it should be legal lap after lap.
            self._objective[(moves.arc == BEGIN) & ~moves.is_plain[moves.head]] += 4 * U_TURN_SHARE

    @property
    def weight(self) -> float:
        return float((self.counts * self._moves.cost)[self._edge != NOTHING].sum())

    def improve(self, unrestricted: np.ndarray, deadline: float) -> None:
        """Solve the regions in which the route weighs more than these arcs do."""
        streets, is_step = self._streets, self._edge != NOTHING
        edges = unrestricted >> 1
        before = np.bincount(edges, streets.cost[unrestricted & 1, edges], streets.edges)

        def excess() -> np.ndarray:
            weights = (self.counts * self._moves.cost)[is_step]
            return np.bincount(self._edge[is_step], weights, streets.edges) - before

        neighbours = streets.graph.matrix(np.ones(streets.edges))
        noise, work = TOLERANCE * before.mean(), MOST_LATER_VERTICES
        for sweep, size in enumerate(REGION_VERTICES):
            is_done, extra = np.zeros(streets.vertices, bool), excess()
            for vertex in streets.tail[extra > noise]:
                if extra.sum() <= noise or work <= 0 or time.monotonic() >= deadline:
                    return
                if is_done[vertex]:
                    continue
                region = breadth_first_order(neighbours, vertex, False, False)[:size]
                is_done[region[: size // 3]] = True
                is_inside = np.bincount(region, minlength=streets.vertices) > 0
                if extra[is_inside[streets.tail] & is_inside[streets.head]].sum() > noise:
                    self._solve(is_inside)
                    extra, work = excess(), work - len(region) * (sweep > 0)

    def _solve(self, is_inside: np.ndarray) -> None:
        """Take the lightest counts for the moves among these vertices, if they are found."""
        moves = self._moves
        is_state_inside = np.append(is_inside, True)[moves.vertex]  # The source and sink are too.
        is_free = is_state_inside[moves.tail] & is_state_inside[moves.head]
        is_free |= (moves.arc < 0) & (self.counts > 0)
        is_free[-1] = self._ends.may_restart
        free, fixed = np.flatnonzero(is_free), np.where(is_free, 0, self.counts)
        fixed[-1] = 1
        constraints = self._rules(free, fixed)
        for _ in range(MOST_ROUNDS):
            options = {"node_limit": MOST_NODES, "mip_rel_gap": 1e-6}
            found = milp(
                self._objective[free], integrality=1, constraints=constraints, options=options
            )
            if found.x is None:
                return
            counts = fixed.copy()
            counts[free] += np.rint(found.x).astype(np.int64)
            component = moves.graph.only(counts > 0).components()
            is_stray = (counts > 0) & (component[moves.tail] != component[moves.source])
            is_missed = self._is_required.copy()
            is_missed[self._edge[self._serves & (counts > 0) & ~is_stray]] = False
            if not is_missed.any():
                counts[is_stray] = 0
                if (counts - self.counts) @ moves.cost <= TOLERANCE * moves.cost[free].mean():
                    self.counts = counts
                return
            needed = np.flatnonzero(is_stray & self._serves & is_missed[self._edge])
            strays, firsts = np.unique(component[moves.tail[needed]], return_index=True)
            for own, move in zip([*strays, strays], [*needed[firsts], needed[0]], strict=True):
                constraints.append(self._cut(free, np.isin(component, own), self._edge[move]))

    def _rules(self, free: np.ndarray, fixed: np.ndarray) -> list[LinearConstraint]:
        """Require that each state is left as often as entered, and each required edge covered."""
        moves, states = self._moves, len(self._moves.vertex)

        def sums(key: np.ndarray, size: int) -> tuple[csr_matrix, np.ndarray]:
            """Return the rows that add up the free counts by a key, and the sums of the fixed."""
            key = key % (size + 1)  # NOTHING gets a row of its own, which is dropped.
            entries = np.ones(len(free)), (key[free], np.arange(len(free)))
            rows = csr_matrix(entries, shape=(size + 1, len(free)))
            return rows[:size], np.bincount(key, fixed, size + 1)[:size]

        (leaving, left), (entering, entered) = sums(moves.tail, states), sums(moves.head, states)
        used = np.union1d(moves.tail[free], moves.head[free])
        balance = (entered - left)[used]
        constraints = [LinearConstraint((leaving - entering)[used], balance, balance)]
        if self._ends.is_closed:  # It finishes at the vertex where it begins.
            begun, finished = (
                sums(np.where(moves.arc == kind, moves.vertex[end], NOTHING), states)[0]
                for kind, end in ((BEGIN, moves.head), (FINISH, moves.tail))
            )
            rows = begun - finished
            constraints.append(LinearConstraint(rows[rows.getnnz(axis=1) > 0], 0, 0))
        for key, least in (
            (self._edge, self._is_required),
            (moves.vertex[moves.tail], self._departures),
        ):
            rows, given = sums(key, len(least))
            if (is_short := given < least).any():
                constraints.append(LinearConstraint(rows[is_short], (least - given)[is_short]))
        return constraints

    def _cut(self, free: np.ndarray, is_apart: np.ndarray, edge: int) -> LinearConstraint:
        """Require that the route enters these states, unless it covers the edge elsewhere."""
        moves = self._moves
        counts = ~is_apart[moves.tail] & (is_apart[moves.head] | (self._edge == edge))
        return LinearConstraint(counts[free], 1)
