"""Which edges a route can cover: one that comes home stays within a strong component."""

import numpy as np

from eulerstr_spark.algorithm.circuit_find.driver.survey import diagnose
from eulerstr_spark.core.diagnosis import listing
from eulerstr_spark.core.errors import InputError, NotEulerianError
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import counted
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes.network import Network

EXAMPLES = 5


def edges_to_cover(source: EdgeSource, network: Network, options: TourOptions) -> np.ndarray:
    """A mask: every edge, or with ``largest_component`` those of the largest (strong) one."""
    start = None if options.start is None else network.ids.find(options.start)
    if options.start is not None and start is None:  # known now, so not left until after solving
        raise InputError(f"--start {options.start!r}: no edge has that vertex")
    graph = network.graph
    component = graph.components(strong=source.directed)
    has_way_back = component[graph.tail] == component[graph.head]
    if has_way_back.all() and not (options.largest_component and graph.edges):
        return has_way_back
    if not has_way_back.any():
        raise NotEulerianError(_no_way_back(network, has_way_back, 0), diagnose(source))

    of_edge = component[graph.tail]
    sizes = np.bincount(of_edge, weights=has_way_back)[of_edge] * has_way_back
    largest = of_edge[sizes.argmax()]  # of equals, the one with the earliest edge
    kept = has_way_back & (of_edge == largest)
    if not options.largest_component:
        raise NotEulerianError(_no_way_back(network, has_way_back, kept.sum()), diagnose(source))

    if start is not None and component[start] != largest:
        inside = np.flatnonzero(component == largest)
        examples = [network.name(vertex) for vertex in inside[:EXAMPLES]]
        raise NotEulerianError(
            f"--start {network.name(start)} is in the part that --largest-component leaves out. "
            f"These vertices would do: {listing(examples, len(inside))}.",
            diagnose(source),
        )
    return kept


def _no_way_back(network: Network, has_way_back: np.ndarray, largest: int) -> str:
    graph, stranded = network.graph, np.flatnonzero(~has_way_back)
    examples = [
        f"{network.name(graph.tail[edge])} -> {network.name(graph.head[edge])}"
        for edge in stranded[:EXAMPLES]
    ]
    ways_out = ["--undirected ignores directions", "--mode trails covers it with open walks"]
    if largest:
        share = f"{largest:,} of {graph.edges:,} edges"
        ways_out.insert(0, f"--largest-component keeps the largest strong component ({share})")
    return (
        "No closed route covers this directed graph: there is no way back after "
        f"{counted(len(stranded), 'edge')}: {listing(examples, len(stranded))}.\n"
        f"{'; '.join(ways_out)}."
    )
