"""Weights as the whole numbers that both solvers need, and what that rounding can lose."""

from typing import NamedTuple

import numpy as np

# Arithmetic in doubles leaves 122.235 as 122.23500000000001. That is noise, not a 14th decimal.
NOISE = 1e-14
MOST_DIGITS = 13


class Costs(NamedTuple):
    """Rounded down, so the cheapest choice by cost bounds the lightest one from below."""

    whole: np.ndarray
    lost: np.ndarray
    """The weight that each edge lost in rounding: zero if its cost is exact."""


def as_costs(weight: np.ndarray, most: int) -> Costs:
    """Scale weights to whole costs up to ``most``, exactly if their decimals allow."""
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
        if whole.any() and np.all(np.abs(scaled - whole) <= NOISE * scaled):
            multiples = whole.astype(np.int64)
            return multiples // np.gcd.reduce(multiples)
    return None
