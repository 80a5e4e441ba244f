"""Solve the surroundings of each detour anew, by integer programming over the legal moves.

The route outside a region stays as it is. Inside, it may change the directions in which it covers
the streets and what it repeats, and that usually makes the detour needless.
"""

import time

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

from eulerstr_spark.routes.junctions import U_TURN, Halves, turn_costs
from eulerstr_spark.routes.moves import NOTHING, Moves
from eulerstr_spark.routes.problem import Problem

REGION_VERTICES = (20, 40, 70)  # in each sweep over the detours that remain
MOST_LATER_VERTICES = 6000  # in all regions after the first sweep
MOST_NODES, MOST_ROUNDS = 50, 12
U_TURN_SHARE = 1e-3  # of the mean street's cost; enough to settle ties
ROUNDING = 1e-9


class Regions:
    """Holds how often a legal route makes each move, and lowers its weight."""

    def __init__(
        self,
        streets: Problem,
        moves: Moves,
        halves: Halves,
        is_required: np.ndarray,
        path: np.ndarray,
    ) -> None:
        self._streets, self._moves, self._is_required = streets, moves, is_required
        self.counts = np.bincount(path, minlength=len(moves.arc))
        self.counts[-1] = 1  # The move from the sink to the source closes the route.
        self._edge = np.where(moves.arc >= 0, moves.arc >> 1, NOTHING)
        self._serves = (self._edge != NOTHING) & is_required[self._edge]
        # A route must leave a vertex at least once for every two ends of required edges there.
        self._departures = np.ceil(streets.graph.only(is_required).degrees() / 2)
        self._objective = moves.cost / (moves.cost[path].mean() or 1)
        turns = np.flatnonzero((moves.last_arc[moves.tail] != NOTHING) & (moves.arc >= 0))
        costs = turn_costs(halves, moves.last_arc[moves.tail[turns]] ^ 1, moves.arc[turns])
        self._objective[turns] += U_TURN_SHARE * costs / U_TURN

    def improve(self, unrestricted: np.ndarray, deadline: float) -> None:
        """Solve the regions in which the route weighs more than these arcs do."""
        streets, is_step = self._streets, self._edge != NOTHING
        edges = unrestricted >> 1
        before = np.bincount(edges, streets.cost[unrestricted & 1, edges], streets.edges)

        def excess() -> np.ndarray:
            weights = (self.counts * self._moves.cost)[is_step]
            return np.bincount(self._edge[is_step], weights, streets.edges) - before

        neighbours = streets.graph.matrix(np.ones(streets.edges))
        noise, work = ROUNDING * before.mean(), MOST_LATER_VERTICES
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
        free = np.flatnonzero((is_state_inside[moves.tail] & is_state_inside[moves.head])[:-1])
        fixed = self.counts.copy()
        fixed[free] = 0
        constraints = self._rules(free, fixed)
        for _ in range(MOST_ROUNDS):
            options = {"node_limit": MOST_NODES, "mip_rel_gap": 1e-6}
            found = milp(
                self._objective[free], integrality=1, constraints=constraints, options=options
            )
            if found.x is None:
                return
            counts = fixed.copy()
            counts[free] = np.rint(found.x)
            component = moves.graph.only(counts > 0).components()
            is_stray = (counts > 0) & (component[moves.tail] != component[moves.source])
            is_missed = self._is_required.copy()
            is_missed[self._edge[self._serves & (counts > 0) & ~is_stray]] = False
            if not is_missed.any():
                counts[is_stray] = 0
                if (counts - self.counts) @ moves.cost <= ROUNDING * moves.cost[free].mean():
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
