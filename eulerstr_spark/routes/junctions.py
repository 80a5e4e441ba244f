"""How the edges meet at their junctions, and how unwelcome each turn is."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel

NO_STREET = -1
# Going straight on costs nothing. These costs only choose among routes of one length.
TURN, HAIRPIN, U_TURN = 1, 4, 64
WIDEST_HAIRPIN, NARROWEST_STRAIGHT = 60.0, 140.0  # degrees between the two streets


class Halves(NamedTuple):
    """Edge e has the half 2e at its tail, and the half 2e + 1 at its head."""

    street: np.ndarray
    """To pass between two halves with the same number is a U-turn."""
    bearing: np.ndarray
    """The direction in degrees in which the half leaves its vertex, or NaN."""


@kernel
def turn_cost(halves: Halves, one: int, other: int) -> int:
    """Return the cost of arriving by one half and leaving by the other."""
    if halves.street[one] == halves.street[other]:
        return U_TURN
    angle = 180 - abs(180 - abs(halves.bearing[one] - halves.bearing[other]))
    return HAIRPIN if angle < WIDEST_HAIRPIN else TURN if angle < NARROWEST_STRAIGHT else 0


@kernel
def turn_costs(halves: Halves, arrivals: np.ndarray, departures: np.ndarray) -> np.ndarray:
    costs = arrivals.copy()
    for turn in range(len(costs)):
        costs[turn] = turn_cost(halves, arrivals[turn], departures[turn])
    return costs
