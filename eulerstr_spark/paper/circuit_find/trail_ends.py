"""Where trails may begin and end: the refusals, and the virtual edges that close open trails.

One extra vertex, the *hub*, is joined to every unbalanced vertex. That balances the graph, and an
Euler circuit through the hub falls into the fewest possible trails when the hub is taken out.
"""

from dataclasses import dataclass

import numpy as np

from eulerstr_spark.core.diagnosis import Diagnosis, absent_start, no_such_tour, wrong_start
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.paper.circuit_find.graph_stats import GraphStats


@dataclass(frozen=True)
class TrailEnds:
    diagnosis: Diagnosis
    virtual_ends: np.ndarray
    """The first virtual edge leads from the hub to where the first open trail begins."""
    closed_start: int | None
    """The start vertex, if its trail is a closed one."""


def plan_trail_ends(stats: GraphStats, options: TourOptions) -> TrailEnds:
    """Return the virtual edges and the start. Raise if the graph has no such tour."""
    diagnosis = stats.diagnosis()
    start = None if options.start is None else stats.ids.find(options.start)
    if options.start is not None and start is None:
        raise absent_start(options.start)
    exists = {"circuit": diagnosis.has_circuit, "path": diagnosis.has_path}
    if not exists.get(options.mode, True):
        raise no_such_tour(options.mode, diagnosis)

    surplus = stats.surplus()
    sources, sinks = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    if start is not None and surplus[start] > 0:
        sources = np.concatenate([[start], sources[sources != start]])
        start = None
    elif start is not None and options.start is not None:
        valid_starts = sources[stats.component_of(start)[sources]]
        if len(valid_starts):
            raise wrong_start(
                options.mode, options.start, stats.names(valid_starts), len(valid_starts), diagnosis
            )

    heads, tails = np.repeat(sources, surplus[sources]), np.repeat(sinks, -surplus[sinks])
    ends = np.full((len(heads) + len(tails), 2), stats.ids.count, np.int32)
    ends[: len(heads), 1], ends[len(heads) :, 0] = heads, tails
    return TrailEnds(diagnosis, ends.ravel(), start)
