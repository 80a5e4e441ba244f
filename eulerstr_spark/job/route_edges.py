"""The edges that circuit-find walks: the input's own, or a route's, with its repeats."""

from typing import cast

from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes import plan_route
from eulerstr_spark.routes.report import RouteFacts


def edges_to_walk(
    source: EdgeSource, reading: ReadOptions, options: TourOptions, memory_limit: int | None
) -> tuple[EdgeStream, RouteFacts]:
    if options.mode != "postman":
        return EdgeStream(source.schema, source.batches(), source.directed), {}
    route = plan_route(source, options, memory_limit)
    rows = route.edges.add_column(2, "repeat", to_arrow(route.repeat))
    batches = iter(rows.to_batches(1 << 20))
    stream = EdgeStream(rows.schema, batches, source.directed, route.edge_index)
    return stream, cast(RouteFacts, route.report)
