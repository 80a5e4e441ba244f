"""The job that finds Eulertigs."""

import gzip
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any, BinaryIO, cast

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.executors.walks import expected_stages, find_walks
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.shards import Shards, read_in_shards
from eulerstr_spark.genomes.source import SequenceSource
from eulerstr_spark.genomes.spelling import spell_steps, write_fasta
from eulerstr_spark.genomes.stretches import find_stretches
from eulerstr_spark.job.attempt import INPUT, Attempt, Written
from eulerstr_spark.job.definition import Job
from eulerstr_spark.job.outputs import FileOutput, Output, StandardOutput, output_location
from eulerstr_spark.readers.results import is_fasta
from eulerstr_spark.readers.sources import READER_VERSION, Listing
from eulerstr_spark.readers.text.rows import log_notes

PARTITION_EDGES = 1 << 19
_LETTERS_PER_EDGE = 16
"""An edge in circuit-find takes about as much memory as so many letters of a shard."""
_PARTS_PER_PARTITION = 8
_OWN_STAGES = 9  # These read the letters, find the k-mers and spell the strings.


def tigs_job(listing: Listing, options: SequenceOptions) -> Job:
    """Describe the job for these sequence files."""
    pipeline, chosen = partial(find_tigs, options), asdict(options)
    if not options.counts:  # The report stays as it was before there was such an option.
        del chosen["counts"]
    return Job(
        lambda: SequenceSource(listing, options),
        pipeline,
        chosen,
        {"options": chosen},
        True,
        listing=listing,
    )


def find_tigs(options: SequenceOptions, attempt: Attempt, source: SequenceSource) -> Written:
    """Read the letters, make a graph of their k-mers, find its fewest trails, and spell those."""
    k, rows = options.k, min(options.buffer_edges or PARTITION_EDGES, PARTITION_EDGES)
    attempt.engines.expect_input_bytes(sum(part.location.data_bytes() for part in source.parts))

    def read() -> tuple[None, dict[str, Any]]:
        try:
            exchange = attempt.exchange(rows, _OWN_STAGES + expected_stages(0, rows))
            with attempt.reading_input():
                shards = read_in_shards(exchange, source)
        except InputError:
            attempt.checkpoints.discard()  # No retry could use the stages so far.
            raise
        records, letters = source.counts["records"], source.counts["letters"]
        log.info("read %s in %s", counted(letters, "letter"), counted(records, "record"))
        log_notes(source.notes.sentences)
        keys = {
            "records": records,
            "input_letters": letters,
            "other_letters": source.counts["other_letters"],
            "notes": source.notes.sentences,
            "reader_version": READER_VERSION,
        }
        return None, {"shards": shards, "keys": keys}

    with attempt.timed("reading"):
        state = attempt.checkpoints.once(INPUT, read).state
        shards = Shards(*state["shards"])
        rows = max(rows, shards.size // _LETTERS_PER_EDGE)
        attempt.engines.warn_unless_tasks_fit(min(state["keys"]["input_letters"], rows))
    with attempt.timed("kmers"):
        exchange = attempt.exchange(rows, _OWN_STAGES + expected_stages(0, rows))
        stretches = find_stretches(exchange, shards, options)
        graph, kmers = stretches.graph, stretches.kmers
        exchange.expected_stages = _OWN_STAGES + expected_stages(graph.count, rows)
    with attempt.timed("circuit_find"):
        walks = find_walks(exchange, graph)
        steps = walks.steps()
    with attempt.timed("placement"):
        part_rows = max(rows, PARTITION_EDGES) // _PARTS_PER_PARTITION
        schema = spell_steps(exchange, stretches, steps, options, part_rows, attempt.target)
    if not kmers:
        log.warning("the result is empty: %s", _why_empty(options, state["keys"]["records"]))
    keys = {
        "mode": "tigs",
        "kmers": kmers,
        "strings": walks.trails,
        "letters": kmers + walks.trails * (k - 1),
        "components": walks.components,
        "steps": graph.count,
        "buffers": shards.count,
        "phase_seconds": exchange.phases.seconds,
    }
    return Written(schema, keys | state["keys"])


def _why_empty(options: SequenceOptions, records: int) -> str:
    if not records:
        return "the input has no records"
    if options.min_count > 1:
        return f"no {options.k}-mer occurs {options.min_count:,} times or more"
    return f"no record has {options.k} bases in a row"


def open_fasta_output(name: str) -> Output:
    def write(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: BinaryIO) -> None:
        if not is_packed:
            return write_fasta(steps, schema, sink)
        # On DNA, higher levels take many times as long. No name and no time: reruns are equal.
        with gzip.GzipFile("", "wb", 1, sink, mtime=0) as packing:
            write_fasta(steps, schema, cast(BinaryIO, packing))

    is_packed = name.lower().endswith(".gz")
    if name == "-":
        return StandardOutput(write)
    if not is_fasta(name):
        raise InputError(f"OUTPUT must end in .fa, .fasta or .fna, perhaps with .gz, not {name!r}")
    return FileOutput(output_location(name), write)
