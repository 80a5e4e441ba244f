"""Plan a route: read the streets, choose what to cover, solve, and put the steps in order.

The route is first solved with every turn allowed and no limit on its length. That total is a lower
bound under turn restrictions, and for outings too, since together they make one closed route. The
route is then changed to obey those rules. The first solve then gets only a share of a time limit.
"""

import math
import time
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import DST, REPEAT, REVERSED, SRC
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.network import MEMORY_REMEDY, Network, read_network
from eulerstr_spark.routes.network.advice import advise
from eulerstr_spark.routes.network.coverage import (
    plan_coverage,
    refuse_banned,
    refuse_edges_beyond,
    refuse_fleet,
)
from eulerstr_spark.routes.network.selection import select_edges
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.positions.edge_lines import edge_lines, in_weight_units
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.routes.solvers import solve
from eulerstr_spark.routes.solvers.restarts import solve_with_restarts
from eulerstr_spark.routes.solvers.time_limit import logging_progress
from eulerstr_spark.routes.walks import RouteSteps, order_moves, order_steps
from eulerstr_spark.routes.walks.moves import Ends, Moves

# A route this close to its bound is optimal: adding doubles loses that share of the total anyway.
OPTIMAL_GAP = 1e-12

ORDERING_BYTES_PER_STEP = 200
MOST_LEFT_OUT_POINTS = 20_000  # in the report


class Route(NamedTuple):
    """The steps in walking order, one route after another."""

    steps: pa.Table
    """By position: src, dst, reversed, repeat, and then the source's attributes."""
    edge_index: np.ndarray
    """Each step's place among the input's edges."""
    walk_starts: np.ndarray
    """The first step of each route."""
    directed: bool
    report: dict[str, Any]
    """The keys that a route adds to the job's report."""


def plan_route(
    source: EdgeSource, reading: ReadOptions, options: RouteOptions, memory_limit: int | None
) -> Route:
    """Read the whole graph, and find a route for each component that has required edges.

    Raises InputError for a weight that is not a length or a rule that cannot be read,
    NotEulerianError for a required edge that no legal route covers, and ResourceError if the graph
    does not fit in memory or a solver is not installed.
    """
    rules = RuleColumns.find(source, reading, options)
    network = read_network(source, rules, memory_limit)
    advise(network)
    network = select_edges(network, options)
    planner = Planner(network, options, memory_limit)
    walks = planner.outings() if options.has_outings and len(planner.rows) else planner.routes()

    rows, way = walks.arcs >> 1, walks.arcs & 1
    repeat, may_serve = np.ones(len(rows), bool), network.streets.required[rows]
    if planner.outing_of_edge is not None:
        outing = walks.starts.searchsorted(np.arange(len(rows)), "right") - 1
        may_serve &= planner.outing_of_edge[rows] == outing
    repeat[np.flatnonzero(may_serve)[np.unique(rows[may_serve], return_index=True)[1]]] = False
    ends = np.stack([network.streets.tail, network.streets.head])
    columns = [
        *(network.ids.decode(ends[side, rows]) for side in (way, 1 - way)),
        *map(to_arrow, (way == 1, repeat)),
        *(column.take(to_arrow(rows)) for column in network.table.columns[2:]),
    ]
    names = [SRC, DST, REVERSED, REPEAT, *network.table.column_names[2:]]
    weights = network.streets.cost[way, rows]
    report = _totals(weights, repeat, planner.bound) | _left_out(network, planner.rows)
    report |= {"method": planner.method, "u_turns": walks.u_turns(planner.halves)}
    if options.has_outings:
        report["outing_lengths"] = lengths = np.add.reduceat(weights, walks.starts).tolist()
    if options.capacity is not None:
        loads = np.add.reduceat(network.demand[rows] * ~repeat, walks.starts)
        report["outing_loads"] = loads.tolist()
    if options.vehicles is not None and lengths:
        report["longest_lower_bound"] = least = min(planner.longest_bound, max(lengths))
        report["optimal"] &= max(lengths) - least <= OPTIMAL_GAP * least
    return Route(pa.table(columns, names), rows, walks.starts, rules.directed, report)


