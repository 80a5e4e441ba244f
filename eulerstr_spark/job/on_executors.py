"""The phases with circuit-find on the executors. Every stage is skipped if it is finished."""

import base64
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypedDict

import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.executors.walks import Walks
from eulerstr_spark.algorithm.edge_table import result_schema_for
from eulerstr_spark.algorithm.partitions import Partitions, as_columns, partition_rows, send_edges
from eulerstr_spark.algorithm.placement.by_shuffle import place_edges
from eulerstr_spark.core.diagnosis import Diagnosis, describe_look_alikes
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.look_alikes import look_alikes_among
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.progress import counted, log, seconds_since
from eulerstr_spark.io.sources.shapes import informed_by, may_list_streets_twice
from eulerstr_spark.io.sources.source import EdgeSource, read_through
from eulerstr_spark.io.sources.spreading import read_in_tasks
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.report import Columns, Toured, columns_of, warn_about
from eulerstr_spark.runtime.exchange import Exchange, Stage, Task, task
from eulerstr_spark.runtime.exchange.stages import Backend, Ledger, Scratch
from eulerstr_spark.runtime.storage import Location

INPUT, PLACEMENT = "input", "placement"


class Loaded(TypedDict):
    """All that later stages need to know of the input, so that a resumed job never opens it."""

    stage: str
    senders: int
    edges: int
    rows: int
    directed: bool
    schema: str
    columns: Columns


@dataclass(frozen=True)
class OnExecutors:
    source: EdgeSource
    options: TourOptions
    backend: Backend

    def run(
        self, work: Ledger, staging: Ledger, after_reading: Callable[[], None]
    ) -> tuple[Location, pa.Schema, Toured]:
        """Returns the folder of ordered parts, their schema, and the facts for the report."""
        started, resumed = time.monotonic(), work.finished(INPUT) is not None
        if resumed:
            log.info("resuming: finished stages are not repeated")
        exchange, graph, loaded = self._load(work, after_reading, attributes=True)
        walks = Walks(exchange, graph, self.options.start, self.options.seed)
        self._require_tour(walks)
        steps = walks.steps()
        seconds = {"circuit_find": seconds_since(started), "engine_start": 0.0, "tree_merge": 0.0}

        started = time.monotonic()
        types = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(loaded["schema"]))).types
        schema = result_schema_for(types, loaded["columns"]["columns"])
        if (placed := staging.finished(PLACEMENT)) is None:
            log.info("placement: writing %s in order", counted(graph.count, "step"))
            target = staging.begin(PLACEMENT)
            place_edges(exchange, graph, steps, target, schema)
            placed = staging.finish(PLACEMENT, target, {})
        facts: Toured = {
            "mode": self.options.mode,
            "directed": graph.directed,
            "vertices": walks.vertices,
            "components": walks.components,
            "trails": walks.trails,
            "edges": graph.count,
            "steps": graph.count,
            "rounds": 0,
            "buffers": exchange.tasks_for(graph.count),
            "circuits": walks.circuits,
            "runs": walks.pieces,
            "tree_height": 0,
            "peak_carried_edges": 0,
            "table_bytes": 0,
            "listed_both_ways": walks.listed_both_ways and may_list_streets_twice(self.source),
            **loaded["columns"],
            "seconds": seconds | {PLACEMENT: seconds_since(started)},
            "engine": self.backend.name,
            "resumed": resumed,
        }
        if self.options.seed is not None:
            facts["uniform"] = False
        warn_about(facts)
        return placed[0], schema, facts

    def diagnose(self, work: Ledger) -> Diagnosis:
        exchange, graph, _ = self._load(work, lambda: None, attributes=False)
        return self._completed(Walks(exchange, graph).diagnosis())

    def _load(
        self, work: Ledger, after_reading: Callable[[], None], attributes: bool
    ) -> tuple[Exchange, Partitions, Loaded]:
        if (found := work.finished(INPUT)) is None:
            source, folder = self.source, work.begin(INPUT)
            rows = partition_rows(self.options.buffer_edges, attributes * (len(source.schema) - 2))
            folder.make_folder()
            reading = Exchange(self.backend, Scratch(folder), rows)
            try:
                stage, count = read_in_tasks(reading, source, _send, attributes, rows=rows)
            finally:
                log_notes(source.notes if attributes else [])
            after_reading()
            loaded: Loaded = {
                "stage": stage.name,
                "senders": len(stage.results),
                "edges": count,
                "rows": rows,
                "directed": source.directed,
                "schema": base64.b64encode(source.schema.serialize()).decode(),
                "columns": columns_of(source, self.options.mode),
            }
            found = work.finish(INPUT, folder, loaded)
        folder, loaded = found
        edges = Stage(INPUT, folder / loaded["stage"], [{}] * loaded["senders"], [])["edges"]
        graph = Partitions(edges, loaded["edges"], loaded["directed"])
        return Exchange(self.backend, work, loaded["rows"]), graph, loaded

    def _require_tour(self, walks: Walks) -> None:
        try:
            walks.require(self.options.mode)
        except NotEulerianError as refusal:
            whole = self._completed(refusal.diagnosis)
            message = str(refusal).replace(str(refusal.diagnosis), str(whole))
            raise NotEulerianError(message, whole) from None
        if (walks.unbalanced or walks.components > 1) and (groups := self._look_alikes()):
            log.warning("%s", describe_look_alikes(groups))

    def _completed(self, diagnosis: Diagnosis) -> Diagnosis:
        diagnosis = informed_by(self.source, diagnosis)
        if diagnosis.has_circuit:
            return diagnosis
        return replace(diagnosis, look_alike_ids=self._look_alikes())

    def _look_alikes(self) -> list[list[str]]:
        source = self.source
        return read_through(lambda: look_alikes_among(source.batches(False), source.schema))


@task(sends="edges")
def _send(task: Task, batches: Iterator[tuple[int, pa.RecordBatch]], rows: int) -> None:
    for index, batch in batches:
        send_edges(task, index, rows, as_columns(batch))
