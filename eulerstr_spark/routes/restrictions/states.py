"""Build the states and moves that turn restrictions leave.

A state remembers the longest end of the walk so far with which some restriction begins, as in the
string matching of Aho and Corasick. So a restriction by way of several edges is obeyed exactly.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from eulerstr_spark.routes.graph import grouped
from eulerstr_spark.routes.maps.osm_restrictions import Restriction
from eulerstr_spark.routes.moves import Moves

Arcs = tuple[int, ...]


def restricted(free: Moves, restrictions: Sequence[Restriction]) -> Moves:
    """Return the moves that obey the restrictions, given those with every turn allowed."""
    head = dict(zip(free.arc.tolist(), free.head.tolist(), strict=True)) if restrictions else {}
    rules: defaultdict[Arcs, list[tuple[Arcs, bool]]] = defaultdict(list)
    for _, approach, exits, is_only in restrictions:
        for size, arc in enumerate(approach, 1):
            if arc not in head:
                break
            after = rules[approach[:size]]
            if size == len(approach):
                after.append((exits, is_only))
            elif is_only:
                after.append((approach[size : size + 1], True))
    if not rules:
        return free

    # Every way into a restricted junction gets a state, so that each turn there is a move.
    junctions = np.unique([head[arcs[-1]] for arcs in rules])
    arrivals = np.flatnonzero(np.isin(free.head, junctions))
    histories = list(dict.fromkeys([*((arc,) for arc in free.arc[arrivals].tolist()), *rules]))
    state = {arcs: number for number, arcs in enumerate(histories, len(free.vertex))}
    first_head = free.head.copy()
    first_head[arrivals] = len(free.vertex) + np.arange(len(arrivals))
    departures = np.flatnonzero(np.isin(free.tail, junctions))
    leaving = {free.tail[own[0]]: own for own in grouped(departures, free.tail[departures])}

    added = []
    for arcs, number in state.items():
        endings = [arcs[first:] for first in range(len(arcs))]
        binding = [rule for ending in endings for rule in rules.get(ending, ())]
        for move in leaving.get(head[arcs[-1]], ()):
            arc = int(free.arc[move])
            if all((arc in exits) == is_only for exits, is_only in binding):
                longer = (state[key] for ending in endings if (key := (*ending, arc)) in state)
                added.append((number, next(longer, first_head[move]), move))
    tails, heads, copied = np.array(added, np.int64).reshape(-1, 3).T
    return Moves(
        np.append(free.vertex, [head[arcs[-1]] for arcs in histories]),
        np.append(free.last_arc, [arcs[-1] for arcs in histories]),
        np.append(free.tail, tails),
        np.append(first_head, heads),
        np.append(free.arc, free.arc[copied]),
        np.append(free.cost, free.cost[copied]),
    )
