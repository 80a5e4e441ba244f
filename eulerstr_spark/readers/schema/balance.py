"""Hashes of edges, which find repeats, and prove that every edge is listed both ways."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import joined, offsets_of, ramps, to_int64, to_mask, view

BUCKET_BITS = 16


class Balance:
    """Adds an edge's hash when it is listed one way, and subtracts it for the other.

    All sums end at zero if the two ways match; if not, they do so by a chance of about 2**-64.
    The sums are kept in buckets, so that one that is not zero narrows the search for a culprit.
    """

    def __init__(self) -> None:
        self._sums = np.zeros(1 << BUCKET_BITS, np.uint64)

    @property
    def holds(self) -> bool:
        return not self._sums.any()

    def add(self, src: pa.Array, dst: pa.Array) -> np.ndarray:
        """Count these edges, and mark those to keep: loops, and any with the lesser id first."""
        buckets, hashes = edge_hashes(src, dst)
        ways = listing_ways(src, dst)
        forward, backward = ways > 0, ways < 0
        np.add.at(self._sums, buckets, hashes * forward - hashes * backward)
        return ~backward

    def suspects(self, src: pa.Array, dst: pa.Array) -> np.ndarray:
        """Mark the edges that fall in the first bucket that is out of balance."""
        return edge_hashes(src, dst)[0] == np.flatnonzero(self._sums)[0]


def listing_ways(src: pa.Array, dst: pa.Array) -> np.ndarray:
    """Return 1 for each edge that has the lesser id first, -1 for the greater, and 0 for a loop."""
    return to_mask(pc.less(src, dst)).astype(np.int8) - to_mask(pc.greater(src, dst))


def edge_hashes(src: pa.Array, dst: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Return each edge's bucket and hash, which are the same in both directions."""
    one, other = id_hashes(src), id_hashes(dst)
    hashes = scramble(scramble(np.minimum(one, other)) + np.maximum(one, other))
    return (scramble(hashes) >> np.uint64(64 - BUCKET_BITS)).astype(np.intp), hashes


def first_listings(keys: np.ndarray) -> np.ndarray:
    """Mark each column of ``keys`` that no earlier one equals."""
    order, is_first = np.lexsort(keys), np.ones(keys.shape[1], bool)
    is_first[order[1:]] = np.logical_or(*(np.diff(words[order]) for words in keys))
    return is_first


def id_hashes(ids: pa.Array) -> np.ndarray:
    if ids.type != pa.string():
        return scramble(to_int64(ids).view(np.uint64))
    if len(ids) == 0:
        return np.zeros(0, np.uint64)
    offsets = offsets_of(ids)
    placed_bytes = ramps(np.diff(offsets)) * 256 + view(joined(ids), np.uint8)
    return np.add.reduceat(scramble(placed_bytes.view(np.uint64)), offsets[:-1] - offsets[0])


def scramble(bits: np.ndarray) -> np.ndarray:
    """Hash by SplitMix64, in NumPy so that a reader need not import numba."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits ^ (bits >> np.uint64(31))
