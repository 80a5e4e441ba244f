"""Turn the steps of the trails into letters, and write those as FASTA.

Each shard spells its own stretches the way that they are walked, and sends them to the task that
writes their steps. FASTA is written a batch at a time, so that no long string is held whole.
"""

import shutil
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import ramps, to_arrow, to_int64, view
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.threads import read_ahead
from eulerstr_spark.executors.partitions import Steps
from eulerstr_spark.genomes.formats import BASES
from eulerstr_spark.genomes.kmers import WORD_LETTERS, letters_at, reverse_complement
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.stretches import Stretches
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location

_BASES = int.from_bytes(BASES.encode(), "little")

# A step's columns: the k - 1 letters with which it begins, if it is the first of its trail; one
# more letter for each k-mer; and their counts, if those were asked for.
OVERLAP, ADDED, COUNTS = "overlap", "added", "counts"

_MOST_HELD_BYTES = 1 << 25


def spell_steps(
    exchange: Exchange,
    stretches: Stretches,
    steps: Steps,
    options: SequenceOptions,
    part_rows: int,
    target: Location,
) -> pa.Schema:
    """Write the steps, in parts of so many, into the new folder ``target``."""
    edges, firsts = stretches.graph.count, stretches.firsts
    inputs = {"places": steps.places, "order": steps.order, "firsts": firsts, "rows": exchange.rows}
    returned = exchange.run("spelling: return", _return, exchange.tasks_for(edges), **inputs)
    inputs = {"steps": returned["steps"], "options": options, "part_rows": part_rows}
    spelled = exchange.run("spelling: send", _send, len(firsts) - 1, **inputs, **stretches.kept)
    texts = [OVERLAP, ADDED, *[COUNTS] * bool(options.counts)]
    schema = pa.schema(
        {TRAIL: pa.int64(), STEP: pa.int64()} | dict.fromkeys(texts, pa.large_utf8())
    )
    parts = max(1, -(-edges // part_rows))
    exchange.write("placement", _sort_steps, parts, target, steps=spelled["steps"], schema=schema)
    return schema


@task(sends="steps")
def _return(
    task: Task, places: ShuffleInput, order: ShuffleInput, firsts: list[int], rows: int
) -> None:
    """Tell each shard the steps of those of its edges that lie in this partition."""
    by_edge = np.empty(len(order), np.int64)
    by_edge[order["edge"]] = np.arange(len(order))
    bounds = np.clip(np.array(firsts) - task.number * rows, 0, len(order))
    columns = {name: places[name][by_edge] for name in (STEP, TRAIL, "backwards")}
    task.send_sorted("steps", bounds, **columns)


@task(sends="steps")
def _send(
    task: Task,
    steps: ShuffleInput,
    letters: ShuffleInput,
    ranges: ShuffleInput,
    counts: ShuffleInput,
    options: SequenceOptions,
    part_rows: int,
) -> None:
    """Spell a shard's stretches, and send each to the task that writes its step."""
    if not len(steps):
        return
    order, shared = np.argsort(steps[STEP]), options.k - 1
    step, trail, backwards = (steps[name][order] for name in (STEP, TRAIL, "backwards"))
    first, last, words = ranges["first"][order], ranges["last"][order], letters["word"]
    overlaps = shared * (np.diff(trail, prepend=-1) > 0)  # No other step can begin a trail.
    texts = {
        OVERLAP: _spell_ranges(words, np.where(backwards, last, first), overlaps, backwards),
        ADDED: _spell_ranges(
            words, np.where(backwards, first, first + shared), last - first, backwards
        ),
    }
    if options.counts:
        texts[COUNTS] = _spell_counts(counts, first, last, backwards)
    bounds = np.searchsorted(step, np.arange(step[-1] // part_rows + 2) * part_rows)
    task.send_sorted("steps", bounds, **{TRAIL: trail, STEP: step}, **texts)


def _spell_counts(
    changes: ShuffleInput, first: np.ndarray, last: np.ndarray, backwards: np.ndarray
) -> pa.Array:
    """Return the counts of each stretch's k-mers, between blanks."""
    position, kmers = changes["position"], last - first
    by_position = np.repeat(np.append(0, changes["count"][:-1]), np.diff(position, prepend=0))
    walked = ramps(kmers) * np.repeat(1 - 2 * backwards, kmers)
    walked += np.repeat(np.where(backwards, last - 1, first), kmers)
    return _join_ranges(_numerals(by_position[walked]), np.append(0, np.cumsum(kmers)), " ")


def _sort_steps(task: Task, steps: ShuffleInput, schema: pa.Schema) -> pa.Table:
    if not len(steps):
        return pa.Table.from_batches([], schema)
    order = np.empty(len(steps), np.int64)
    order[steps[STEP] - steps[STEP].min()] = np.arange(len(steps))
    numbers = {name: to_arrow(steps[name]) for name in (TRAIL, STEP)}
    columns = {name: one.take(to_arrow(order)) for name, one in (steps.columns | numbers).items()}
    is_first = np.diff(to_int64(columns[TRAIL]), prepend=-1) > 0
    columns[OVERLAP] = pc.if_else(to_arrow(is_first), columns[OVERLAP], _as_text(""))
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)


def _spell_ranges(
    words: np.ndarray, firsts: np.ndarray, lengths: np.ndarray, backwards: np.ndarray
) -> pa.Array:
    offsets = np.append(0, np.cumsum(lengths))
    text = np.empty(offsets[-1] + WORD_LETTERS, np.uint8)
    _unpack(words, firsts, offsets, backwards, text)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(pa.large_utf8(), len(firsts), buffers)


@kernel
def _unpack(
    words: np.ndarray,
    firsts: np.ndarray,
    offsets: np.ndarray,
    backwards: np.ndarray,
    text: np.ndarray,
) -> None:
    """Spell ranges of letters. Whole words are quickest, so ``text`` needs room for one more."""
    for row in range(len(firsts)):
        length = offsets[row + 1] - offsets[row]
        for done in range(0, length, WORD_LETTERS):
            size = min(WORD_LETTERS, length - done)
            first = firsts[row] + (length - done - size if backwards[row] else done)
            word, at = letters_at(words, first, size), offsets[row] + done
            word = reverse_complement(word, size) if backwards[row] else word
            for letter in range(WORD_LETTERS):
                text[np.uint64(at + letter)] = _BASES >> 8 * (word >> 2 * letter & 3)


def write_fasta(steps: Iterator[pa.RecordBatch], schema: pa.Schema, sink: IO[bytes]) -> None:
    """Write a record for each trail, named by its number, with its string on one line."""
    kind = _CountedRecord if COUNTS in schema.names else _Record
    record: _Record | None = None
    for batch in filter(len, read_ahead(steps, 1)):
        trail = to_int64(batch[TRAIL])
        firsts = np.flatnonzero(np.diff(trail, prepend=record.number if record else -1))
        if record:
            record.extend(batch.slice(0, firsts[0] if len(firsts) else len(batch)))
        if len(firsts):
            if record:
                record.finish()
            sink.write(_bytes(_whole_records(batch, firsts)))
            record = kind(int(trail[-1]), sink)
            record.extend(batch.slice(firsts[-1]), is_first=True)
    if record:
        record.finish()


def _whole_records(batch: pa.RecordBatch, bounds: np.ndarray) -> pa.Array:
    """Make a record of each range of steps between two bounds."""
    firsts = to_arrow(bounds[:-1])
    overlap, added = batch[OVERLAP].take(firsts), _join_ranges(batch[ADDED], bounds, "")
    header = [_as_text(">"), batch[TRAIL].take(firsts).cast(pa.large_utf8())]
    if COUNTS in batch.schema.names:
        length = _numerals(to_int64(pc.add(pc.binary_length(overlap), pc.binary_length(added))))
        header += [
            _as_text(" LN:i:"),
            length,
            _as_text(" ab:Z:"),
            _join_ranges(batch[COUNTS], bounds, " "),
        ]
    line_end = _as_text("\n")
    return pc.binary_join_element_wise(*header, line_end, overlap, added, line_end, _as_text(""))


class _Record:
    """The last record of a batch, which may go on in the next."""

    def __init__(self, number: int, sink: IO[bytes]) -> None:
        self.number, self._sink = number, sink

    def extend(self, steps: pa.RecordBatch, is_first: bool = False) -> None:
        if is_first:
            self._sink.write(b">%d\n%b" % (self.number, bytes(_bytes(steps[OVERLAP][:1]))))
        self._sink.write(_bytes(steps[ADDED]))

    def finish(self) -> None:
        self._sink.write(b"\n")


class _CountedRecord(_Record):
    """Its header needs all of its steps, so those wait in temporary files."""

    def __init__(self, number: int, sink: IO[bytes]) -> None:
        super().__init__(number, sink)
        self._counts, self._letters = map(SpooledTemporaryFile, [_MOST_HELD_BYTES] * 2)

    def extend(self, steps: pa.RecordBatch, is_first: bool = False) -> None:
        if len(steps):
            self._counts.write(b"" if is_first else b" ")
            self._counts.write(_bytes(_join_ranges(steps[COUNTS], np.array([0, len(steps)]), " ")))
            self._letters.write(_bytes(steps[OVERLAP][: int(is_first)]))
            self._letters.write(_bytes(steps[ADDED]))

    def finish(self) -> None:
        self._sink.write(b">%d LN:i:%d ab:Z:" % (self.number, self._letters.tell()))
        for line in (self._counts, self._letters):
            with line:
                line.seek(0)
                shutil.copyfileobj(line, self._sink)
            self._sink.write(b"\n")


def _numerals(numbers: np.ndarray) -> pa.Array:
    return to_arrow(numbers).cast(pa.large_utf8())


def _join_ranges(texts: pa.Array, bounds: np.ndarray, separator: str) -> pa.Array:
    """Join the texts of each range between two bounds."""
    lists = pa.LargeListArray.from_arrays(to_arrow(bounds), texts)
    return pc.binary_join(lists, _as_text(separator))


def _as_text(text: str) -> pa.Scalar:
    """Make a scalar from buffers, since Arrow's own conversion imports pandas."""
    buffers = [None, pa.py_buffer(np.array([0, len(text)])), pa.py_buffer(text.encode())]
    return pa.Array.from_buffers(pa.large_utf8(), 1, buffers)[0]


def _bytes(texts: pa.Array) -> memoryview:
    """View all the texts, end to end."""
    if not len(texts):
        return memoryview(b"")
    _, offsets, data = texts.buffers()
    first, stop = view(offsets, np.int64)[[texts.offset, texts.offset + len(texts)]]
    return view(data, np.uint8)[first:stop].data
