"""The edges that circuit-find walks: the input's own, or a route's steps in order."""

from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.io.sources.rule_columns import refuse_rules
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.routes import plan_route
from eulerstr_spark.routes.report import RouteFacts


def edges_to_walk(
    source: EdgeSource, reading: ReadOptions, options: TourOptions, memory_limit: int | None
) -> tuple[EdgeStream, RouteFacts]:
    if options.mode != "postman":
        refuse_rules(source, reading)
        return EdgeStream(source.schema, source.batches(), source.directed), {}
    steps, edge_index, starts, directed, report = plan_route(source, reading, options, memory_limit)
    batches = iter(steps.to_batches(1 << 20))
    return EdgeStream(steps.schema, batches, directed, edge_index, starts), report
