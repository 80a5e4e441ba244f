"""The paper's algorithm as a job: circuit-find on the driver, and the rest on the chosen engine.

Each phase and round is stored, so that a rerun resumes.
"""

import time
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any, NamedTuple

from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import counted, log, meter, seconds_since, stage_of
from eulerstr_spark.job.attempt import CIRCUIT_FIND, Attempt, Written
from eulerstr_spark.job.report import pass_keys, warn_about, with_readers_remarks
from eulerstr_spark.paper.circuit_find.buffers import buffer_size
from eulerstr_spark.paper.circuit_find.one_pass import CircuitFind
from eulerstr_spark.paper.edge_table import EdgeTable, result_schema
from eulerstr_spark.paper.placement import PART_ROWS_ON_SPARK, may_be_scattered, place
from eulerstr_spark.paper.stream import LocalStream, Stream
from eulerstr_spark.paper.stream.passes import Buckets
from eulerstr_spark.paper.tour import Round, euler_tour
from eulerstr_spark.readers.sources.source import EdgeSource, estimated_edges, rereading_if_widened
from eulerstr_spark.runtime.storage import Location

_TABLE, _RECORDS = "edges", "records"
_STAGES_BESIDE_ROUNDS = 3  # These are the pass, the preparation and placement.


def tour_on_driver(
    options: TourOptions,
    find: CircuitFind | None,
    memory_limit: int | None,
    attempt: Attempt,
    source: EdgeSource,
) -> Written:
    return euler_tour(WorkFolder(source, options, attempt, memory_limit), find)


class StoredRecords(NamedTuple):
    folder: Location
    expected: int | None
    """How many were written. The first release did not always count them."""


class WorkFolder:
    """The paper's workspace, with the edge table and each round's records as Parquet folders."""

    def __init__(
        self, source: EdgeSource, options: TourOptions, attempt: Attempt, memory_limit: int | None
    ) -> None:
        self._source, self._options, self._attempt = source, options, attempt
        self._checkpoints, self._engines = attempt.checkpoints, attempt.engines
        self._memory_limit = memory_limit or attempt.engines.driver_memory_limit()

    def one_pass(self, find: CircuitFind) -> tuple[StoredRecords | None, int]:
        folder, state = self._checkpoints.once(CIRCUIT_FIND, partial(self._read_input, find))
        self._keys = keys = dict(state)
        self._attempt.seconds |= keys.pop("seconds") | {"engine_start": 0.0, "tree_merge": 0.0}
        records = StoredRecords(folder / _RECORDS, keys.pop("records", None))
        warn_about(keys)
        schema = result_schema(folder / _TABLE, keys["columns"])
        table = EdgeTable(folder / _TABLE, keys["steps"], keys["table_bytes"], keys["runs"], schema)
        with self._attempt.timed("engine_start"):
            sizes = keys["buffers"], table.runs, may_be_scattered(table)
            self._engines.expect_merge(*sizes, self._memory_limit)
            self._table, self._on_spark = table, self._engines.spark_engine()
        return records if table.rows else None, keys["tree_height"]

    def run_round(self, number: int, sorts: Round, records: StoredRecords) -> StoredRecords:
        names = [f"round-{at}" for at in range(self._keys["rounds"] + 1)]
        if not self._checkpoints.finished.keys().isdisjoint(names[number + 1 :]):
            return records  # A later round is stored, and will not read these.

        def sort_and_stream() -> tuple[Location, dict[str, Any]]:
            with self._attempt.timed("tree_merge"), self._label_jobs(self._announce(number)):
                merged = sorts(self._load(records), Buckets.over(self._table.runs))
                written = merged.save(folder := self._checkpoints.new_folder(names[number]))
            return folder, {"seconds": self._attempt.seconds["tree_merge"], "records": written}

        folder, state = self._checkpoints.once(names[number], sort_and_stream)
        self._checkpoints.prune(*names[:number])
        self._attempt.seconds["tree_merge"] = state["seconds"]
        return StoredRecords(folder, state.get("records"))

    def place(self, records: StoredRecords | None) -> Written:
        table, last = self._table, self._keys["rounds"] + _STAGES_BESIDE_ROUNDS
        steps = counted(table.rows, "step")
        log.info("placement: writing %s in order, %s", steps, stage_of(last, last))
        with self._attempt.timed("placement"), self._label_jobs("placement"):
            merged, scratch = records and self._load(records), self._new_scratch()
            place(merged, table, self._attempt.target, self._on_spark, scratch)
        return Written(table.schema, self._keys)

    def _read_input(self, find: CircuitFind) -> tuple[Location, dict[str, Any]]:
        source, options, limit = self._source, self._options, self._memory_limit
        self._engines.warn_unless_tasks_fit(min(estimated_edges(source), PART_ROWS_ON_SPARK))
        stage = stage_of(1, _STAGES_BESIDE_ROUNDS + 1)
        log.info("circuit-find: one pass over the input, %s", stage)
        size = buffer_size(options.buffer_edges, 0, source.attribute_count, source.directed)
        self._engines.expect_pass(source.expected_edges or 0, size)

        def on_buffer(edges: int, is_last: bool) -> None:
            advance(edges)
            self._engines.expect_pass(edges + (not is_last), edges)

        started, found = time.monotonic(), None
        with self._attempt.reading_input(), with_readers_remarks(source):
            while found is None:  # The pass begins again only if a column must be widened.
                self._checkpoints.prune()
                folder = self._checkpoints.new_folder(CIRCUIT_FIND)
                with rereading_if_widened(), meter(CIRCUIT_FIND, source.expected_edges) as advance:
                    sinks = folder / _TABLE, folder / _RECORDS
                    found = find(source, options, *sinks, limit, on_buffer)
            keys = pass_keys(source, options, found)
        seconds = {"circuit_find": seconds_since(started)}
        return folder, {**keys, "records": found.records, "seconds": seconds}

    def _announce(self, number: int) -> str:
        """Log that a round begins, and return its label. Round 0 is the preparation."""
        rounds, height = self._keys["rounds"], self._keys["tree_height"]
        if number == 0:
            circuits = counted(self._keys["circuits"], "circuit")
            label, size = "preparation", f"{circuits} in {counted(self._table.runs, 'run')}"
        else:
            label = f"round {number} of {rounds}"
            size = f"tree height {height >> number - 1} to {height >> number}"
        stage = stage_of(number + 2, rounds + _STAGES_BESIDE_ROUNDS)
        log.info("%s: %s (%s engine), %s", label, size, self._engines.name, stage)
        return label

    def _load(self, records: StoredRecords) -> Stream:
        if self._on_spark is None:
            return LocalStream.load(*records)
        from eulerstr_spark.paper.stream.spark import SparkStream

        return SparkStream.load(self._on_spark, *records, self._table.runs, self._new_scratch())

    def _label_jobs(self, label: str) -> AbstractContextManager[object]:
        return self._on_spark.label_jobs(label) if self._on_spark else nullcontext()

    def _new_scratch(self) -> Location:
        return self._checkpoints.new_folder("scratch")
