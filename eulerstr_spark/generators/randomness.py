"""Random values as functions of a key and a position, so that nothing has to be remembered."""

import hashlib

import numpy as np

from eulerstr_spark.core.jit import kernel, mix

ROUNDS = 4


def derive_key(seed: int, purpose: str) -> int:
    """Return a non-negative int64, unrelated to that of any other seed or purpose."""
    return int.from_bytes(hashlib.sha256(f"{seed} {purpose}".encode()).digest()[:8]) >> 1


@kernel
def scrambled(values: np.ndarray, key: int) -> np.ndarray:
    """Spread ``values`` over all of int64. Distinct values stay distinct."""
    spread = np.empty(len(values), np.int64)
    for i in range(len(values)):
        spread[i] = mix(mix(values[i]) ^ np.uint64(key))
    return spread


def fractions(positions: np.ndarray, key: int) -> np.ndarray:
    """Return an independent draw from [0, 1) for each position."""
    return (scrambled(positions, key) & (2**53 - 1)) * 2.0**-53


@kernel
def permuted(values: np.ndarray, size: int, keys: np.ndarray) -> np.ndarray:
    """Map each ``values[i]`` by the permutation of ``range(size)`` that ``keys[i]`` selects.

    Invariant: each round is one to one on the smallest power of two that holds ``size``. So
    applying the rounds until the value is in range again is one to one on ``range(size)``.
    """
    bits = 1
    while (1 << bits) < size:
        bits += 1
    mask, half = np.uint64((1 << bits) - 1), np.uint64((bits + 1) // 2)
    images = np.empty(len(values), np.int64)
    for i in range(len(values)):
        value = np.uint64(values[i])
        while True:
            for round_number in range(ROUNDS):
                salt = mix(keys[i] ^ round_number)
                value = (value * (salt | np.uint64(1)) + (salt >> np.uint64(32))) & mask
                value ^= value >> half
            if value < np.uint64(size):
                break
        images[i] = value
    return images


def shuffled(values: np.ndarray, size: int, key: int) -> np.ndarray:
    """Return where one permutation of ``range(size)`` sends ``values``."""
    return permuted(values, size, np.full(len(values), key))
