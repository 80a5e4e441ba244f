"""The paper's three phases, in order. Each is skipped if an earlier run has finished it."""

import time
from collections.abc import Callable

from eulerstr_spark.algorithm.circuit_find.driver.buffers import buffer_size
from eulerstr_spark.algorithm.circuit_find.driver.one_pass import circuit_find
from eulerstr_spark.algorithm.circuit_find.stream import EdgeStream, PassSummary
from eulerstr_spark.algorithm.edge_table import EdgeTable, result_schema
from eulerstr_spark.algorithm.placement.place import PART_ROWS_ON_SPARK, may_be_scattered, place
from eulerstr_spark.algorithm.strsort.loading import load_records
from eulerstr_spark.algorithm.strsort.local import BYTES_PER_RUN, MOST_RUNS
from eulerstr_spark.algorithm.strsort.scans import Buckets
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.algorithm.tree_merge.rounds import merge_round, prepare
from eulerstr_spark.core.diagnosis import describe_look_alikes
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.look_alikes import look_alikes_among
from eulerstr_spark.core.memory import has_memory
from eulerstr_spark.core.options import ReadOptions, TourOptions
from eulerstr_spark.core.progress import counted, log, meter, seconds_since, stage_of
from eulerstr_spark.io.sources.rule_columns import refuse_rules
from eulerstr_spark.io.sources.shapes import informed_by
from eulerstr_spark.io.sources.source import EdgeSource, Outcome, estimated_edges, read_through
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.pipeline import Run, Written
from eulerstr_spark.job.report import TourKeys, input_keys, warn_about
from eulerstr_spark.routes import plan_route
from eulerstr_spark.routes.route import RouteKeys
from eulerstr_spark.runtime.storage import Location

CIRCUIT_FIND = "circuit-find"
_TABLE, _RECORDS = "edges", "records"
_STAGES_BESIDE_ROUNDS = 3  # These are the pass, the preparation and placement.
_EDGES_WORTH_A_WARM_UP = 40_000_000  # A shorter pass is over before Spark has started.


def tour_on_driver(
    reading: ReadOptions,
    options: TourOptions,
    memory_limit: int | None,
    run: Run,
    source: EdgeSource,
) -> Written:
    limit = memory_limit or run.backends.driver_memory_limit()

    def read() -> tuple[Location, dict[str, object]]:
        return _circuit_find(
            run, source, lambda: edges_to_walk(source, reading, options, limit), options, limit
        )

    folder, state = run.read_once(CIRCUIT_FIND, read)
    keys = dict(state)
    run.seconds |= keys.pop("seconds") | {"engine_start": 0.0, "tree_merge": 0.0}
    records = keys.pop("records", None)  # Format 1 did not always count them.
    warn_about(keys)
    schema = result_schema(folder / _TABLE, keys["columns"])
    table = EdgeTable(folder / _TABLE, keys["steps"], keys["table_bytes"], keys["runs"], schema)
    with run.timed("engine_start"):
        if keys["buffers"] > 1:
            run.backends.expect_many_buffers()
            fits = table.runs <= MOST_RUNS and has_memory(table.runs * BYTES_PER_RUN, limit)
            if not fits or may_be_scattered(table):
                run.backends.prefer_spark()
        backend = run.backends.get()
    merged = _tree_merge(run, keys, folder / _RECORDS, records) if table.rows else None
    last = keys["rounds"] + _STAGES_BESIDE_ROUNDS
    log.info(
        "placement: writing %s in order, %s", counted(table.rows, "step"), stage_of(last, last)
    )
    with run.timed("placement"), backend.described("placement"):
        place(merged, table, run.target, backend, run.checkpoints.new_folder("scratch"))
    return Written(schema, keys)


def edges_to_walk(
    source: EdgeSource,
    reading: ReadOptions,
    options: TourOptions,
    memory_limit: int | None,
    attributes: bool = True,
) -> tuple[EdgeStream, RouteKeys]:
    """Return the edges that circuit-find walks: the input's own, or a route's steps in order."""
    if options.mode != "postman":
        refuse_rules(source, reading)
        batches = source.batches(attributes)
        return EdgeStream(source.schema, batches, source.directed, labels=source.labels), {}
    steps, edge_index, starts, directed, report = plan_route(source, reading, options, memory_limit)
    batches = iter(steps.to_batches(1 << 20))
    return EdgeStream(steps.schema, batches, directed, edge_index, starts), report


