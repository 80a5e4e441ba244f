"""Random numbers that follow from a seed alone, whatever the machine or the version of NumPy."""

import numpy as np

from eulerstr_spark.core.jit import kernel, mix

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_SWAP_ROUNDS = 16


def seeded_rng(seed: int) -> np.ndarray:
    """Return the state of a generator (SplitMix64), which each draw changes."""
    return np.array([mix(seed)], np.uint64)


@kernel
def below(limit: int, rng: np.ndarray) -> np.int64:
    """Draw a number from ``range(limit)``."""
    rng[0] += _GOLDEN
    return np.int64(mix(rng[0]) % np.uint64(limit))


@kernel
def permutation(count: int, rng: np.ndarray) -> np.ndarray:
    """Draw a permutation of ``range(count)``, each with the same chance."""
    order = np.arange(count)
    for last in range(count - 1, 0, -1):
        other = below(last + 1, rng)
        order[last], order[other] = order[other], order[last]
    return order


@kernel
def shuffled(number: int, count: int, key: np.uint64) -> int:
    """Return one entry of the key's permutation of ``range(count)``, by "swap or not"."""
    for _ in range(_SWAP_ROUNDS * (count > 1)):
        key = mix(key + _GOLDEN)
        partner = (int(np.int64(key >> np.uint64(1))) - number) % count
        if mix(key + np.uint64(max(number, partner))) & np.uint64(1):
            number = partner
    return number
