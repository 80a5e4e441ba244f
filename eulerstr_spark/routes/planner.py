"""Solve the route without a limit on its length, and then make outings of it if they are wanted."""

import math
import time

import numpy as np

from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.routes.coverage import plan_coverage
from eulerstr_spark.routes.junctions import halves_of
from eulerstr_spark.routes.moves import Moves
from eulerstr_spark.routes.network import REMEDY, Network
from eulerstr_spark.routes.solvers import solve
from eulerstr_spark.routes.walks import RouteSteps, reordered, walks_of

ORDERING_BYTES_PER_STEP = 200


class Planner:
    """Finds the steps. Afterwards, no legal result is shorter than ``bound``."""

    def __init__(self, network: Network, options: TourOptions, memory_limit: int | None) -> None:
        self._network, self._options, self._memory_limit = network, options, memory_limit
        self._problem, self.rows, self._first = plan_coverage(network, options)
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._is_required = np.zeros(network.streets.edges, bool)
        self._is_required[self.rows] = network.streets.required[self.rows]
        self.halves = halves_of(network)

    def routes(self) -> RouteSteps:
        """Return one route for each component that has required edges."""
        return self._shortest(self._options.time_limit)

    def outings(self, max_length: float | str) -> RouteSteps:
        """Return closed routes from one start, of which none is longer than ``max_length``."""
        network, options = self._network, self._options
        if not len(self.rows):
            return self.routes()
        require_extra("postman", "--max-length", "pyvrp")
        from eulerstr_spark.io.positions.units import in_weight_units
        from eulerstr_spark.routes.outings import plan_outings
        from eulerstr_spark.routes.outings.home import find_home

        limit = in_weight_units(max_length, network.source, network.table)
        moves = Moves.of(network.streets, self.rows)
        home = find_home(network, moves, self._is_required, self._first, limit)
        arcs = self._shortest(options.time_limit and options.time_limit / 2).arcs
        arcs = np.roll(arcs, -int((network.streets.tails_of(arcs) == home.vertex).argmax()))
        paths = plan_outings(home, arcs, self._deadline)
        self._require_room(sum(map(len, paths)))
        if len(paths) > 1:
            self.method = "local search"
        return reordered(network.streets, home.moves, paths, self.halves, options.seed)

    def _shortest(self, time_limit: float | None) -> RouteSteps:
        problem, seed = self._problem, self._options.seed
        counts, self.method, excess = solve(problem, self._network.rules.directed, time_limit)
        self._require_room(int(counts[:, : len(self.rows)].sum()))
        walks = walks_of(problem, counts, 2 * self.rows, self.halves, self._first, seed)
        weights = self._network.streets.cost[walks.arcs & 1, walks.arcs >> 1]
        self.bound = float(weights.sum() - excess)
        return walks

    def _require_room(self, steps: int) -> None:
        """Refuse steps that would not fit. With one-way streets, there can be m times n."""
        table = self._network.table
        per_step = table.nbytes // max(len(table), 1) + ORDERING_BYTES_PER_STEP
        what = f"a postman route of {steps:,} steps"
        require_memory(table.nbytes + steps * per_step, self._memory_limit, what, REMEDY)
