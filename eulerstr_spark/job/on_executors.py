"""The executors' algorithm as a job, for a tour or for a diagnosis."""

import base64
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, TypedDict

import pyarrow as pa

from eulerstr_spark.core.diagnosis import (
    Diagnosis,
    absent_edge,
    describe_look_alikes,
    no_such_tour,
    wrong_ends,
)
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.look_alikes import look_alikes_among
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import counted, log, seconds_since
from eulerstr_spark.executors.partitions import (
    DEFAULT_ROWS,
    Partitions,
    as_columns,
    partition_rows,
    send_edges,
)
from eulerstr_spark.executors.placement import place_edges
from eulerstr_spark.executors.walks import Walks, expected_stages, find_walks
from eulerstr_spark.job.attempt import INPUT, Attempt, Written
from eulerstr_spark.job.report import Report, input_keys, warn_about, with_readers_remarks
from eulerstr_spark.paper.edge_table import result_schema_for
from eulerstr_spark.readers.sources.in_tasks import COPY, read_in_tasks
from eulerstr_spark.readers.sources.source import (
    EdgeSource,
    add_hints,
    estimated_edges,
    read_through,
)
from eulerstr_spark.readers.sources.symmetric import may_list_streets_twice
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange, Task, task

_READING_AND_PLACEMENT_STAGES = 4


class Loaded(TypedDict):
    """All that later stages need to know of the input, so that a resumed job never reads it."""

    stage: str
    edges: int
    rows: int
    directed: bool
    schema: str
    keys: Report


class Input(NamedTuple):
    exchange: Exchange
    graph: Partitions
    schema: pa.Schema
    """That of the edges."""
    keys: Report


def load(options: TourOptions, attempt: Attempt, source: EdgeSource) -> Input:
    """Read the edges into partitions, unless an earlier run has."""
    estimate = estimated_edges(source)
    if options.circuit_find == "executors":
        attempt.engines.expect_partitions(estimate, options.buffer_edges or DEFAULT_ROWS)

    def read() -> tuple[None, Loaded]:
        rows = partition_rows(options.buffer_edges, source.attribute_count, source.text_bytes)
        attempt.engines.warn_unless_tasks_fit(min(estimate, rows))
        with attempt.reading_input(), with_readers_remarks(source):
            stage, edges = _read(_exchange(attempt, estimate, rows), source, attributes=True)
        schema = base64.b64encode(source.schema.serialize()).decode()
        keys = input_keys(source, options.mode)
        return None, Loaded(
            stage=stage, edges=edges, rows=rows, directed=source.directed, schema=schema, keys=keys
        )

    started = time.monotonic()
    loaded: Loaded = attempt.checkpoints.once(INPUT, read).state
    exchange = _exchange(attempt, loaded["edges"], loaded["rows"])
    exchange.phases.seconds["reading"] = seconds_since(started)
    edges = exchange.finished(loaded["stage"])["edges"]
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(loaded["schema"])))
    graph = Partitions(edges, loaded["edges"], loaded["directed"])
    return Input(exchange, graph, schema, loaded["keys"])


def tour_on_executors(options: TourOptions, attempt: Attempt, source: EdgeSource) -> Written:
    """Read the edges into partitions, pair, rank and splice them, and place them."""
    with attempt.timed("circuit_find"):
        exchange, graph, listed, read_keys = load(options, attempt, source)
        walks = find_walks(exchange, graph, options, _first_edge(options, source, graph.count))
        _require_tour(walks, options, source, exchange)
        steps = walks.steps()
    attempt.seconds |= {"engine_start": 0.0, "tree_merge": 0.0}
    schema = result_schema_for(listed.types, read_keys["columns"])
    log.info("placement: writing %s in order", counted(graph.count, "step"))
    with attempt.timed("placement"), exchange.phases.timed("placement"):
        place_edges(exchange, graph, steps, attempt.target, schema)
    keys = {
        "mode": options.mode,
        "directed": graph.directed,
        "vertices": walks.vertices,
        "components": walks.components,
        "trails": walks.trails,
        "edges": graph.count,
        "steps": graph.count,
        "rounds": 0,
        "buffers": exchange.tasks_for(graph.count),
        "circuits": walks.circuits,
        "runs": walks.segments,
        "tree_height": 0,
        "peak_carried_edges": 0,
        "table_bytes": 0,
        "listed_both_ways": walks.listed_both_ways and may_list_streets_twice(source),
        "phase_seconds": exchange.phases.seconds,
        **read_keys,
    }
    if options.seed is not None:
        keys["uniform"] = False
    warn_about(keys)
    return Written(schema, keys)


def read_partitions(exchange: Exchange, source: EdgeSource, attributes: bool) -> Partitions:
    stage, edges = _read(exchange, source, attributes)
    return Partitions(exchange.finished(stage)["edges"], edges, source.directed)


def diagnose_on_executors(exchange: Exchange, source: EdgeSource) -> Diagnosis:
    graph = read_partitions(exchange, source, attributes=False)
    return _completed(find_walks(exchange, graph).diagnosis(), source)


def _exchange(attempt: Attempt, edges: int, rows: int) -> Exchange:
    return attempt.exchange(rows, _READING_AND_PLACEMENT_STAGES + expected_stages(edges, rows))


def _read(exchange: Exchange, source: EdgeSource, attributes: bool) -> tuple[str, int]:
    """Send the edges to their partitions. Returns the name of that stage, and their number."""
    stage, edges = read_in_tasks(exchange, source, _send, attributes, rows=exchange.rows)
    exchange.checkpoint("input", stage["edges"])
    exchange.checkpoints.release(COPY)  # Spark now has no need to read it again.
    return stage.name, edges


@task(passes="edges")
def _send(task: Task, batches: Iterator[tuple[int, pa.RecordBatch]], rows: int) -> None:
    for index, batch in batches:
        send_edges(task, index, rows, as_columns(batch))


def _first_edge(options: TourOptions, source: EdgeSource, edges: int) -> int | None:
    if options.first_edge is None:
        return None
    if (place := source.first_copy(options.first_edge)) >= edges:
        raise absent_edge(options.first_edge)
    return place


def _require_tour(
    walks: Walks, options: TourOptions, source: EdgeSource, exchange: Exchange
) -> None:
    if options.first_edge is not None:
        if walks.has_the_given_ends:
            return
        # These walks are those of a changed graph, so the diagnosis takes stages of its own.
        scratch = Checkpoints(exchange.checkpoints.new_folder("diagnosis"))
        graph = diagnose_on_executors(Exchange(exchange.engine, scratch, exchange.rows), source)
        scratch.settle()
        has_tour = graph.has_circuit if options.mode == "circuit" else graph.has_path
        raise wrong_ends(options, graph) if has_tour else no_such_tour(options.mode, graph)
    try:
        walks.require()
    except NotEulerianError as refusal:
        raise refusal.with_diagnosis(_completed(refusal.diagnosis, source)) from None
    if (walks.unbalanced or walks.components > 1) and (groups := _look_alikes(source)):
        log.warning("%s", describe_look_alikes(groups))


def _completed(diagnosis: Diagnosis, source: EdgeSource) -> Diagnosis:
    diagnosis = add_hints(source, diagnosis)
    if diagnosis.has_circuit:
        return diagnosis
    return replace(diagnosis, look_alike_ids=_look_alikes(source))


def _look_alikes(source: EdgeSource) -> list[list[str]]:
    return read_through(lambda: look_alikes_among(source.batches(False), source.schema))
