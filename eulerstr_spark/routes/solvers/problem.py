"""Every combination of rules as one problem: the lightest closed walk over some required edges.

A route that need not come home is closed by a *link*, a free edge from its end to its start that
is walked exactly once. An end that may be anywhere is a *hub*: an extra vertex, with a free
one-way edge to or from each vertex where the route might begin or stop.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from eulerstr_spark.routes.solvers.graph import Graph

FORWARD, BACKWARD = 0, 1
CLOSED = np.inf
ANYWHERE = -1

# These are the roles of edges. The *spine* is the optional streets with no way back that are known
# to lie on one legal route.
OPTIONAL, REQUIRED, SPINE, LINK, AT_HUB = range(5)


@dataclass(frozen=True)
class Problem:
    """A graph whose edges have a cost in each direction, and a role."""

    vertices: int
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    """A row for each direction."""
    role: np.ndarray

    @property
    def edges(self) -> int:
        return len(self.tail)

    @cached_property
    def graph(self) -> Graph:
        """The graph without directions, in which each edge weighs what its cheaper way costs."""
        return Graph(self.vertices, self.tail, self.head, self.cost.min(axis=0))

    @cached_property
    def required(self) -> np.ndarray:
        return (self.role == REQUIRED) | (self.role == LINK)

    @cached_property
    def is_real(self) -> np.ndarray:
        """The edges of the input, as a mask: all but the links and those at a hub."""
        return self.role < LINK

    @cached_property
    def repeatable(self) -> np.ndarray:
        """For each direction, the edges that may be walked any number of times."""
        return (self.cost != CLOSED) & (self.role != LINK)

    @cached_property
    def arcs(self) -> Graph:
        """The directed graph of the ``repeatable`` directions, with the forward ones first."""
        ends, ways = np.stack([self.tail, self.head]), self.repeatable
        return Graph(self.vertices, ends[ways], ends[::-1][ways], self.cost[ways])

    @cached_property
    def incidence(self) -> csr_matrix:
        """Times the net counts of the edges, this gives each vertex's steps out less steps in."""
        ends, edge = np.append(self.tail, self.head), np.tile(np.arange(self.edges), 2)
        signs = np.repeat([1.0, -1.0], self.edges)
        return csr_matrix((signs, (ends, edge)), shape=(self.vertices, self.edges))

    @cached_property
    def terminals(self) -> np.ndarray:
        """The vertices of the required edges, as a mask."""
        return self.graph.only(self.required).degrees() > 0

    @cached_property
    def is_disconnected(self) -> bool:
        return not self.is_connected(self.required)

    def is_connected(self, edges: np.ndarray) -> bool:
        """Tell whether these edges, of which there must be some, are connected."""
        return bool(np.ptp(self.graph.only(edges).components()[self.tail[edges]]) == 0)

    def once_each(self, edges: np.ndarray, lean: np.ndarray | float = 0) -> np.ndarray:
        """Return counts that walk these edges once: forward where ``lean`` is positive, backward
        where it is negative, and otherwise the cheaper way."""
        backward = np.where(lean == 0, self.cost[BACKWARD] < self.cost[FORWARD], lean < 0)
        return np.stack([edges & ~backward, edges & backward]).astype(np.int64)

    def tails_of(self, arcs: np.ndarray) -> np.ndarray:
        """Return the vertex that each arc leaves. An arc is twice an edge, plus its direction."""
        return np.where(arcs & 1, self.head[arcs >> 1], self.tail[arcs >> 1])

    def weight_of(self, counts: np.ndarray) -> float:
        walked = counts > 0
        return float((self.cost[walked] * counts[walked]).sum())

    def only(self, edges: np.ndarray) -> Problem:
        """Select some edges, by mask or by index, on the same vertices."""
        tail, head = self.tail[edges], self.head[edges]
        return Problem(self.vertices, tail, head, self.cost[:, edges], self.role[edges])

    def compacted(self, merged: np.ndarray | None = None) -> Problem:
        """Drop the vertices that have no edge, and merge those with one number in ``merged``."""
        graph = (self.graph if merged is None else self.graph.contracted(merged)).compacted()
        return replace(self, vertices=graph.vertices, tail=graph.tail, head=graph.head)

    def with_free_edges(self, tail: np.ndarray, head: np.ndarray, role: int) -> Problem:
        """Append one-way edges that cost nothing. They may bring new vertices."""
        return Problem(
            int(np.append(tail, head).max(initial=self.vertices - 1)) + 1,
            np.append(self.tail, tail),
            np.append(self.head, head),
            np.hstack([self.cost, np.tile([[0], [CLOSED]], len(tail))]),
            np.append(self.role, np.full(len(tail), role, np.int8)),
        )

    def with_ends(self, inside: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> Problem:
        """Give the component of each vertex ``inside`` a start and an end, or ANYWHERE for either.

        A shortest route that may stop anywhere stops at a required edge, so only those need a hub.
        """
        component, stops = self.graph.components(), np.flatnonzero(self.terminals)
        problem, fixed = self, []
        for way, given in ((1, starts), (-1, ends)):
            is_free = given == ANYWHERE
            hub = np.full(self.vertices, ANYWHERE)
            hub[component[inside[is_free]]] = problem.vertices + np.arange(is_free.sum())
            served = stops[hub[component[stops]] != ANYWHERE]
            tail, head = (hub[component[served]], served)[::way]
            problem = problem.with_free_edges(tail, head, AT_HUB)
            fixed.append(np.where(is_free, hub[component[inside]], given))
        return problem.with_free_edges(fixed[1], fixed[0], LINK)


class Solution(NamedTuple):
    """What a solver returns."""

    counts: np.ndarray
    """How often each edge is walked, with a row for each direction."""
    method: str
    excess: float
    """No other solution is lighter by more than this."""