def _circuit_find(
    run: Run,
    source: EdgeSource,
    edges: Callable[[], tuple[EdgeStream, RouteKeys]],
    options: TourOptions,
    memory_limit: int | None,
) -> tuple[Location, dict[str, object]]:
    run.backends.expect_tasks_of(min(estimated_edges(source), PART_ROWS_ON_SPARK))
    log.info("circuit-find: one pass over the input, %s", stage_of(1, _STAGES_BESIDE_ROUNDS + 1))
    started, expected = time.monotonic(), source.expected_edges or 0
    if expected > buffer_size(options.buffer_edges, 0, len(source.schema) - 2, source.directed):
        run.backends.expect_many_buffers()
    if expected > _EDGES_WORTH_A_WARM_UP:
        run.backends.warm_up()

    def attempt() -> tuple[tuple[Location, int], PassSummary, RouteKeys]:
        run.checkpoints.prune()
        folder = run.checkpoints.new_folder(CIRCUIT_FIND)
        stream, route = edges()
        with meter(CIRCUIT_FIND, source.expected_edges) as advance:

            def on_buffer(edges: int, is_last: bool) -> None:
                advance(edges)
                if not is_last:
                    run.backends.expect_many_buffers()

            table, records = folder / _TABLE, folder / _RECORDS
            found = circuit_find(stream, options, table, records, memory_limit, on_buffer)
        return (folder, found.records), found, route

    (folder, records), keys = read_and_report(source, options, attempt)
    return folder, {**keys, "records": records, "seconds": {"circuit_find": seconds_since(started)}}


def read_and_report(
    source: EdgeSource,
    options: TourOptions,
    attempt: Callable[[], tuple[Outcome, PassSummary, RouteKeys]],
) -> tuple[Outcome, TourKeys]:
    """Run a pass over the source, log what the reader has to say, and make the report's keys."""
    try:
        outcome, found, route = read_through(attempt)
    except NotEulerianError as error:
        raise error.with_diagnosis(informed_by(source, error.diagnosis)) from None
    finally:  # A wrong assumption may be why the graph was refused.
        log_notes(source.notes)
    look_alikes = found.diagnosis.look_alike_ids
    if route.get("repeated_edges") and not look_alikes:  # The repeats have closed the gaps.
        look_alikes = look_alikes_among(source.batches(attributes=False), source.schema)
    if look_alikes:
        log.warning("%s", describe_look_alikes(look_alikes))
    return outcome, _keys(source, options, found, route)


def _keys(
    source: EdgeSource, options: TourOptions, found: PassSummary, route: RouteKeys
) -> TourKeys:
    mode, graph = options.mode, found.diagnosis
    keys: TourKeys = {
        "mode": mode,
        "directed": graph.directed,
        "vertices": graph.vertices,
        "components": graph.components,
        "trails": graph.trails,
        "edges": graph.edges - route.get("repeated_edges", 0),
        "steps": graph.edges,
        "rounds": found.tree_height.bit_length(),
        "buffers": found.buffers,
        "circuits": found.circuits,
        "runs": found.runs,
        "tree_height": found.tree_height,
        "peak_carried_edges": found.peak_carried_edges,
        "table_bytes": found.table_bytes,
        **route,
        "listed_both_ways": mode != "postman" and informed_by(source, graph).listed_both_ways,
        **input_keys(source, mode),
    }
    if options.seed is not None:
        keys["uniform"] = found.is_uniform
    return keys


def _tree_merge(run: Run, keys: dict[str, int], folder: Location, records: int | None) -> Stream:
    """Run the rounds that are not finished, and return the merged runs. Round 0 prepares."""
    runs, rounds, height = keys["runs"], keys["rounds"], keys["tree_height"]
    backend, checkpoints = run.backends.get(), run.checkpoints
    names = [f"round-{number}" for number in range(rounds + 1)]
    done = max((at for at, name in enumerate(names) if name in checkpoints.finished), default=-1)
    if done >= 0:
        folder, state = checkpoints.finished[names[done]]
        run.seconds["tree_merge"], records = state["seconds"], state.get("records")
    with meter("tree-merge", rounds - done, "rounds", lines=False) as advance:
        for number in range(done + 1, rounds + 1):
            if number == 0:
                label, step = "preparation", prepare
                size = f"{counted(keys['circuits'], 'circuit')} in {counted(runs, 'run')}"
            else:
                label, step = f"round {number} of {rounds}", merge_round
                size = f"tree height {height >> number - 1} to {height >> number}"
            stage = stage_of(number + 2, rounds + _STAGES_BESIDE_ROUNDS)
            log.info("%s: %s (%s engine), %s", label, size, backend.name, stage)
            with run.timed("tree_merge"), backend.described(label):
                stream = load_records(backend, folder, runs, records)
                merged = step(stream, Buckets.over(runs), checkpoints.new_folder("scratch"))
                folder = checkpoints.new_folder(names[number])
                records = merged.save(folder)
            state = {"seconds": run.seconds["tree_merge"], "records": records}
            checkpoints.commit(names[number], folder, state)
            checkpoints.prune(*names[:number])
            advance(1)
    with backend.described("tree-merge"):
        return load_records(backend, folder, runs, records)
