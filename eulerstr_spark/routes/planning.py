"""From edges to a route's rows: read, choose what to cover, solve, and choose the turns."""

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import DST, REPEAT, REVERSED, SRC
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.io.sources.rule_columns import RuleColumns
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes.advice import advise
from eulerstr_spark.routes.coverage import plan_coverage
from eulerstr_spark.routes.network import REMEDY, Network, read_network
from eulerstr_spark.routes.problem import Answer
from eulerstr_spark.routes.report import RouteKeys
from eulerstr_spark.routes.route import Route
from eulerstr_spark.routes.selection import select_edges
from eulerstr_spark.routes.solvers import solve
from eulerstr_spark.routes.walks import walks_of

# A share of the total that is lost in adding doubles anyway.
INDISTINGUISHABLE = 1e-12
ORDERING_BYTES_PER_STEP = 200


def plan(
    source: EdgeSource, rules: RuleColumns, options: TourOptions, memory_limit: int | None
) -> Route:
    network = read_network(source, rules, memory_limit)
    advise(network)
    network = select_edges(network, options)
    problem, streets, first = plan_coverage(network, options)
    answer = solve(problem, rules.directed, options.time_limit)
    _require_room(network.table, int(answer.counts[:, : len(streets)].sum()), memory_limit)
    walks = walks_of(problem, answer.counts, rules.directed, first, options.seed)

    rows, way = streets[walks.edge], walks.reversed.astype(np.int8)
    repeat = np.ones(len(rows), bool)
    repeat[np.unique(rows, return_index=True)[1]] = False
    repeat |= ~network.streets.required[rows]
    ends = np.stack([network.streets.tail, network.streets.head])
    columns = [
        *(network.ids.decode(ends[side, rows]) for side in (way, 1 - way)),
        *map(to_arrow, (walks.reversed, repeat)),
        *(column.take(to_arrow(rows)) for column in network.table.columns[2:]),
    ]
    names = [SRC, DST, REVERSED, REPEAT, *network.table.column_names[2:]]
    report = _totals(network.streets.cost[way, rows], repeat, answer) | _left_out(network, streets)
    report["u_turns"] = walks.u_turns
    return Route(pa.table(columns, names), rows, walks.starts, rules.directed, report)


def _totals(weights: np.ndarray, repeat: np.ndarray, answer: Answer) -> RouteKeys:
    total = float(weights.sum())
    optimal = bool(answer.excess <= INDISTINGUISHABLE * total)
    excess = 0.0 if optimal else float(answer.excess)
    return {
        "total_weight": total,
        "repeated_weight": float(weights[repeat].sum()),
        "repeated_edges": int(repeat.sum()),
        "optimal": optimal,
        "lower_bound": total - excess,
        "max_excess_weight": excess,
        "method": answer.method,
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


def _require_room(table: pa.Table, steps: int, memory_limit: int | None) -> None:
    """One-way streets can make a route far longer than its graph: up to m times n steps."""
    needed = table.nbytes + steps * (table.nbytes // max(len(table), 1) + ORDERING_BYTES_PER_STEP)
    require_memory(needed, memory_limit, f"a postman route of {steps:,} steps", REMEDY)
