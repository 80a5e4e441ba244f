"""Disjoint sets in a flat array: ``parent[item] == item`` marks a root."""

from typing import Any

import numpy as np

from eulerstr_spark.core.jit import kernel, prefetch

Item = Any  # A kernel is compiled again for each type of integer, so callers may cast.


@kernel
def find(parent: np.ndarray, item: Item) -> Item:
    """Return the root of the item's set. Halves the path on the way."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def unite(parent: np.ndarray, one: Item, other: Item) -> bool:
    """Join two items' sets under the smaller root. Return False if they were one set already."""
    if parent[one] == parent[other]:
        return False
    one, other = find(parent, one), find(parent, other)
    if one > other:
        one, other = other, one
    parent[other] = one
    return one != other


@kernel
def unite_ends(parent: np.ndarray, ends: np.ndarray, joins: np.ndarray, sets: int) -> int:
    """Unite each edge's ends, and mark the edges that join two sets. Returns the sets left."""
    for end in range(0, len(ends), 2):
        if sets == 1:
            break
        if end + 50 < len(ends):
            for side in range(end, end + 2):
                prefetch(parent, ends[side + 48])
                prefetch(parent, parent[ends[side + 32]])
                prefetch(parent, parent[parent[ends[side + 16]]])
        if unite(parent, ends[end], ends[end + 1]):
            joins[end >> 1] = True
            sets -= 1
    return sets


@kernel
def flatten(parent: np.ndarray) -> None:
    """Point every item at its root. One pass does, since a parent comes before its children."""
    for item in range(len(parent)):
        parent[item] = parent[parent[item]]
