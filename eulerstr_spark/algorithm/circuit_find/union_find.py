"""Disjoint sets in a flat array: ``parent[item] == item`` marks a root."""

import numpy as np

from eulerstr_spark.core.jit import kernel


@kernel
def find(parent: np.ndarray, item: int) -> int:
    """The root of the item's set. Halves the path on the way."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@kernel
def unite(parent: np.ndarray, one: int, other: int) -> bool:
    """Join two items' sets under the smaller root. False if they were one set already."""
    if parent[one] == parent[other]:
        return False
    one, other = find(parent, one), find(parent, other)
    parent[max(one, other)] = min(one, other)
    return one != other
