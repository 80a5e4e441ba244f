"""From edges to a route's rows: read, choose what to cover, solve, and add the repeats."""

from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes.coverage import edges_to_cover
from eulerstr_spark.routes.graph import Graph, Repeats
from eulerstr_spark.routes.network import REMEDY, read_network
from eulerstr_spark.routes.route import Route

# A share of the total that is lost in adding doubles anyway.
INDISTINGUISHABLE = 1e-12
INDEX_BYTES_PER_STEP = 32


def plan(source: EdgeSource, options: TourOptions, memory_limit: int | None) -> Route:
    network = read_network(source, memory_limit)
    covered = edges_to_cover(source, network, options)
    graph = network.graph.only(covered)
    repeats = _solve(graph, source.directed, options.time_limit)

    report = _totals(graph, repeats) | _left_out(network.graph, covered)
    kept = np.flatnonzero(covered)
    _require_room(network.table, len(kept) + report["repeated_edges"], memory_limit)
    edge_index = np.concatenate([kept, np.repeat(kept, repeats.counts)]).astype(np.int64)
    repeat = np.arange(len(edge_index)) >= len(kept)
    return Route(network.table.take(edge_index), edge_index, repeat, report)


def _solve(graph: Graph, directed: bool, time_limit: float | None) -> Repeats:
    # Each solver is slow to import, and needs only its own library.
    if directed:
        from eulerstr_spark.routes.directed import directed_repeats

        return directed_repeats(graph)
    from eulerstr_spark.routes.undirected import undirected_repeats

    return undirected_repeats(graph, time_limit)


def _totals(graph: Graph, repeats: Repeats) -> dict[str, Any]:
    repeated = float((graph.weight * repeats.counts).sum())
    total = float(graph.weight.sum()) + repeated
    optimal = repeats.excess is not None and repeats.excess <= INDISTINGUISHABLE * total
    return {
        "total_weight": total,
        "repeated_weight": repeated,
        "repeated_edges": int(repeats.counts.sum()),
        "optimal": optimal,
        "max_excess_weight": 0.0 if optimal else repeats.excess,
        "method": repeats.method,
    }


def _left_out(graph: Graph, covered: np.ndarray) -> dict[str, Any]:
    return {
        "left_out_edges": int((~covered).sum()),
        "left_out_vertices": int((graph.only(covered).degrees() == 0).sum()),
        "left_out_weight": float(graph.weight[~covered].sum()),
    }


def _require_room(table: pa.Table, steps: int, memory_limit: int | None) -> None:
    """One-way streets can make a route far longer than its graph: up to m times n steps."""
    needed = table.nbytes + steps * (table.nbytes // max(len(table), 1) + INDEX_BYTES_PER_STEP)
    require_memory(needed, memory_limit, f"a postman route of {steps:,} steps", REMEDY)
