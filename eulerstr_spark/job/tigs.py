"""The job that finds Eulertigs."""

import gzip
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any, BinaryIO, cast

import pyarrow as pa

from eulerstr_spark.algorithm.circuit_find.executors.walks import Walks
from eulerstr_spark.algorithm.partitions import partition_rows
from eulerstr_spark.algorithm.placement.by_shuffle import place_edges
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import SequenceOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.io.results.stored import is_fasta
from eulerstr_spark.io.sources import READER_VERSION, Listing
from eulerstr_spark.io.sources.sequences import SequenceSource, piece_files, write_pieces
from eulerstr_spark.io.text.notes import log_notes
from eulerstr_spark.job.outputs import FileOutput, Output, StandardOutput, output_location
from eulerstr_spark.job.pipeline import Run, Written
from eulerstr_spark.job.run import Job
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.sequences.spelling import write_fasta
from eulerstr_spark.sequences.stretches import de_bruijn_graph, steps_schema

INPUT = "input"
MOST_PIECES_IN_PROCESS = 128


def tigs_job(listing: Listing, options: SequenceOptions) -> Job:
    pipeline, chosen = partial(find_tigs, options), asdict(options)
    return Job(
        lambda: SequenceSource(listing), pipeline, chosen, {"options": chosen}, True, listing
    )


def find_tigs(options: SequenceOptions, run: Run, source: SequenceSource) -> Written:
    k, rows = options.k, partition_rows(options.buffer_edges, attributes=0)

    def read() -> tuple[Location, dict[str, Any]]:
        folder = run.checkpoints.new_folder(INPUT)
        codes = write_pieces(source.codes(), folder, rows, k)
        letters, records = counted(source.letters, "letter"), counted(source.records, "record")
        log.info("read %s in %s", letters, records)
        log_notes(source.notes.sentences)
        keys = {
            "records": source.records,
            "input_letters": source.letters,
            "other_letters": source.other_letters,
            "notes": source.notes.sentences,
            "reader_version": READER_VERSION,
        }
        return folder, {"codes": codes, "keys": keys}

    with run.timed("reading"):
        folder, state = run.read_once(INPUT, read)
        pieces = piece_files(folder, state["codes"], rows, k)
        if len(pieces) > MOST_PIECES_IN_PROCESS:
            run.backends.prefer_spark()
        run.backends.expect_tasks_of(min(state["codes"], rows))
    with run.timed("kmers"):
        exchange = run.exchange(rows)
        graph, kmers = de_bruijn_graph(exchange, pieces, options)
        run.checkpoints.release(INPUT)
    with run.timed("circuit_find"):
        walks = Walks(exchange, graph)
        steps, schema = walks.steps(), steps_schema(k)
    with run.timed("placement"):
        place_edges(exchange, graph, steps, run.target, schema)
    if not kmers:
        log.warning("the result is empty: %s", _why_empty(options, state["keys"]["records"]))
    keys = {
        "mode": "tigs",
        "kmers": kmers,
        "strings": walks.trails,
        "letters": kmers + walks.trails * (k - 1),
        "components": walks.components,
        "steps": graph.count,
        "buffers": len(pieces),
    }
    return Written(schema, keys | state["keys"])


def _why_empty(options: SequenceOptions, records: int) -> str:
    if not records:
        return "the input has no records"
    if options.min_count > 1:
        return f"no {options.k}-mer occurs {options.min_count:,} times or more"
    return f"no record has {options.k} bases in a row"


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
