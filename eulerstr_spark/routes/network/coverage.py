"""Choose the edges that the routes cover and where they begin and end, or say why there is none.

A closed route stays within one strong component. An open one passes through a chain of them, by
edges that have no way back, so it can cover at most the heaviest such chain.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, NoReturn

import numpy as np

from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.progress import counted
from eulerstr_spark.paper.circuit_find.graph_stats import diagnose
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.network import Network
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.solvers.problem import ANYWHERE, FORWARD, SPINE, Problem

if TYPE_CHECKING:
    from eulerstr_spark.routes.walks.home import Home

NONE = -1


class Coverage(NamedTuple):
    problem: Problem
    """It has a route. Its first edges are the streets that may be taken."""
    streets: np.ndarray
    """The rows of those in the input."""
    first: int | None
    """A vertex of the component whose route comes first."""


def plan_coverage(network: Network, options: RouteOptions) -> Coverage:
    """Choose the edges of a route for each component that has required ones, and its ends."""
    start, end = network.find("--start", options.start), network.find("--end", options.end)
    rows = np.arange(network.streets.edges)
    if not len(rows):
        return Coverage(network.streets, rows, None)
    if options.largest_component:
        rows = _largest_component(network, {"--start": start, "--end": end})
    streets = network.streets.only(rows)
    reach = Reach(streets, bool(options.open or options.restart), end)
    if options.start_near is not None:
        start = _start_near(network, rows, reach, end, options.start_near)
    if options.restart:
        return _with_restarts(network, rows, start)
    first = end if start is None else start

    starts = reach.best_starts()
    if start is not None:
        if end is not None and (reach.weak[start] != reach.weak[end] or reach.most[start] == NONE):
            _refuse(network, f"No way leads from {network.name(start)} to {network.name(end)}.")
        starts[reach.weak[start]] = start
    has_work = np.isin(reach.weak, reach.weak[streets.terminals])
    if first is not None and not has_work[first]:
        _refuse_stranded(network, rows[streets.required], options, start, end)
    on_chain = reach.on_chains(starts)
    if (stranded := streets.required & ~on_chain).any():
        if not reach.may_be_open.any() and (lost := stranded & ~reach.has_way_back).any():
            _refuse_no_way_back(network, rows[lost], start)
        _refuse_stranded(network, rows[stranded], options, start, end)

    is_spine = on_chain & ~reach.has_way_back & ~streets.required
    usable = has_work[streets.tail] & streets.repeatable.any(axis=0)
    problem = replace(streets, role=np.where(is_spine, np.int8(SPINE), streets.role)).only(usable)
    # A closed route needs a link only to make it pass its start.
    is_linked = (reach.may_be_open[starts] | (starts == start)) & has_work[starts]
    inside = starts[is_linked]
    begins, stops = np.full((2, len(inside)), ANYWHERE)
    if start is not None:
        begins[inside == start] = start
        stops[inside == start] = ANYWHERE if options.open else start
    if end is not None:
        stops[reach.weak[inside] == reach.weak[end]] = end
    return Coverage(problem.with_ends(inside, begins, stops), rows[usable], first)


def _with_restarts(network: Network, rows: np.ndarray, start: int | None) -> Coverage:
    """Choose what walks from the start can reach, as the problem of one open route."""
    needed = rows[network.streets.required[rows]]
    _refuse_shut(network, needed)
    assert start is not None
    reached = _reached(network, rows, start)
    if len(lost := np.setdiff1d(needed, reached)):
        _refuse(
            network,
            f"No walk from {network.name(start)} can reach {counted(len(lost), 'edge')}: "
            f"{network.some_streets(lost)}.",
            _suggest_largest(network),
        )
    starts, streets = np.array([start]), network.streets.only(reached)
    return Coverage(streets.with_ends(starts, starts, np.array([ANYWHERE])), reached, start)


def _reached(network: Network, rows: np.ndarray, start: int) -> np.ndarray:
    moves = network.moves(rows)
    return np.unique(moves.arc[moves.reached_from(start)] >> 1)


def _largest_component(network: Network, pinned: dict[str, int | None]) -> np.ndarray:
    """Return the rows of the strong component with the most required edges."""
    kept = _largest(network)
    if not kept.any():
        if map_facts(network.source).restrictions:
            refuse_banned(network, np.flatnonzero(network.streets.required))
        _refuse_no_way_back(network, np.flatnonzero(network.streets.required))
    inside = network.streets.graph.only(kept).degrees() > 0
    for flag, vertex in pinned.items():
        if vertex is not None and not inside[vertex]:
            _refuse(
                network,
                f"{flag} {network.name(vertex)} is in the part that --largest-component leaves "
                f"out. These vertices would do: {network.some_vertices(np.flatnonzero(inside))}.",
            )
    return np.flatnonzero(kept)


def _largest(network: Network) -> np.ndarray:
    streets = network.streets
    return network.moves(np.arange(streets.edges)).largest_component(streets.required)


def _start_near(
    network: Network, rows: np.ndarray, reach: Reach, end: int | None, point: tuple[float, float]
) -> int | None:
    """Return the nearest of the vertices from which a route covers the most."""
    from eulerstr_spark.routes.positions.vertices import nearest_vertex

    would_do = (reach.most > 0) & (reach.most == reach.most[reach.best_starts()][reach.weak])
    if end is not None:
        would_do &= reach.weak == reach.weak[end]
    if not would_do.any():
        return None  # there is no route from anywhere, and the caller says why
    among = network.ids.decode(np.flatnonzero(would_do).astype(np.int32))
    nearest = nearest_vertex(network.source, network.table.take(rows), point, among)
    return network.find("--start-near", nearest)


def _refuse_no_way_back(network: Network, rows: np.ndarray, start: int | None = None) -> NoReturn:
    _refuse_shut(network, rows)
    ways_out, reach = _suggest_largest(network), Reach(network.streets, True, None)
    if reach.on_chains(reach.best_starts())[network.streets.required].all():
        ways_out += ["--open lets the route end elsewhere"]
    ways_out += _suggest_restart(network, start)
    if network.rules.directed:
        ways_out += ["--undirected ignores directions", "--mode trails covers it with open walks"]
    _refuse(
        network,
        f"No closed route covers this {'directed ' * network.rules.directed}graph: there is no way "
        f"back after {counted(len(rows), 'edge')}: {network.some_streets(rows)}.",
        ways_out,
    )


def _refuse_stranded(
    network: Network, rows: np.ndarray, options: RouteOptions, start: int | None, end: int | None
) -> NoReturn:
    _refuse_shut(network, rows)
    route = "route" if options.open or end is not None else "closed route"
    for word, vertex in (("from", start), ("to", end)):
        route += "" if vertex is None else f" {word} {network.name(vertex)}"
    _refuse(
        network,
        f"No {route} covers every required edge: at best, {counted(len(rows), 'edge')} cannot be "
        f"reached, or cannot be left: {network.some_streets(rows)}.",
        _suggest_largest(network) + _suggest_restart(network, start),
    )


def refuse_banned(network: Network, rows: np.ndarray) -> NoReturn:
    ways_out = [*_suggest_largest(network), "--ignore-turn-restrictions allows every turn"]
    _refuse(
        network,
        f"No such route obeys the turn restrictions: at best, {counted(len(rows), 'edge')} cannot "
        f"be reached, or cannot be left: {network.some_streets(rows)}.",
        ways_out,
    )


def refuse_edges_beyond(network: Network, home: Home, limit: float) -> None:
    """Raise NotEulerianError if some edge is too far or too much for any outing from home."""
    least, outing = home.least_limits(), f"No outing from {network.name(home.vertex)}"
    if len(lost := np.flatnonzero(least == np.inf)):
        _refuse(
            network,
            f"{outing} can reach {counted(len(lost), 'edge')} and come back, whatever its length: "
            f"{network.some_streets(lost)}.",
            _suggest_largest(network),
        )
    if far := int((least > home.limit).sum()):
        farthest = np.argsort(-least, kind="stable")[:far]
        _refuse(
            network,
            f"{outing} of at most {limit:.12g} can cover {counted(far, 'edge')}: "
            f"{network.some_streets(farthest)}.",
            [f"The least limit that would do is --max-length {least.max():.12g}"],
        )
    if len(heavy := np.flatnonzero(home.demand > home.capacity)):
        _refuse(
            network,
            f"The demand of {counted(len(heavy), 'edge')} exceeds the capacity: "
            f"{network.some_streets(heavy)}.",
            [f"The least that would do is --capacity {home.demand.max():.12g}"],
        )


def refuse_fleet(network: Network, vehicles: int, fewest: int) -> NoReturn:
    """Refuse a fleet that is too small. No plan can have fewer routes than ``fewest``."""
    fleet = f"at most {counted(vehicles, 'route')} within the limits"
    if fewest > vehicles:
        _refuse(network, f"No plan has {fleet}: it takes at least {fewest:,}.")
    ways_out = ["Raise --vehicles or a limit", "a longer --time-limit may find one"]
    _refuse(network, f"No plan was found that has {fleet}.", ways_out)


def _refuse_shut(network: Network, rows: np.ndarray) -> None:
    if len(shut := rows[~network.streets.repeatable[:, rows].any(axis=0)]):
        _refuse(
            network,
            f"No route covers every required edge: both ways are closed on "
            f"{counted(len(shut), 'edge')}: {network.some_streets(shut)}.",
            _suggest_largest(network),
        )


def _suggest_largest(network: Network) -> list[str]:
    """Return the advice to use ``--largest-component``, if that would leave a route."""
    required = network.streets.required
    kept = int((_largest(network) & required).sum())
    share = f"{kept:,} of {required.sum():,} edges"
    advice = f"--largest-component keeps the largest strong component ({share})"
    return [advice] if 0 < kept < required.sum() else []


def _suggest_restart(network: Network, start: int | None) -> list[str]:
    """Return the advice to use ``--restart``, if walks from one start would cover everything."""
    streets = network.streets
    if start is None:
        start = int(Reach(streets, True, None).most.argmax())
    reached = _reached(network, np.arange(streets.edges), start)
    advice = f"--restart --start {network.name(start)} covers it by several walks from there"
    return [advice] if streets.required[reached].sum() == streets.required.sum() else []


def _refuse(network: Network, message: str, ways_out: Sequence[str] = ()) -> NoReturn:
    advice = f"\n{'; '.join(ways_out)}." if ways_out else ""
    raise NotEulerianError(message + advice, diagnose(network.source))


class Reach:
    """The chains of strong components along which a route covers the most required edges."""

    def __init__(self, streets: Problem, is_open: bool, end: int | None) -> None:
        """Find the best chains. With ``end``, that vertex's component has an open route to it."""
        self._streets = streets
        self.strong = streets.arcs.components(strong=True)
        self.weak = streets.arcs.components()
        is_passable = streets.repeatable.any(axis=0)
        self._from, self._to = np.where(
            streets.repeatable[FORWARD], (streets.tail, streets.head), (streets.head, streets.tail)
        )
        self.has_way_back = is_passable & (self.strong[self._from] == self.strong[self._to])
        count = self.strong.max() + 1
        self.may_be_open = np.full(streets.vertices, is_open)
        may_stop = np.ones(count, bool)
        if end is not None:
            self.may_be_open |= self.weak == self.weak[end]
            may_stop[self.strong[self.may_be_open]] = False
            may_stop[self.strong[end]] = True

        onward = np.flatnonzero(is_passable & ~self.has_way_back & self.may_be_open[self._from])
        self._onward = onward[np.argsort(self.strong[self._from[onward]], kind="stable")]
        within = self.strong[self._from[streets.required & self.has_way_back]]
        leaving = np.bincount(self.strong[self._from[onward]], minlength=count)
        self._heads = self.strong[self._to[self._onward]].astype(np.int64)
        own = np.bincount(within, minlength=count)
        most, self._next = np.where(may_stop, own, NONE), np.full(count, NONE)
        _heaviest_chains(
            np.append(0, np.cumsum(leaving)),
            self._heads,
            streets.required[self._onward],
            own,
            np.bincount(self._heads, minlength=count),
            most,
            self._next,
        )
        self.most = most[self.strong]
        """For each vertex, the most required edges on a route from it; NONE if there is none."""

    def best_starts(self) -> np.ndarray:
        """Return, for each weak component, the first vertex from which a route covers the most."""
        order = np.lexsort((-self.most, self.weak))
        return order[np.diff(self.weak[order], prepend=NONE) != 0]

    def on_chains(self, starts: np.ndarray) -> np.ndarray:
        """Return a mask of the edges that the best routes from these vertices may take."""
        is_visited = _follow_chains(self.strong[starts].astype(np.int64), self._next, self._heads)
        edges = self.has_way_back & is_visited[self.strong[self._from]]
        edges[self._onward[self._next[is_visited & (self._next != NONE)]]] = True
        return edges


