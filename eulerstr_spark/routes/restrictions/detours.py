"""Take a route round its banned turns."""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.routes.moves import Ends, Moves, first_visits
from eulerstr_spark.routes.restrictions.chain import best_chain


class Detoured(NamedTuple):
    moves: Moves
    """Their source and sink are at the route's ends."""
    path: np.ndarray
    missed: np.ndarray
    """The required edges that no legal route can cover beside the others. With any, the path is
    empty."""


def with_detours(
    moves: Moves, arcs: np.ndarray, tails: np.ndarray, is_required: np.ndarray, ends: Ends
) -> Detoured:
    """Cover the required edges legally, as far as possible in the order of a route's arcs.

    ``tails`` has the vertex that each arc leaves.
    """
    component = moves.graph.components()
    starts = stops = np.unique(moves.vertex[component == component[tails[0]]])
    price = None
    if ends.start is not None:
        starts = np.array([ends.start])
    elif ends.is_closed:
        starts, price = _possible_starts(moves, starts, tails[is_required[arcs >> 1]])
    if ends.is_closed or ends.end is not None:
        stops = starts if ends.is_closed else np.array([ends.end])
    ended = moves.with_ends(starts, stops)
    chain = best_chain(ended, is_required, price)
    if chain is None:
        return Detoured(ended, arcs[:0], np.flatnonzero(is_required))
    stage, first_stage = chain.stage[: len(moves.arc)], np.full(len(is_required), np.inf)
    np.minimum.at(first_stage, moves.arc >> 1, stage)
    if len(missed := np.flatnonzero(is_required & (first_stage == np.inf))):
        return Detoured(ended, arcs[:0], missed)

    if price is not None:
        ended = moves.with_ends(np.array([chain.start]), np.array([chain.start]))
        arcs = np.roll(arcs, -int((tails == chain.start).argmax()))
    services = first_visits(arcs, is_required)
    services = services[np.argsort(first_stage[services >> 1], kind="stable")]
    is_usable = np.zeros(len(ended.arc), bool)
    is_usable[: len(stage)] = stage == first_stage[moves.arc >> 1]
    return Detoured(ended, ended.follow_arcs(services, is_usable)[0], missed)


def _possible_starts(
    moves: Moves, vertices: np.ndarray, visited: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """List the vertices where a closed route might begin, and give every vertex a price.

    Best is one that the route visits anyway. Next, it should have no restriction, so that the last
    step can legally be followed by the first. One such stands for all of its strong component.
    """
    price = 0.5 + 0.25 * ~moves.is_plain
    price[visited] -= 0.5
    plain = np.concatenate([visited, vertices])
    plain = plain[moves.is_plain[plain]]
    firsts = np.unique(moves.graph.components(strong=True)[plain], return_index=True)[1]
    return np.append(plain[firsts], vertices[~moves.is_plain[vertices]]), price
