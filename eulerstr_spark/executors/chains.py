"""Within one task of a ranking round: fragments with equal keys are joined into *chains*."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.hashing import distinct
from eulerstr_spark.core.jit import kernel, prefetch

CLOSED = -3  # This stands for both keys of a closed walk.

# A row of a task's table, which fits a cache line: first the partner of either end, and then these.
_LENGTH = _OFFSET = 2
_CHAIN, _FIELDS = 3, 4
_NOBODY, _AHEAD = -1, 8


class Chains(NamedTuple):
    chain: np.ndarray
    """Each fragment's chain."""
    offset: np.ndarray
    """Each fragment's place in its chain."""
    a: np.ndarray
    """Each chain's first key."""
    b: np.ndarray
    length: np.ndarray


def join_pairs(a: np.ndarray, b: np.ndarray, length: np.ndarray, meeting: np.ndarray) -> Chains:
    """Join the fragments that have the same ``meeting`` key, which is one of their own two."""
    firsts, chain = distinct(meeting)
    lasts = np.empty(len(firsts), np.int32)
    lasts[chain] = np.arange(len(chain), dtype=np.int32)  # Of two assignments, the later holds.
    offset, joined = np.zeros(len(chain), np.int64), np.empty((3, len(firsts)), np.int64)
    _join_pairs(firsts, lasts, (a, b, length, meeting), offset, joined)
    return Chains(chain, offset, *joined)


@kernel
def _join_pairs(
    firsts: np.ndarray,
    lasts: np.ndarray,
    fragments: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    offset: np.ndarray,
    joined: np.ndarray,
) -> None:
    """Put each chain's second fragment before or behind its first, which is not turned round.

    ``joined`` gets each chain's two keys and its length. A lone fragment is its own last.
    """
    a, b, length, meeting = fragments
    for chain in range(len(firsts)):
        soon = lasts[min(chain + 3 * _AHEAD, len(lasts) - 1)]
        for column in (a, b, length, offset):
            prefetch(column, soon)
        first, last = np.uint64(firsts[chain]), np.uint64(lasts[chain])
        is_pair, goes_behind = first != last, b[first] == meeting[first]
        goes_before, meets_at_a = is_pair & ~goes_behind, a[last] == meeting[first]
        far, added = a[last] ^ b[last] ^ meeting[first], length[last] * is_pair
        backwards = is_pair & (meets_at_a != goes_behind)
        offset[last] = 2 * (length[first] * goes_behind + added * backwards) + backwards
        offset[first] = 2 * added * goes_before
        one, other = far if goes_before else a[first], far if is_pair & goes_behind else b[first]
        is_closed = (one == other) & (one >= 0)
        joined[0, chain], joined[1, chain] = (CLOSED, CLOSED) if is_closed else (one, other)
        joined[2, chain] = length[first] + added


def join_all(a: np.ndarray, b: np.ndarray, length: np.ndarray) -> Chains:
    """Join fragments at all their keys, which leaves whole walks."""
    keys, table = interleaved(a, b), np.empty((len(length), _FIELDS), np.int64)
    _fill(table, length, keys, *distinct(keys))
    ends, total = np.empty((2, len(table)), np.int64), np.empty(len(table), np.int64)
    count = _chains(keys, table, ends, total)
    return Chains(
        table[:, _CHAIN], table[:, _OFFSET], ends[0, :count], ends[1, :count], total[:count]
    )


@kernel
def _fill(
    table: np.ndarray, length: np.ndarray, keys: np.ndarray, firsts: np.ndarray, first: np.ndarray
) -> None:
    """Enter each end's partner. ``first`` has the number of its key, and ``firsts`` their ends."""
    for at in range(len(length)):
        table[at, _LENGTH], table[at, _CHAIN] = length[at], _NOBODY
    for end in range(len(keys)):
        first[end] = firsts[first[end]] if keys[end] >= 0 else end
    for end in range(len(keys)):
        prefetch(table, (first[min(end + 4 * _AHEAD, len(keys) - 1)] >> 1) * _FIELDS)
        other = first[end]
        table[end >> 1, end & 1] = _NOBODY if other == end else other
        table[other >> 1, other & 1] = _NOBODY if other == end else end


@kernel
def _chains(keys: np.ndarray, table: np.ndarray, ends: np.ndarray, total: np.ndarray) -> int:
    """Follow partners both ways from each fragment that is in no chain yet.

    Each fragment gets its chain, and its offset there in place of its length. Each chain gets its
    two keys and its length. Returns the number of chains.
    """
    behind, chains, last = np.empty(len(table), np.int64), 0, len(table) - 1
    for seed in range(len(table)):
        for side in range(2):
            partner = table[min(seed + _AHEAD, last), side]
            prefetch(table, (partner >> 1) * _FIELDS)
            prefetch(keys, partner)
        if table[seed, _CHAIN] == _NOBODY:
            own = table[seed, _LENGTH]
            table[seed, _CHAIN], table[seed, _OFFSET] = chains, 0
            end, ahead = _follow(table, 2 * seed + 1, own)
            if table[end >> 1, end & 1] == _NOBODY:
                start, back = _follow(table, 2 * seed, 0)
                ends[0, chains], ends[1, chains] = keys[start], keys[end]
            else:
                ends[0, chains], ends[1, chains], back = CLOSED, CLOSED, 0
            total[chains], behind[chains] = ahead + back, back
            chains += 1
    for at in range(len(table)):
        table[at, _OFFSET] += 2 * behind[table[at, _CHAIN]]
    return chains


@kernel
def _follow(table: np.ndarray, origin: int, distance: int) -> tuple[int, int]:
    """Add all that lies beyond one end of a seed to its chain. Return the last end, and its
    distance from the seed's first end."""
    chain, is_forward, end = table[origin >> 1, _CHAIN], origin & 1, origin
    while True:
        entry = table[end >> 1, end & 1]
        if entry == _NOBODY or entry == origin ^ 1:
            return end, distance
        member, length = entry >> 1, table[entry >> 1, _LENGTH]
        first_end = (distance + (entry & 1) * length) * (2 * is_forward - 1)
        table[member, _CHAIN] = chain
        table[member, _OFFSET] = 2 * first_end + ((entry & 1) == is_forward)
        distance, end = distance + length, entry ^ 1
