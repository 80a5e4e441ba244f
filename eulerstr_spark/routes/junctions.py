"""How the edges meet at their junctions, and how unwelcome each turn is."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.jit import kernel
from eulerstr_spark.routes.network import Network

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


def halves_of(network: Network) -> Halves:
    """Describe the ends of the input's edges. A loop has NO_STREET, and only a map has bearings."""
    streets = network.streets
    street = np.arange(streets.edges)
    if network.rules.directed:  # It lists a two-way street as two edges.
        low, high = np.minimum(streets.tail, streets.head), np.maximum(streets.tail, streets.head)
        street = low.astype(np.int64) * streets.vertices + high
    street[streets.tail == streets.head] = NO_STREET
    bearing = np.full(2 * streets.edges, np.nan)
    if network.source.crs is not None and streets.edges:
        from eulerstr_spark.routes.positions.edge_lines import end_bearings

        bearing = end_bearings(network.table, network.source.crs).ravel()
    return Halves(street.repeat(2), bearing)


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
