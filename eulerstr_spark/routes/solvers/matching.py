"""Find the lightest join of a simple graph, by PyMatching's sparse blossom algorithm.

It works on the graph itself, so the pairs of odd vertices are never listed.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pymatching import Matching
from scipy.sparse import csc_matrix

from eulerstr_spark.routes.solvers.graph import Graph, as_costs

METHOD = "matching"
# PyMatching takes whole weights up to 2**24 - 1 as they are. One is kept free for rounding up.
MOST_EDGE_COST = 2**24 - 2
# It holds twice a blossom's radius in 32 bits, and can loop for ever once that overflows.
MOST_RADIUS = 2**29
NOISE_PER_EDGE = 8  # The cost that is added to break ties is at most this, on average.


class Join(NamedTuple):
    mask: np.ndarray
    """Whether each edge is in the join."""
    method: str
    excess: float
    """No other join is lighter by more than this."""


def lightest_joins(graph: Graph, known: np.ndarray) -> Iterator[Join]:
    """Yield the lightest join with the odd vertices of ``known``, which is any join.

    If weights had to be rounded, a second solve tries to prove that this did no harm, and yields
    the join again where it does.
    """
    known_weight = graph.weight[known].sum()
    if known_weight == 0:
        yield Join(known, METHOD, 0.0)
        return
    odd = graph.only(known).odd_vertices()
    # No better join has a heavier edge, and one such outlier would coarsen every other cost.
    usable = graph.weight <= known_weight
    light = graph.only(usable)
    radius = min(known_weight, light.diameter_bound())
    most = int(min(MOST_EDGE_COST, MOST_RADIUS * (light.weight.max() / radius) if radius else 1))
    costs = as_costs(light.weight, max(most, 1))

    chosen = _match(light, _without_ties(costs.whole, most), odd)
    join = np.zeros(graph.edges, bool)
    join[usable] = chosen
    excess = float(costs.lost[chosen].sum())
    yield Join(join if graph.weight[join].sum() <= known_weight else known, METHOD, excess)

    if excess > 0:
        # Round the join's edges up and all others down. If it still wins, it wins unrounded.
        rounded_up = costs.whole + (chosen & (costs.lost > 0))
        rival = _match(light, _without_ties(rounded_up, most), odd)
        if rounded_up[rival].sum() == rounded_up[chosen].sum():
            yield Join(join, METHOD, 0.0)


def _without_ties(costs: np.ndarray, most: int) -> np.ndarray:
    """Return costs up to ``most`` whose cheapest joins are cheapest for the given ones too.

    Where many joins tie, as on a ladder, blossoms nest ever deeper and time grows as a square.
    So the costs are stretched, and less than one stretched unit is scattered over all the edges.
    """
    costs = costs // max(np.gcd.reduce(costs), 1)
    unit = max(most // (int(costs.max()) + 1), 1)
    noise = min(unit - 1, NOISE_PER_EDGE * len(costs))
    raised = np.random.default_rng(0).integers(len(costs), size=noise)
    return costs * unit + np.bincount(raised, minlength=len(costs))


def _match(graph: Graph, costs: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """Find the cheapest join. PyMatching calls it a correction, and a vertex a detector."""
    ends = np.column_stack([graph.tail, graph.head]).ravel()
    incidence = csc_matrix(
        (np.ones(len(ends), np.uint8), ends, np.arange(0, len(ends) + 1, 2)),
        shape=(graph.vertices, graph.edges),
    )
    matching = Matching.from_check_matrix(incidence, weights=costs.astype(np.float64))
    return matching.decode(odd.astype(np.uint8)).astype(bool)