@kernel
def _heaviest_chains(
    starts: np.ndarray,
    heads: np.ndarray,
    arc_weight: np.ndarray,
    own_weight: np.ndarray,
    waiting: np.ndarray,
    most: np.ndarray,
    first: np.ndarray,
) -> None:
    """Fill in the ``most`` on a path from each node of an acyclic graph, and its ``first`` arc.

    ``most`` is given for the nodes where a path may stop, and ``waiting`` as the in-degrees.
    ``order`` grows by Kahn's method, so that every arc leads to a later node.
    """
    order, ordered = np.empty_like(most), 0
    for node in range(len(most)):
        if waiting[node] == 0:
            order[ordered], ordered = node, ordered + 1
    for place in range(len(most)):
        for head in heads[starts[order[place]] : starts[order[place] + 1]]:
            waiting[head] -= 1
            if waiting[head] == 0:
                order[ordered], ordered = head, ordered + 1
    for node in order[::-1]:
        for arc in range(starts[node], starts[node + 1]):
            weight = own_weight[node] + arc_weight[arc] + most[heads[arc]]
            if most[heads[arc]] != NONE and weight > most[node]:
                most[node], first[node] = weight, arc


@kernel
def _follow_chains(nodes: np.ndarray, first: np.ndarray, heads: np.ndarray) -> np.ndarray:
    is_visited = np.zeros(len(first), np.bool_)
    for node in nodes:
        is_visited[node] = True
        while first[node] != NONE:
            node = heads[first[node]]
            is_visited[node] = True
    return is_visited
