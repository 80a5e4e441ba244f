"""Solve the route with free turns and no limit on its length, and then impose those rules."""

import math
import time

import numpy as np

from eulerstr_spark.core.errors import require_extra
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.progress import log
from eulerstr_spark.routes.coverage import plan_coverage, refuse_banned
from eulerstr_spark.routes.moves import Ends, Moves
from eulerstr_spark.routes.network import REMEDY, Network
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.solvers import solve
from eulerstr_spark.routes.walks import RouteSteps, reordered, walks_of

ORDERING_BYTES_PER_STEP = 200


class Planner:
    """Finds the steps. Afterwards, no legal result is shorter than ``bound``."""

    def __init__(self, network: Network, options: RouteOptions, memory_limit: int | None) -> None:
        self._network, self._options, self._memory_limit = network, options, memory_limit
        self._problem, self.rows, self._first = plan_coverage(network, options)
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._is_required = np.zeros(network.streets.edges, bool)
        self._is_required[self.rows] = network.streets.required[self.rows]
        self.halves = network.halves()

    def routes(self) -> RouteSteps:
        """Return one route for each component that has required edges."""
        if not self._network.source.restrictions:
            return self._shortest(1)
        walks, options = self._shortest(0.5), self._options
        moves, routes = self._network.moves(self.rows), walks.routes()
        for number, arcs in enumerate(routes):
            ends = Ends(is_closed=not options.open)
            if number == 0 and options.end is None:
                ends = ends._replace(start=self._first)
            elif number == 0:
                is_pinned = options.start is not None or options.start_near is not None
                start = int(self._network.streets.tails_of(arcs[0])) if is_pinned else None
                ends = Ends(start, self._network.find("--end", options.end), is_closed=False)
            routes[number], missed = self._made_legal(moves, arcs, ends)
            if len(missed):
                refuse_banned(self._network, missed)
        return RouteSteps(np.concatenate(routes), np.cumsum([0, *map(len, routes[:-1])]))

    def outings(self, max_length: float | str) -> RouteSteps:
        """Return closed routes from one start, of which none is longer than ``max_length``."""
        network, options = self._network, self._options
        if not len(self.rows):
            return self.routes()
        require_extra("postman", "--max-length", "pyvrp")
        from eulerstr_spark.routes.outings import plan_outings
        from eulerstr_spark.routes.outings.home import find_home
        from eulerstr_spark.routes.positions.units import in_weight_units

        limit = in_weight_units(max_length, network.source, network.table)
        moves = network.moves(self.rows)
        home = find_home(network, moves, self._is_required, self._first, limit)
        arcs = self._shortest(0.5).arcs
        arcs = np.roll(arcs, -int((network.streets.tails_of(arcs) == home.vertex).argmax()))
        if network.source.restrictions:  # Outings may exist even where no single route does.
            arcs, _ = self._made_legal(moves, arcs, Ends(home.vertex))
        paths = plan_outings(home, arcs, self._deadline)
        self._require_room(sum(map(len, paths)))
        if len(paths) > 1:
            self.method = "local search"
        return reordered(network.streets, home.moves, paths, self.halves, options.seed)

    def _shortest(self, share_of_time: float) -> RouteSteps:
        """Return the shortest routes with every turn allowed, and set the bound."""
        problem, seed = self._problem, self._options.seed
        time_limit = self._options.time_limit and self._options.time_limit * share_of_time
        counts, self.method, excess = solve(problem, self._network.rules.directed, time_limit)
        self._require_room(int(counts[:, : len(self.rows)].sum()))
        walks = walks_of(problem, counts, 2 * self.rows, self.halves, self._first, seed)
        weights = self._network.streets.cost[walks.arcs & 1, walks.arcs >> 1]
        self.bound = float(weights.sum() - excess)
        return walks

    def _made_legal(
        self, moves: Moves, arcs: np.ndarray, ends: Ends
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a legal route in place of this one, or else this one and the edges at fault."""
        streets = self._network.streets
        tails = streets.tails_of(arcs)
        # A closed route without a start should be legal wherever it is joined.
        laps = 2 if ends.is_closed and ends.start is None else 1
        if moves.is_legal(np.tile(arcs, laps), tails[0]):
            return arcs, arcs[:0]
        from eulerstr_spark.routes.restrictions.detours import with_detours
        from eulerstr_spark.routes.restrictions.regions import Regions

        log.info("postman: avoiding the banned turns")
        is_required = self._is_required & (np.bincount(arcs >> 1, minlength=streets.edges) > 0)
        moves, path, missed = with_detours(moves, arcs, tails, is_required, ends)
        if len(missed):
            return arcs, missed
        regions = Regions(streets, moves, self.halves, is_required, path)
        regions.improve(arcs, self._deadline)
        self.method = "integer programming"
        made = np.repeat(np.arange(len(moves.arc)), regions.counts)
        return reordered(streets, moves, [made], self.halves, self._options.seed).arcs, missed

    def _require_room(self, steps: int) -> None:
        """Refuse steps that would not fit. With one-way streets, there can be m times n."""
        table = self._network.table
        per_step = table.nbytes // max(len(table), 1) + ORDERING_BYTES_PER_STEP
        what = f"a postman route of {steps:,} steps"
        require_memory(table.nbytes + steps * per_step, self._memory_limit, what, REMEDY)
