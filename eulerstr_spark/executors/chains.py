"""Within one task of a ranking round: fragments with equal keys are joined into *chains*."""

import numpy as np

from eulerstr_spark.core.hashing import earliest
from eulerstr_spark.core.jit import kernel, prefetch

CLOSED = -3  # This stands for both keys of a closed walk.

# A row of a task's table, which fits a cache line: first the partner of either end, and then these.
_LENGTH = _OFFSET = 2
_CHAIN, _FIELDS = 3, 4
_NOBODY, _AHEAD = -1, 8


def join(
    keys: np.ndarray, length: np.ndarray, here: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Join fragments at equal ``keys``, of which each has two. Only the ends ``here`` may join.

    Returns each fragment's chain and its offset there, and each chain's two keys and its length.
    """
    table = np.empty((len(length), _FIELDS), np.int64)
    _fill(table, length, here, earliest(keys[here]))
    ends, total = np.empty((len(table), 2), np.int64), np.empty(len(table), np.int64)
    chains = _chains(keys, table, ends, total)
    return table[:, _CHAIN], table[:, _OFFSET], ends[:chains], total[:chains]


@kernel
def _fill(table: np.ndarray, length: np.ndarray, here: np.ndarray, first: np.ndarray) -> None:
    """Enter each end's partner. ``first`` has the first of the ends ``here`` with the same key."""
    for at in range(len(length)):
        table[at, 0] = table[at, 1] = _NOBODY
        table[at, _LENGTH], table[at, _CHAIN] = length[at], _NOBODY
    for at in range(len(here)):
        first[at] = here[first[at]]
    for at, end in enumerate(here):
        prefetch(table, (first[min(at + 4 * _AHEAD, len(here) - 1)] >> 1) * _FIELDS)
        other = first[at]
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
                ends[chains, 0], ends[chains, 1] = keys[start], keys[end]
            else:
                ends[chains, 0], ends[chains, 1], back = CLOSED, CLOSED, 0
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
