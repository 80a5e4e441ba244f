"""What ``--mode postman`` gives the job: its options, and walks in the place of circuit-find's."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.diagnosis import listing
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.look_alikes import look_alikes_among
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.paper import records
from eulerstr_spark.paper.circuit_find.graph_stats import EdgeStream, GraphStats
from eulerstr_spark.paper.circuit_find.one_pass import PassSummary
from eulerstr_spark.paper.circuit_find.runs import RunWriter
from eulerstr_spark.paper.edge_table import Sink, table_schema, writer_for
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.options import RouteOptions

if TYPE_CHECKING:
    from eulerstr_spark.routes.planning import Route

__all__ = ["RouteOptions", "find_route", "summarize_route"]

_BATCH_ROWS = 1 << 20
_MOST_LISTED = 10


def find_route(
    reading: ReadOptions,
    source: EdgeStream,
    options: TourOptions,
    table_sink: Sink,
    records_sink: Sink,
    memory_limit: int | None = None,
    on_buffer: Callable[[int, bool], object] | None = None,
) -> PassSummary:
    """Plan the route, and write its walks as circuits that need no merge."""
    assert isinstance(source, EdgeSource)
    assert isinstance(options, RouteOptions)
    require_extra("postman", "--mode postman", "scipy")
    from eulerstr_spark.routes.planning import plan_route

    if source.weight_doubt:
        raise InputError(source.weight_doubt)
    route = plan_route(source, reading, options, memory_limit)
    route = route._replace(edge_index=source.edge_indexes(route.edge_index))
    found = _write_walks(route, options.max_run, table_sink, records_sink)
    graph, repeats = found.diagnosis, route.report["repeated_edges"]
    if repeats and not graph.look_alike_ids:  # The repeats have closed the gaps that they leave.
        look_alikes = look_alikes_among(source.batches(attributes=False), source.schema)
        graph = replace(graph, look_alike_ids=look_alikes)
    if graph.components > 1:
        log.warning("the graph has %d components: each gets its own route", graph.components)
    keys = {"edges": graph.edges - repeats, **route.report}
    return replace(found, diagnosis=replace(graph, listed_both_ways=False), more_keys=keys)


def _write_walks(
    route: "Route", max_run: int | None, table_sink: Sink, records_sink: Sink
) -> PassSummary:
    """Write the edge table and the runs, as circuit-find would."""
    id_type, _, _, *attribute_types = route.steps.schema.types
    stats = GraphStats(id_type, route.directed)
    schema, table_bytes = table_schema(id_type, attribute_types, may_break=False), 0
    with writer_for(table_sink, schema) as table:
        for batch in route.steps.to_batches(_BATCH_ROWS):
            src, dst, *others = batch.columns
            stats.add(src, dst)
            index = route.edge_index[table.rows : table.rows + batch.num_rows].astype(np.int64)
            rows = pa.Table.from_arrays([src, dst, to_arrow(index), *others], schema=schema)
            table.append(rows)
            table_bytes += rows.nbytes
    with writer_for(records_sink, records.SCHEMA) as parts:
        runs = RunWriter(parts, max_run)
        runs.add_walks(np.append(route.walk_starts, table.rows).astype(np.int64))
    walks = len(route.walk_starts)
    diagnosis = replace(stats.diagnosis(), trails=walks)
    return PassSummary(diagnosis, 1, walks, runs.runs, parts.rows, table_bytes=table_bytes)


def summarize_route(report: dict[str, Any]) -> list[str]:
    """Return the lines that the command logs about a route, after those about any tour."""
    total, repeated = report["total_weight"], report["repeated_weight"]
    lines = [
        f"total {total:,.10g}, of which {repeated:,.10g} ({repeated / (total or 1):.1%}) is "
        f"repeated; {_describe_gap(report)}"
    ]
    if lengths := report.get("outing_lengths"):
        lines.append(f"{counted(len(lengths), 'outing')}: {_first_numbers(lengths)}")
    if loads := report.get("outing_loads"):
        lines.append(f"their loads: {_first_numbers(loads)}")
    if least := report.get("longest_lower_bound"):
        longest = max(report["outing_lengths"])
        lines.append(f"the longest is {longest:,.10g}; no plan's longest is below {least:,.10g}")
    if report.get("left_out_edges"):
        lines.append(_describe_left_out(report))
    return lines


def _first_numbers(numbers: list[float]) -> str:
    return listing([f"{number:,.10g}" for number in numbers[:_MOST_LISTED]], len(numbers))


def _describe_gap(report: dict[str, Any]) -> str:
    if report["optimal"]:
        return "optimal"
    # An older result has no bound, and a fleet's longest route may be all that is in doubt.
    if not (bound := report.get("lower_bound")) or bound == report["total_weight"]:
        return "not proved optimal"
    gap = report["total_weight"] / bound - 1
    return f"not proved optimal: {100 * gap:.3g}% above the lower bound of {bound:,.10g}"


def _describe_left_out(report: dict[str, Any]) -> str:
    line = f"left out: {counted(report['left_out_edges'], 'edge')}"
    if "left_out_weight" in report:
        line += f" of total {report['left_out_weight']:,.10g}"
    if names := report.get("left_out_names"):
        line += f", on {listing(list(map(repr, names[:_MOST_LISTED])), len(names))}"
    return line
