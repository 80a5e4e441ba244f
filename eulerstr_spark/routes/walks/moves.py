"""The graph whose walks are exactly the legal walks of the streets.

An *arc* is an edge in one direction: twice its index, plus 1 if it is walked against its listing.
A *state* is a vertex, together with as much of the way there as a turn restriction asks about. A
*move* leads along an arc from one state to the next. State v is vertex v with nothing to remember,
so without restrictions the states are the vertices and the moves are the arcs.
"""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.maps.osm_restrictions import Restriction
from eulerstr_spark.routes.solvers.graph import Graph, grouped
from eulerstr_spark.routes.solvers.problem import CLOSED, Problem

NOTHING = -1
# These stand in place of an arc on the moves that ``with_ends`` adds.
BEGIN, FINISH, RESTART = -2, -3, -4

Arcs = tuple[int, ...]


@dataclass(frozen=True)
class Moves:
    vertex: np.ndarray
    last_arc: np.ndarray
    """Each state's vertex, and the arc by which it is entered. Either may be NOTHING."""
    tail: np.ndarray
    head: np.ndarray
    arc: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, streets: Problem, edges: np.ndarray) -> Moves:
        """Return the moves along these edges, with every turn allowed."""
        arc = (2 * edges[:, None] + np.arange(2)).ravel()
        arc = arc[streets.cost[arc & 1, arc >> 1] != CLOSED]
        ends = np.column_stack([streets.tail, streets.head]).ravel().astype(np.int64)
        states = np.arange(streets.vertices), np.full(streets.vertices, NOTHING)
        return cls(*states, ends[arc], ends[arc ^ 1], arc, streets.cost[arc & 1, arc >> 1])

    @property
    def source(self) -> int:
        return len(self.vertex) - 2

    @property
    def sink(self) -> int:
        return len(self.vertex) - 1

    def with_ends(
        self, starts: np.ndarray, ends: np.ndarray, restart: float | None = None
    ) -> Moves:
        """Add a ``source`` before some vertices, a ``sink`` after some, and a move back.

        That move is the last of all, and costs ``restart``: by default, more than any shortest
        path. The others are free.
        """
        source, sink = len(self.vertex), len(self.vertex) + 1
        stops = np.flatnonzero(np.isin(self.vertex, ends))
        restart = 1 + 2 * float(self.cost.sum()) if restart is None else restart
        counts = len(starts), len(stops), 1
        return Moves(
            np.append(self.vertex, [NOTHING] * 2),
            np.append(self.last_arc, [NOTHING] * 2),
            np.concatenate([self.tail, np.full(len(starts), source), stops, [sink]]),
            np.concatenate([self.head, starts, np.full(len(stops), sink), [source]]),
            np.append(self.arc, np.repeat([BEGIN, FINISH, RESTART], counts)),
            np.append(self.cost, np.repeat([0.0, 0.0, restart], counts)),
        )

    @cached_property
    def graph(self) -> Graph:
        return Graph(len(self.vertex), self.tail, self.head, self.cost)

    @cached_property
    def is_plain(self) -> np.ndarray:
        """Mark the states that are their vertex's only one: no restriction applies there."""
        _, vertex, states = np.unique(self.vertex, return_inverse=True, return_counts=True)
        return states[vertex] == 1

    def largest_component(self, is_required: np.ndarray) -> np.ndarray:
        """Mark the edges of the strong component with the most required ones.

        Of equals, it has the earliest edge. Nothing is marked if no required edge is on a cycle.
        """
        of_state, edge = self.graph.components(strong=True), self.arc >> 1
        component = of_state[self.tail]
        is_inside = component == of_state[self.head]
        is_kept = np.zeros(len(is_required), bool)
        if (counts := is_inside & is_required[edge]).any():
            pairs = np.unique(edge[counts] * len(self.vertex) + component[counts])
            owners = pairs % len(self.vertex)
            largest = owners[np.bincount(owners)[owners].argmax()]
            is_kept[edge[is_inside & (component == largest)]] = True
        return is_kept

    def distances(self, states: np.ndarray | int, backwards: bool = False) -> np.ndarray:
        """Return the distances from each of these states to all states, or back to them."""
        return dijkstra(self._matrix.T if backwards else self._matrix, indices=states)

    def reached_from(self, state: int) -> np.ndarray:
        """Mark the moves that a walk from this state can make."""
        return np.isfinite(self.distances(state))[self.tail]

    def distances_from_any(self, states: np.ndarray) -> np.ndarray:
        return dijkstra(self._matrix, indices=np.unique(states), min_only=True)

    def follow(
        self, state: int, wanted: np.ndarray, label: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From a state, go by shortest paths along a move with each wanted label in turn.

        Returns all the moves made, and the places of the wanted ones among them. Both end early
        if no move with the next label can be reached.
        """
        arrays = *self._leaving, self.tail, self.head, self.cost
        return _follow(*arrays, label.astype(np.int64), wanted.astype(np.int64), int(state))

    def is_legal(self, arcs: np.ndarray, tail: int) -> bool:
        """Tell whether a walk from the vertex ``tail`` obeys every restriction."""
        return np.array_equal(self.arc[self.follow(tail, arcs, self.arc)[0]], arcs)

    def follow_arcs(self, arcs: np.ndarray, is_usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Follow arcs by usable moves from source to sink. An arc without one is reversed."""
        label = np.where(is_usable | (self.arc < 0), self.arc, NOTHING)
        wanted = np.where(np.isin(arcs, label), arcs, arcs ^ 1)
        return self.follow(self.source, np.append(wanted, FINISH), label)

    @cached_property
    def _matrix(self) -> csr_matrix:
        simple = self.graph.only(self.graph.worth_repeating(directed=True))
        return simple.matrix(simple.weight)

    @cached_property
    def _leaving(self) -> tuple[np.ndarray, np.ndarray]:
        return counting_sort(self.tail, len(self.vertex))


class Ends(NamedTuple):
    """Where a route must begin and stop. None leaves the choice free."""

    start: int | None = None
    end: int | None = None
    is_closed: bool = True
    may_restart: bool = False


def first_visits(arcs: np.ndarray, is_required: np.ndarray) -> np.ndarray:
    """Return, in order, the arcs by which a walk first passes along each required edge."""
    firsts = arcs[np.sort(np.unique(arcs >> 1, return_index=True)[1])]
    return firsts[is_required[firsts >> 1]]


@kernel
def _follow(
    leaving: np.ndarray,
    offsets: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    cost: np.ndarray,
    label: np.ndarray,
    wanted: np.ndarray,
    state: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Run Dijkstra's search for each label, and stop it at the first state that has such a move."""
    seen_in, came_by = np.full(len(offsets), NOTHING), np.full(len(offsets), NOTHING)
    path, places = [state][:0], [state][:0]
    for leg in range(len(wanted)):
        heap, found = [(0.0, state, NOTHING)], NOTHING
        while heap and found == NOTHING:
            distance, here, last = heapq.heappop(heap)
            if seen_in[here] != leg:
                seen_in[here], came_by[here] = leg, last
                for move in leaving[offsets[here] : offsets[here + 1]]:
                    if label[move] == wanted[leg]:
                        found = move
                    heapq.heappush(heap, (distance + cost[move], head[move], move))
        if found == NOTHING:
            break
        state, backwards = head[found], [found]
        while came_by[tail[backwards[-1]]] != NOTHING:
            backwards.append(came_by[tail[backwards[-1]]])
        while backwards:
            path.append(backwards.pop())
        places.append(len(path) - 1)
    return np.array(path), np.array(places)


def restrict_moves(free: Moves, restrictions: Sequence[Restriction]) -> Moves:
    """Return the moves that obey the restrictions, given those with every turn allowed.

    A state remembers the longest end of the walk so far with which some restriction begins, as in
    the string matching of Aho and Corasick. So a restriction by way of several edges is obeyed
    exactly.
    """
    head = dict(zip(free.arc.tolist(), free.head.tolist(), strict=True)) if restrictions else {}
    rules: defaultdict[Arcs, list[tuple[Arcs, bool]]] = defaultdict(list)
    for _, approach, exits, is_only in restrictions:
        for size, arc in enumerate(approach, 1):
            if arc not in head:
                break
            after = rules[approach[:size]]
            if size == len(approach):
                after.append((exits, is_only))
            elif is_only:
                after.append((approach[size : size + 1], True))
    if not rules:
        return free

    # Every way into a restricted junction gets a state, so that each turn there is a move.
    junctions = np.unique([head[arcs[-1]] for arcs in rules])
    arrivals = np.flatnonzero(np.isin(free.head, junctions))
    histories = list(dict.fromkeys([*((arc,) for arc in free.arc[arrivals].tolist()), *rules]))
    state = {arcs: number for number, arcs in enumerate(histories, len(free.vertex))}
    first_head = free.head.copy()
    first_head[arrivals] = len(free.vertex) + np.arange(len(arrivals))
    departures = np.flatnonzero(np.isin(free.tail, junctions))
    leaving = {free.tail[own[0]]: own for own in grouped(departures, free.tail[departures])}

    added = []
    for arcs, number in state.items():
        endings = [arcs[first:] for first in range(len(arcs))]
        binding = [rule for ending in endings for rule in rules.get(ending, ())]
        for move in leaving.get(head[arcs[-1]], ()):
            arc = int(free.arc[move])
            if all((arc in exits) == is_only for exits, is_only in binding):
                longer = (state[key] for ending in endings if (key := (*ending, arc)) in state)
                added.append((number, next(longer, first_head[move]), move))
    tails, heads, copied = np.array(added, np.int64).reshape(-1, 3).T
    return Moves(
        np.append(free.vertex, [head[arcs[-1]] for arcs in histories]),
        np.append(free.last_arc, [arcs[-1] for arcs in histories]),
        np.append(free.tail, tails),
        np.append(first_head, heads),
        np.append(free.arc, free.arc[copied]),
        np.append(free.cost, free.cost[copied]),
    )
