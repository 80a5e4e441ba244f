"""Check that a route obeys the map's turn restrictions.

An arc is twice an edge's index, plus 1 if the edge is walked against its listing.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from eulerstr_spark.routes.verification.streets import Streets
from eulerstr_spark.verification.reader import Fault

if TYPE_CHECKING:
    from eulerstr_spark.routes.maps.osm_restrictions import Restriction

Begun = frozenset[tuple["Restriction", int]]
"""The restrictions that a walk has entered, each with the number of its arcs walked so far."""


def banned_turn(
    restrictions: Sequence[Restriction], trail: np.ndarray, arcs: np.ndarray
) -> Fault | None:
    """Find the first step that breaks a restriction."""
    entered_by = _by_first_arc(restrictions)
    faults = []
    for first in np.flatnonzero(np.isin(arcs, list(entered_by))).tolist():
        for restriction in entered_by[arcs[first]]:
            for walked in range(1, len(restriction.approach) + 1):
                step = first + walked
                if step == len(arcs) or trail[step] != trail[first]:
                    break
                if _breaks(restriction, walked, arcs[step]):
                    turn = f"from edge {arcs[step - 1] >> 1} into edge {arcs[step] >> 1}"
                    cause = f"is banned by relation {restriction.relation}"
                    faults.append(Fault(step, f"the turn {turn} {cause}"))
                if not _goes_on(restriction, walked, arcs[step]):
                    break
    return min(faults, default=None)


def legal_components(streets: Streets, restrictions: Sequence[Restriction]) -> list[np.ndarray]:
    """List the edges of each largest set that one legal closed walk can cover, lap after lap."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    vertices, numbers = np.unique(streets.ends.T.ravel(), return_inverse=True)
    tail, entered_by = numbers.tolist(), _by_first_arc(restrictions)
    leaving = defaultdict(list)
    for arc in np.flatnonzero(streets.allowed.T.ravel()).tolist():
        leaving[tail[arc]].append(arc)
    nodes: list[tuple[int, Begun]] = [(vertex, frozenset()) for vertex in range(len(vertices))]
    number_of, links = {node: number for number, node in enumerate(nodes)}, []
    for number, (vertex, begun) in enumerate(nodes):  # The list grows as nodes are found.
        for arc in leaving[vertex]:
            if not any(_breaks(*one, arc) for one in begun):
                onward = [(own, walked + 1) for own, walked in begun if _goes_on(own, walked, arc)]
                entered = [(own, 1) for own in entered_by.get(arc, ())]
                node = tail[arc ^ 1], frozenset(onward + entered)
                if number_of.setdefault(node, len(nodes)) == len(nodes):
                    nodes.append(node)
                links.append((number, number_of[node], arc >> 1))
    src, dst, edge = np.array(links).T
    graph = coo_array((np.ones(len(src), bool), (src, dst)), shape=(len(nodes),) * 2)
    label = connected_components(graph, connection="strong")[1]
    pairs = np.unique(np.column_stack([label[src], edge])[label[src] == label[dst]], axis=0)
    return np.split(pairs[:, 1], np.flatnonzero(np.diff(pairs[:, 0])) + 1)


def _by_first_arc(restrictions: Sequence[Restriction]) -> dict[int, list[Restriction]]:
    found = defaultdict(list)
    for restriction in restrictions:
        found[restriction.approach[0]].append(restriction)
    return found


def _goes_on(restriction: Restriction, walked: int, arc: int) -> bool:
    return restriction.approach[walked : walked + 1] == (arc,)


def _breaks(restriction: Restriction, walked: int, arc: int) -> bool:
    """Tell whether the arc is forbidden after so many arcs of the restriction's approach."""
    if walked < len(restriction.approach):
        return restriction.is_only and not _goes_on(restriction, walked, arc)
    return (arc in restriction.exits) != restriction.is_only
