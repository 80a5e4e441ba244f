"""``--group-by`` as a job, for tours or for diagnoses."""

import pyarrow as pa

from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.groups.in_memory import tour_keys
from eulerstr_spark.groups.in_tasks import (
    totals_of,
    tour_keys_in_tasks,
    write_diagnoses,
    write_steps,
)
from eulerstr_spark.groups.request import Request, Totals, settled, summed
from eulerstr_spark.job.attempt import Attempt, Written
from eulerstr_spark.job.on_executors import load, read_partitions
from eulerstr_spark.job.report import Report, input_keys
from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind
from eulerstr_spark.paper.edge_table import result_schema_for
from eulerstr_spark.paper.in_memory import StepOrder
from eulerstr_spark.readers.results import read_parts
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.runtime.exchange import Exchange

_OF_THE_PASS = ("rounds", "buffers", "circuits", "runs", "tree_height", "peak_carried_edges")


def tour_by_key(
    reading: ReadOptions,
    options: TourOptions,
    find: CircuitFind | None,
    memory_limit: int | None,
    attempt: Attempt,
    source: EdgeSource,
) -> Written:
    """Read the edges into partitions, deal the keys out to tasks, and write their tours."""
    request = Request.of(source, reading, options, find, memory_limit)
    with attempt.timed("circuit_find"):
        exchange, graph, request.edges.schema, keys = load(options, attempt, source)
        exchange.expected_stages = 0  # Their number depends on the keys.
        found = tour_keys_in_tasks(exchange, graph, request)
        totals = settled(totals_of(found), options)
    attempt.seconds |= {"engine_start": 0.0, "tree_merge": 0.0}
    src, dst, *others = request.edges.schema.types
    schema = result_schema_for([src, dst, *[pa.bool_()] * bool(find), *others], keys["columns"])
    log.info("placement: writing %s in order", counted(totals["steps"], "step"))
    with attempt.timed("placement"):
        write_steps(found, attempt.target, schema)
        skipped = write_diagnoses(exchange, found, request)
    return Written(schema, _report_keys(totals, options, graph.directed) | keys, skipped)


def tour_in_this_process(
    reading: ReadOptions,
    options: TourOptions,
    find: CircuitFind | None,
    memory_limit: int | None,
    source: EdgeSource,
) -> tuple[StepOrder, Report]:
    """Return the order of the steps of a table in memory, and the report's keys."""
    request = Request.of(source, reading, options, find, memory_limit)
    order, _, totals = tour_keys(pa.Table.from_batches(source.batches(), source.schema), request)
    keys = _report_keys(settled(summed([totals]), options), options, source.directed)
    if find is not None:  # A route gives the indexes that copies share.
        order = order._replace(edge_index=source.edge_indexes(order.edge_index))
    return order, keys | input_keys(source, options.mode)


def _report_keys(totals: Totals, options: TourOptions, directed: bool) -> Report:
    keys = {"mode": options.mode, "directed": directed, **totals, **dict.fromkeys(_OF_THE_PASS, 0)}
    keys |= {"table_bytes": 0, "listed_both_ways": False}
    return keys if options.seed is None else keys | {"uniform": False}


def diagnose_by_key(exchange: Exchange, source: EdgeSource, reading: ReadOptions) -> pa.Table:
    Request.of(source, reading)  # A bad key should be refused before the input is read.
    graph = read_partitions(exchange, source, attributes=True)
    request = Request.of(source, reading)
    parts = write_diagnoses(exchange, tour_keys_in_tasks(exchange, graph, request), request)
    schema = request.diagnosis_schema
    return pa.Table.from_batches([batch.cast(schema) for batch in read_parts(parts)], schema)
