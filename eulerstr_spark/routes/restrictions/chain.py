"""Whether a legal route exists, and through which strong components of the moves it must go.

A route passes through a chain of those components, and can make every move inside each of them.
An edge has moves in several, so choosing the chain is a covering problem. It is a small one, since
nearly all of a map lies in one component.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from eulerstr_spark.routes.moves import BEGIN, FINISH, RESTART, Moves


class Chain(NamedTuple):
    start: int
    stage: np.ndarray
    """For each move, its place along the chain. It is infinite for a move that is off the chain."""


def best_chain(moves: Moves, is_required: np.ndarray, price: np.ndarray | None) -> Chain | None:
    """Find the chain from the source to the sink that covers most required edges, if there is any.

    With ``price``, the route must end where it begins, and begins at the cheapest vertex that
    will do. Prices are below 1.
    """
    from scipy.optimize import LinearConstraint, milp  # It is slow to import.

    is_kept = moves.arc != RESTART
    component = moves.graph.only(is_kept).components(strong=True)
    tail, head, components = component[moves.tail], component[moves.head], component.max() + 1
    links, edge = np.flatnonzero(is_kept & (tail != head)), moves.arc >> 1
    wanted = np.flatnonzero(is_required)
    # The variables say which links are taken, which components entered, and which edges missed.
    taken, entered, missed = np.split(
        np.arange(len(links) + components + len(wanted)), [len(links), len(links) + components]
    )
    cost = np.zeros(missed[-1] + 1)
    cost[missed] = 1

    def sums(rows: np.ndarray, variables: np.ndarray, height: int) -> csr_matrix:
        return csr_matrix((np.ones(len(rows)), (rows, variables)), shape=(height, len(cost))).sign()

    is_entered, constraints = sums(np.arange(components), entered, components), []
    for end, state in ((head, moves.source), (tail, moves.sink)):
        is_end = np.arange(components) == component[state]
        rows = is_entered - sums(end[links], taken, components)
        constraints.append(LinearConstraint(rows, is_end, is_end))
    if price is not None:
        begins, finishes = moves.arc[links] == BEGIN, moves.arc[links] == FINISH
        starts, ends = moves.head[links[begins]], moves.vertex[moves.tail[links[finishes]]]
        rows = sums(starts, taken[begins], len(price)) - sums(ends, taken[finishes], len(price))
        constraints.append(LinearConstraint(rows, 0, 0))
        cost[taken[begins]] = price[starts]
    variable, serves = entered[tail], np.isin(edge, wanted)
    variable[links] = taken
    covering = sums(
        np.append(edge[serves], wanted), np.append(variable[serves], missed), len(is_required)
    )
    constraints.append(LinearConstraint(covering[wanted], 1))
    found = milp(
        cost, integrality=1, bounds=(0, 1), constraints=constraints, options={"mip_rel_gap": 0}
    )
    if found.x is None:
        return None

    chosen = links[found.x[taken] > 0.5]
    onward = dict(zip(tail[chosen], chosen, strict=True))
    of_component, stage = np.full(components, np.inf), np.full(len(tail), np.inf)
    here = component[moves.source]
    for place in range(len(chosen)):
        of_component[here], stage[onward[here]] = 2 * place, 2 * place + 1
        here = head[onward[here]]
    start = moves.head[onward[component[moves.source]]]
    return Chain(int(start), np.where(tail == head, of_component[tail], stage))
