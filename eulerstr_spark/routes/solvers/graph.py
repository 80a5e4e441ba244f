"""A weighted multigraph in three arrays, and its weights as the whole numbers that solvers need."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

# Arithmetic in doubles leaves 122.235 as 122.23500000000001. That is noise, not a 14th decimal.
DECIMAL_TOLERANCE = 1e-14
MOST_DIGITS = 13


@dataclass(frozen=True)
class Graph:
    """A weighted multigraph. Its vertices are numbered from 0, and some may have no edge."""

    vertices: int
    tail: np.ndarray
    head: np.ndarray
    weight: np.ndarray

    @property
    def edges(self) -> int:
        return len(self.tail)

    def only(self, edges: np.ndarray) -> Graph:
        """Select some edges, by mask or by index, on the same vertices."""
        return Graph(self.vertices, self.tail[edges], self.head[edges], self.weight[edges])

    def compacted(self) -> Graph:
        """Drop the vertices that have no edge."""
        used, ends = np.unique(np.concatenate([self.tail, self.head]), return_inverse=True)
        return Graph(len(used), ends[: self.edges], ends[self.edges :], self.weight)

    def contracted(self, merged: np.ndarray) -> Graph:
        """Replace each vertex by its number in ``merged``."""
        return Graph(int(merged.max()) + 1, merged[self.tail], merged[self.head], self.weight)

    def count_at(self, ends: np.ndarray) -> np.ndarray:
        """Count how often each vertex occurs in ``ends``."""
        return np.bincount(ends, minlength=self.vertices)

    def degrees(self) -> np.ndarray:
        return self.count_at(self.tail) + self.count_at(self.head)

    def odd_vertices(self) -> np.ndarray:
        return self.degrees() % 2 == 1

    def matrix(self, values: np.ndarray) -> csr_matrix:
        """Make a matrix with each edge's value at (tail, head). Those of parallel edges add up."""
        return csr_matrix((values, (self.tail, self.head)), shape=(self.vertices, self.vertices))

    def components(self, strong: bool = False) -> np.ndarray:
        """Return a component number for each vertex."""
        links = self.matrix(np.ones(self.edges, bool))
        return connected_components(links, directed=strong, connection="strong")[1]

    def diameter_bound(self) -> float:
        """Return an upper bound on the distance between connected vertices of a simple graph."""
        roots = np.unique(self.components(), return_index=True)[1]
        distances = dijkstra(self.matrix(self.weight), directed=False, indices=roots, min_only=True)
        return 2 * float(distances.max())

    def worth_repeating(self, directed: bool) -> np.ndarray:
        """Return the indices of a simple graph: no loops, and the lightest of parallel edges."""
        low, high = self.tail, self.head
        if not directed:
            low, high = np.minimum(low, high), np.maximum(low, high)
        bundle = low.astype(np.int64) * self.vertices + high
        order = np.lexsort((self.weight, bundle))
        lightest = order[np.diff(bundle[order], prepend=-1) != 0]
        return lightest[self.tail[lightest] != self.head[lightest]]


def grouped(items: np.ndarray, keys: np.ndarray) -> list[np.ndarray]:
    """Group the items by key, each group in the items' own order."""
    order = np.argsort(keys, kind="stable")
    return np.split(items[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


class Costs(NamedTuple):
    """Whole costs. They are rounded down, so the cheapest choice gives a lower bound on weight."""

    whole: np.ndarray
    lost: np.ndarray
    """The weight that each edge lost in rounding: zero if its cost is exact."""


def as_costs(weight: np.ndarray, most: int) -> Costs:
    """Scale weights to whole costs up to ``most``, exactly if their decimals allow.

    Other weights are rounded down, and what they lose bounds the excess of a solution.
    """
    heaviest = weight.max(initial=0)
    if heaviest == 0:
        return Costs(np.zeros(len(weight), np.int64), np.zeros(len(weight)))
    exact = _decimal_multiples(weight, heaviest)
    if exact is not None and exact.max() <= most:
        return Costs(exact, np.zeros(len(weight)))
    scaled = weight / heaviest * most
    whole = np.floor(scaled)
    return Costs(whole.astype(np.int64), (scaled - whole) / most * heaviest)


def common_unit(weight: np.ndarray) -> float:
    """Return the largest decimal of which every weight is a multiple, or 0 if there is none."""
    heaviest = weight.max(initial=0)
    multiples = _decimal_multiples(weight, heaviest) if heaviest else None
    return 0.0 if multiples is None else float(heaviest / multiples.max())


def _decimal_multiples(weight: np.ndarray, heaviest: float) -> np.ndarray | None:
    """Return the smallest whole numbers in proportion to the weights, read as decimals."""
    whole_digits = int(np.floor(np.log10(heaviest))) + 1
    for decimals in range(-whole_digits, min(MOST_DIGITS - whole_digits, 300) + 1):
        scaled = weight * 10.0**decimals
        whole = np.rint(scaled)
        if whole.any() and np.all(np.abs(scaled - whole) <= DECIMAL_TOLERANCE * scaled):
            multiples = whole.astype(np.int64)
            return multiples // np.gcd.reduce(multiples)
    return None
