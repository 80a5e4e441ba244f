"""From edges to a route's rows: read, choose what to cover, solve, and choose the turns."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import DST, REPEAT, REVERSED, SRC
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.advice import advise
from eulerstr_spark.routes.network import Network, read_network
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.planner import Planner
from eulerstr_spark.routes.route import Route, RouteKeys
from eulerstr_spark.routes.rule_columns import RuleColumns
from eulerstr_spark.routes.selection import select_edges

# A share of the total that is lost in adding doubles anyway.
INDISTINGUISHABLE = 1e-12


def plan_route(
    source: EdgeSource, reading: ReadOptions, options: RouteOptions, memory_limit: int | None
) -> Route:
    """Read the whole graph, and find a route for each component that has required edges.

    Raises InputError for a weight that is not a length or a rule that cannot be read,
    NotEulerianError for a required edge that no legal route covers, and ResourceError if the graph
    does not fit in memory or a solver is not installed.
    """
    rules = RuleColumns.find(source, reading, options.required)
    network = read_network(source, rules, memory_limit)
    advise(network)
    network = select_edges(network, options)
    planner = Planner(network, options, memory_limit)
    walks = planner.routes() if options.max_length is None else planner.outings(options.max_length)

    rows, way = walks.arcs >> 1, walks.arcs & 1
    repeat = np.ones(len(rows), bool)
    repeat[np.unique(rows, return_index=True)[1]] = False
    repeat |= ~network.streets.required[rows]
    ends = np.stack([network.streets.tail, network.streets.head])
    columns = [
        *(network.ids.decode(ends[side, rows]) for side in (way, 1 - way)),
        *map(to_arrow, (way == 1, repeat)),
        *(column.take(to_arrow(rows)) for column in network.table.columns[2:]),
    ]
    names = [SRC, DST, REVERSED, REPEAT, *network.table.column_names[2:]]
    weights = network.streets.cost[way, rows]
    report = _totals(weights, repeat, planner.bound) | _left_out(network, planner.rows)
    report |= {"method": planner.method, "u_turns": walks.u_turns(planner.halves)}
    if options.max_length is not None:
        report["outing_lengths"] = np.add.reduceat(weights, walks.starts).tolist()
    return Route(pa.table(columns, names), rows, walks.starts, rules.directed, report)


def _totals(weights: np.ndarray, repeat: np.ndarray, bound: float) -> RouteKeys:
    total = float(weights.sum())
    optimal = bool(total - bound <= INDISTINGUISHABLE * total)
    excess = 0.0 if optimal else total - bound
    return {
        "total_weight": total,
        "repeated_weight": float(weights[repeat].sum()),
        "repeated_edges": int(repeat.sum()),
        "optimal": optimal,
        "lower_bound": total - excess,
        "max_excess_weight": excess,
    }


def _left_out(network: Network, kept: np.ndarray) -> RouteKeys:
    """Describe the required edges that are not among the kept ones."""
    is_missed = network.streets.required.copy()
    is_missed[kept] = False
    is_apart = network.streets.graph.only(kept).degrees() == 0
    return {
        "left_out_edges": int(is_missed.sum()),
        "left_out_vertices": int((is_apart & network.streets.terminals).sum()),
        "left_out_weight": float(network.weight[is_missed].sum()),
        "left_out_names": network.street_names(np.flatnonzero(is_missed)),
    }
