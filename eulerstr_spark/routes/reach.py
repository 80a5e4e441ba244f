"""How much a route can cover.

A closed route stays within one strong component. An open one passes through a chain of them, by
edges that have no way back, so it can cover at most the heaviest such chain.
"""

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.problem import FORWARD, Problem

NONE = -1


class Reach:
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
        is_visited = _follow(self.strong[starts].astype(np.int64), self._next, self._heads)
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
def _follow(nodes: np.ndarray, first: np.ndarray, heads: np.ndarray) -> np.ndarray:
    is_visited = np.zeros(len(first), np.bool_)
    for node in nodes:
        is_visited[node] = True
        while first[node] != NONE:
            node = heads[first[node]]
            is_visited[node] = True
    return is_visited
