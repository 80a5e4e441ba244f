"""The three phases, in order. Each is skipped if an earlier run has finished it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.driver.buffers import buffer_size
from eulerstr_spark.algorithm.circuit_find.driver.one_pass import circuit_find
from eulerstr_spark.algorithm.circuit_find.stream import Findings
from eulerstr_spark.algorithm.edge_table import result_schema
from eulerstr_spark.algorithm.placement.place import (
    EdgeTable,
    may_be_scattered,
    place,
    place_nothing,
)
from eulerstr_spark.algorithm.strsort.local import BYTES_PER_RUN, MOST_RUNS
from eulerstr_spark.algorithm.strsort.scans import Buckets
from eulerstr_spark.algorithm.strsort.stream import Engine, Stream
from eulerstr_spark.algorithm.tree_merge.rounds import merge_round, prepare
from eulerstr_spark.core.diagnosis import describe_look_alikes
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.look_alikes import look_alikes_among
from eulerstr_spark.core.memory import has_memory
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions
from eulerstr_spark.core.progress import counted, log, meter, seconds_since
from eulerstr_spark.io.sources.shapes import informed_by
from eulerstr_spark.io.sources.source import EdgeSource, read_through
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.checkpoints import Checkpoints, Stage
from eulerstr_spark.job.engines import Engines
from eulerstr_spark.job.report import Found, Placed, Toured, columns_of, warn_about
from eulerstr_spark.job.route_edges import edges_to_walk
from eulerstr_spark.routes.report import RouteFacts
from eulerstr_spark.runtime.storage import Location

CIRCUIT_FIND, PLACEMENT = "circuit-find", "placement"
_TABLE, _RECORDS = "edges", "records"
_EDGES_WORTH_A_WARM_UP = 40_000_000  # a shorter pass is over before Spark has started


@dataclass(frozen=True)
class Phases:
    source: EdgeSource
    reading: ReadOptions
    options: TourOptions
    running: RunOptions
    engines: Engines

    def run(
        self, work: Checkpoints, staging: Checkpoints, after_reading: Callable[[], None]
    ) -> tuple[Location, pa.Schema, Toured]:
        """Returns the folder of ordered parts, their schema, and the facts for the report."""
        found: Stage[Found] | None = work.finished(CIRCUIT_FIND)
        if resumed := found is not None:
            log.info("resuming: the pass over the input is finished already")
        found = found or self._circuit_find(work, after_reading)
        warn_about(found.facts)
        schema = result_schema(found.folder / _TABLE, found.facts["columns"])
        placed = staging.finished(PLACEMENT) or self._merge_and_place(found, schema, work, staging)
        engine, seconds = placed.facts["engine"], found.facts["seconds"] | placed.facts["seconds"]
        facts: Toured = {**found.facts, "seconds": seconds, "engine": engine, "resumed": resumed}
        return placed.folder, schema, facts

    def _circuit_find(self, work: Checkpoints, after_reading: Callable[[], None]) -> Stage[Found]:
        log.info("circuit-find: one pass over the input")
        started, source = time.monotonic(), self.source
        attributes = len(source.schema) - 2
        first_buffer = buffer_size(self.options.buffer_edges, 0, attributes, source.directed)
        if (source.expected_edges or 0) > first_buffer:
            self.engines.expect_many_buffers()
        if (source.expected_edges or 0) > _EDGES_WORTH_A_WARM_UP:
            self.engines.warm_up()

        def attempt() -> tuple[Location, Findings, RouteFacts]:
            work.sweep()
            folder = work.begin(CIRCUIT_FIND)
            stream, route = edges_to_walk(
                source, self.reading, self.options, self.running.memory_limit
            )
            with meter(CIRCUIT_FIND, source.expected_edges) as advance:

                def on_buffer(edges: int, is_last: bool) -> None:
                    advance(edges)
                    if not is_last:
                        self.engines.expect_many_buffers()

                limit = self.running.memory_limit
                table, records = folder / _TABLE, folder / _RECORDS
                found = circuit_find(stream, self.options, table, records, limit, on_buffer)
            return folder, found, route

        try:
            folder, found, route = read_through(attempt)
        except NotEulerianError as error:
            raise _with_hints(error, source) from None
        finally:  # a wrong assumption may be why the graph was refused
            log_notes(source.notes)
        look_alikes = found.diagnosis.look_alike_ids
        if route.get("repeated_edges") and not look_alikes:  # the repeats have closed the gaps
            look_alikes = look_alikes_among(source.batches(attributes=False), source.schema)
        if look_alikes:
            log.warning("%s", describe_look_alikes(look_alikes))
        after_reading()
        return work.finish(CIRCUIT_FIND, folder, self._facts(found, route, seconds_since(started)))

    def _facts(self, found: Findings, route: RouteFacts, seconds: float) -> Found:
        source, mode, graph = self.source, self.options.mode, found.diagnosis
        facts: Found = {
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
            **columns_of(source, mode),
            "seconds": {"circuit_find": seconds},
        }
        if self.options.seed is not None:
            facts["uniform"] = found.is_uniform
        return facts

    def _merge_and_place(
        self, found: Stage[Found], schema: pa.Schema, work: Checkpoints, staging: Checkpoints
    ) -> Stage[Placed]:
        started, target = time.monotonic(), staging.begin(PLACEMENT)
        facts, table = found.facts, found.folder / _TABLE
        cargo = EdgeTable(table, facts["steps"], facts["table_bytes"], facts["runs"], schema)
        if facts["buffers"] > 1:
            self.engines.expect_many_buffers()
            if not self._fits_in_process(cargo):
                self.engines.prefer_spark()
        engine = self.engines.get()
        seconds = {"engine_start": seconds_since(started), "tree_merge": 0.0}
        if facts["steps"] == 0:
            place_nothing(schema, target)
        else:
            merged, seconds["tree_merge"] = _tree_merge(engine, found, work)
            log.info("placement: writing %s in order", counted(facts["steps"], "step"))
            started = time.monotonic()
            with engine.phase(PLACEMENT):
                place(merged, cargo, target, work.begin("scratch"), self.engines.backend)
        seconds[PLACEMENT] = seconds_since(started)
        return staging.finish(PLACEMENT, target, Placed(engine=engine.name, seconds=seconds))

    def _fits_in_process(self, cargo: EdgeTable) -> bool:
        needed = cargo.runs * BYTES_PER_RUN
        fits = cargo.runs <= MOST_RUNS and has_memory(needed, self.running.memory_limit)
        return fits and not may_be_scattered(cargo)


def _tree_merge(engine: Engine, found: Stage[Found], work: Checkpoints) -> tuple[Stream, float]:
    """Round 0 is the preparations. Returns the merged runs, and the seconds that all took."""
    runs, rounds, height = found.facts["runs"], found.facts["rounds"], found.facts["tree_height"]
    names = [f"round-{number}" for number in range(rounds + 1)]
    done = max((n for n, name in enumerate(names) if work.finished(name)), default=-1)
    stage = work.finished(names[done]) or Stage(found.folder / _RECORDS, {"seconds": 0.0})
    started = time.monotonic() - stage.facts["seconds"]
    with engine.phase("tree-merge"):
        records = engine.load(stage.folder, runs)
    with meter("tree-merge", rounds - done, "rounds", lines=False) as advance:
        for number in range(done + 1, rounds + 1):
            if number == 0:
                label, step = "preparation", prepare
                size = f"{counted(found.facts['circuits'], 'circuit')} in {counted(runs, 'run')}"
            else:
                label, step = f"round {number} of {rounds}", merge_round
                size = f"tree height {height >> number - 1} to {height >> number}"
            log.info("%s: %s (%s engine)", label, size, engine.name)
            folder = work.begin(names[number])
            with engine.phase(label):
                records = step(records, Buckets.over(runs), work.begin("scratch")).save(folder)
            work.finish(names[number], folder, {"seconds": seconds_since(started)})
            work.sweep(*names[:number])
            advance(1)
    return records, seconds_since(started)


def _with_hints(error: NotEulerianError, source: EdgeSource) -> NotEulerianError:
    hinted = informed_by(source, error.diagnosis)
    return NotEulerianError(str(error).replace(str(error.diagnosis), str(hinted)), hinted)