class Planner:
    """Finds the steps. Afterwards ``method`` says how, and no legal route is below ``bound``."""

    bound: float
    longest_bound = 0.0
    """No plan for these vehicles has a longest route below this."""
    outing_of_edge: np.ndarray | None = None
    """Under a capacity, the outing that serves each edge. Otherwise the first to pass does."""

    def __init__(self, network: Network, options: RouteOptions, memory_limit: int | None) -> None:
        self._network, self._options, self._memory_limit = network, options, memory_limit
        self._problem, self.rows, self._first = plan_coverage(network, options)
        self._deadline = time.monotonic() + (options.time_limit or math.inf)
        self._is_required = np.zeros(network.streets.edges, bool)
        self._is_required[self.rows] = network.streets.required[self.rows]
        self._has_restrictions = bool(map_facts(network.source).restrictions)
        self.halves = network.halves()

    def routes(self) -> RouteSteps:
        """Return one route for each component that has required edges, or walks from the start."""
        if not self._has_restrictions:
            return self._shortest(1)
        walks, options = self._shortest(0.5), self._options
        moves, routes = self._network.moves(self.rows), walks.routes()
        if options.restart:
            ends = Ends(self._first, is_closed=False, may_restart=True)
            return RouteSteps.of(self._make_legal(moves, routes, ends)[0])
        for number, arcs in enumerate(routes):
            ends = Ends(is_closed=not options.open)
            if number == 0 and options.end is None:
                ends = ends._replace(start=self._first)
            elif number == 0:
                is_pinned = options.start is not None or options.start_near is not None
                start = int(self._network.streets.tails_of(arcs[0])) if is_pinned else None
                ends = Ends(start, self._network.find("--end", options.end), is_closed=False)
            [routes[number]], missed = self._make_legal(moves, [arcs], ends)
            if len(missed):
                refuse_banned(self._network, missed)
        return RouteSteps.of(routes)

    def outings(self) -> RouteSteps:
        """Return closed routes from one start, within the limits on length, load and number."""
        from eulerstr_spark.routes.walks.home import Home, most_central_home
        from eulerstr_spark.routes.walks.outings import plan_outings
        from eulerstr_spark.routes.walks.search import Fleet

        network, options, vehicles = self._network, self._options, self._options.vehicles
        limit = in_weight_units(options.max_length or math.inf, network.source, network.table)
        moves = network.moves(self.rows)
        if self._first is None:
            home = most_central_home(network.streets, moves, self._is_required, limit)
            name = network.name(home.vertex)
            log.info("the outings start at %s, which is the most central", name)
        else:
            home = Home.at(self._first, moves, limit, self._is_required)
        home = home.with_loads(network.demand, options.capacity or math.inf)
        refuse_edges_beyond(network, home, limit)
        arcs = self._shortest(0.2).arcs
        fewest = math.ceil(max(self.bound / home.limit, home.demand.sum() / home.capacity))
        if vehicles is not None and fewest > vehicles:
            refuse_fleet(network, vehicles, fewest)
        arcs = np.roll(arcs, -int((network.streets.tails_of(arcs) == home.vertex).argmax()))
        if self._has_restrictions:  # Outings may exist even where no single route does.
            [arcs], _ = self._make_legal(moves, [arcs], Ends(home.vertex))
        fleet = Fleet(vehicles, may_idle=limit < math.inf or options.capacity is not None)
        if (outings := plan_outings(home, fleet, arcs, self._deadline)) is None:
            refuse_fleet(network, vehicles or 0, fewest)
        paths = [home.path(services) for services in outings]
        self._require_room(sum(map(len, paths)))
        if len(paths) > 1:
            self.method = "local search"
        self.longest_bound = max(self.bound / (vehicles or 1), float(home.least_limits().max()))
        if options.capacity is not None:
            self.outing_of_edge = np.full(network.streets.edges, -1)
            for number, services in enumerate(outings):
                self.outing_of_edge[home.moves.arc[services] >> 1] = number
        return order_moves(network.streets, home.moves, paths, self.halves, options.seed)

    def _shortest(self, share_of_time: float) -> RouteSteps:
        """Return the shortest routes with every turn allowed, and set the bound."""
        problem, seed = self._problem, self._options.seed
        time_limit = self._options.time_limit and self._options.time_limit * share_of_time
        solver = solve_with_restarts if self._options.restart and problem.edges else solve
        counts, self.method, excess = solver(problem, self._network.rules.directed, time_limit)
        self._require_room(int(counts[:, : len(self.rows)].sum()))
        walks = order_steps(problem, counts, 2 * self.rows, self.halves, self._first, seed)
        weights = self._network.streets.cost[walks.arcs & 1, walks.arcs >> 1]
        self.bound = float(weights.sum() - excess)
        return walks

    def _make_legal(
        self, moves: Moves, walks: list[np.ndarray], ends: Ends
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Return legal walks in place of a route's, or else its own and the edges at fault."""
        streets, arcs = self._network.streets, np.concatenate(walks)
        tails = streets.tails_of(arcs)
        # A closed route without a start should be legal wherever it is joined.
        laps = 2 if ends.is_closed and ends.start is None else 1
        if all(moves.is_legal(np.tile(own, laps), tails[0]) for own in walks):
            return walks, arcs[:0]
        # It needs scipy.optimize, which is slow to import.
        from eulerstr_spark.routes.walks.restrictions import DetourRegions, with_detours

        log.info("postman: avoiding the banned turns")
        is_required = self._is_required & (np.bincount(arcs >> 1, minlength=streets.edges) > 0)
        moves, path, missed = with_detours(moves, arcs, tails, is_required, ends)
        if len(missed):
            return walks, missed
        regions = DetourRegions(streets, moves, self.halves, is_required, path, ends)
        with logging_progress(lambda: f"the legal route has a total of {regions.weight:,.10g}"):
            regions.improve(arcs, self._deadline)
        self.method = "integer programming"
        made = np.repeat(np.arange(len(moves.arc)), regions.counts)
        return order_moves(streets, moves, [made], self.halves, self._options.seed).routes(), missed

    def _require_room(self, steps: int) -> None:
        """Refuse steps that would not fit. With one-way streets, there can be m times n."""
        table = self._network.table
        per_step = table.nbytes // max(len(table), 1) + ORDERING_BYTES_PER_STEP
        what = f"a postman route of {steps:,} steps"
        require_memory(table.nbytes + steps * per_step, self._memory_limit, what, MEMORY_REMEDY)


def _totals(weights: np.ndarray, repeat: np.ndarray, bound: float) -> dict[str, Any]:
    total = float(weights.sum())
    optimal = bool(total - bound <= OPTIMAL_GAP * total)
    excess = 0.0 if optimal else total - bound
    return {
        "total_weight": total,
        "repeated_weight": float(weights[repeat].sum()),
        "repeated_edges": int(repeat.sum()),
        "optimal": optimal,
        "lower_bound": total - excess,
        "max_excess_weight": excess,
    }


def _left_out(network: Network, kept: np.ndarray) -> dict[str, Any]:
    """Describe the required edges that are not among the kept ones."""
    is_missed = network.streets.required.copy()
    is_missed[kept] = False
    is_apart = network.streets.graph.only(kept).degrees() == 0
    return {
        "left_out_edges": int(is_missed.sum()),
        "left_out_vertices": int((is_apart & network.streets.terminals).sum()),
        "left_out_weight": float(network.weight[is_missed].sum()),
        "left_out_names": network.street_names(np.flatnonzero(is_missed)),
        **_left_out_geometry(network, is_missed | network.avoided),
    }


def _left_out_geometry(network: Network, is_left_out: np.ndarray) -> dict[str, str]:
    """Give the lines of these edges for the picture, or of the heaviest if they are too many."""
    if not len(rows := np.flatnonzero(is_left_out)):
        return {}
    try:
        lines, _ = edge_lines(network.source, network.table, "a picture")
    except InputError:  # The graph has no coordinates.
        return {}
    rows = rows[np.argsort(-network.weight[rows], kind="stable")]
    rows = rows[np.cumsum(lines.sizes[rows]) - lines.sizes[rows] < MOST_LEFT_OUT_POINTS]
    parts = lines.take(rows, np.zeros(len(rows), bool)).to_wkt().to_pylist()
    return {"left_out_geometry": f"GEOMETRYCOLLECTION ({', '.join(parts)})"}
