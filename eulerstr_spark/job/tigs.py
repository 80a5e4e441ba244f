"""One run of the job that finds Eulertigs. Every stage is skipped if it is finished."""

import gzip
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any, BinaryIO, TypedDict, cast

import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.executors.walks import Walks
from eulerstr_spark.algorithm.partitions import partition_rows
from eulerstr_spark.algorithm.placement.by_shuffle import place_edges
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import RunOptions, SequenceOptions
from eulerstr_spark.core.progress import counted, log, seconds_since
from eulerstr_spark.io.results.stored import is_fasta
from eulerstr_spark.io.sources.sequences import SequenceSource, piece_files, write_pieces
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.checkpoints import Checkpoints, Stage
from eulerstr_spark.job.engines import Engines
from eulerstr_spark.job.outputs import FileOutput, Output, StandardOutput, output_location
from eulerstr_spark.job.rerunnable import Rerunnable
from eulerstr_spark.runtime.exchange import Exchange
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.sequences.spelling import write_fasta
from eulerstr_spark.sequences.stretches import de_bruijn_graph, steps_schema

INPUT, PLACEMENT = "input", "placement"
MOST_PIECES_IN_PROCESS = 128


class Read(TypedDict):
    """All that is needed of the input, so that a resumed job never opens it."""

    records: int
    input_letters: int
    other_letters: int
    buffers: int
    notes: list[str]


@dataclass(frozen=True)
class TigsJob(Rerunnable):
    source: SequenceSource
    input_name: str | None
    output: Output
    options: SequenceOptions
    running: RunOptions

    @property
    def _is_in_stages(self) -> bool:
        return True

    def _deciding(self) -> dict[str, Any]:
        return asdict(self.options)

    def _listed(self) -> dict[str, Any]:
        return {"options": asdict(self.options)}

    def _work(
        self,
        engines: Engines,
        work: Checkpoints,
        staging: Checkpoints,
        after_reading: Callable[[], None],
    ) -> tuple[Location, pa.Schema, dict[str, Any]]:
        started, k = time.monotonic(), self.options.k
        rows = partition_rows(self.options.buffer_edges, attributes=0)
        read: Stage[Read] | None = work.finished(INPUT)
        if resumed := read is not None:
            log.info("resuming: finished stages are not repeated")
        read = read or self._read(work, rows, after_reading)
        if read.facts["buffers"] > MOST_PIECES_IN_PROCESS:
            engines.prefer_spark()
        seconds = {"reading": seconds_since(started)}

        started, exchange = time.monotonic(), Exchange(engines.backend(), work, rows)
        pieces = piece_files(read.folder, read.facts["buffers"])
        graph, kmers = de_bruijn_graph(exchange, pieces, self.options)
        work.release(INPUT)
        seconds["kmers"] = seconds_since(started)

        started, walks = time.monotonic(), Walks(exchange, graph)
        steps, schema = walks.steps(), steps_schema(k)
        seconds["circuit_find"] = seconds_since(started)

        started = time.monotonic()
        if (placed := staging.finished(PLACEMENT)) is None:
            target = staging.begin(PLACEMENT)
            place_edges(exchange, graph, steps, target, schema)
            placed = staging.finish(PLACEMENT, target, {})
        if not kmers:
            log.warning("the result is empty: %s", self._why_empty(read.facts))
        facts = {
            "mode": "tigs",
            "kmers": kmers,
            "strings": walks.trails,
            "letters": kmers + walks.trails * (k - 1),
            "components": walks.components,
            "steps": graph.count,
            **read.facts,
            "seconds": seconds | {PLACEMENT: seconds_since(started)},
            "engine": exchange.backend.name,
            "resumed": resumed,
        }
        return placed.folder, schema, facts

    def _read(self, work: Checkpoints, rows: int, after_reading: Callable[[], None]) -> Stage[Read]:
        source, folder = self.source, work.begin(INPUT)
        pieces = write_pieces(source.codes(), folder, rows, self.options.k)
        after_reading()
        log.info(
            "read %s in %s", counted(source.letters, "letter"), counted(source.records, "record")
        )
        log_notes(source.notes.sentences)
        facts: Read = {
            "records": source.records,
            "input_letters": source.letters,
            "other_letters": source.other_letters,
            "buffers": pieces,
            "notes": source.notes.sentences,
        }
        return work.finish(INPUT, folder, facts)

    def _why_empty(self, read: Read) -> str:
        k, min_count = self.options.k, self.options.min_count
        if not read["records"]:
            return "the input has no records"
        if min_count > 1:
            return f"no {k}-mer occurs {min_count:,} times or more"
        return f"no record has {k} bases in a row"


def open_fasta_output(name: str, k: int) -> Output:
    def write(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: BinaryIO) -> None:
        if not is_packed:
            return write_fasta(steps, sink, k)
        # On DNA, higher levels take many times as long. No name and no time: reruns are equal.
        with gzip.GzipFile("", "wb", 1, sink, mtime=0) as packing:
            write_fasta(steps, cast(BinaryIO, packing), k)

    is_packed = name.lower().endswith(".gz")
    if name == "-":
        return StandardOutput(write)
    if not is_fasta(name):
        raise InputError(f"OUTPUT must end in .fa, .fasta or .fna, perhaps with .gz, not {name!r}")
    return FileOutput(output_location(name), write)
