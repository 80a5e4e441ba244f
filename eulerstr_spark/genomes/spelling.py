"""Each piece spells its stretches the way that they are walked, for the task that writes them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import ramps, to_arrow
from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.executors.partitions import Steps
from eulerstr_spark.genomes.fasta import ADDED, COUNTS, OVERLAP, as_text, joined, numerals
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.packing import WORD_LETTERS, letters_at, reverse_complement
from eulerstr_spark.genomes.sequence_lines import BASES
from eulerstr_spark.genomes.stretches import Stretches
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location

_BASES = int.from_bytes(BASES.encode(), "little")


def spell(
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
    exchange.write("placement", _in_order, parts, target, steps=spelled["steps"], schema=schema)
    return schema


@task(sends="steps")
def _return(
    task: Task, places: ShuffleInput, order: ShuffleInput, firsts: list[int], rows: int
) -> None:
    """Tell each piece the steps of those of its edges that lie in this partition."""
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
    if not len(steps):
        return
    order, shared = np.argsort(steps[STEP]), options.k - 1
    step, trail, backwards = (steps[name][order] for name in (STEP, TRAIL, "backwards"))
    first, last, words = ranges["first"][order], ranges["last"][order], letters["word"]
    texts = {
        OVERLAP: _text(
            words, np.where(backwards, last, first), np.full_like(step, shared), backwards
        ),
        ADDED: _text(words, np.where(backwards, first, first + shared), last - first, backwards),
    }
    if options.counts:
        texts[COUNTS] = _counts(counts, first, last, backwards)
    bounds = np.searchsorted(step, np.arange(step[-1] // part_rows + 2) * part_rows)
    task.send_sorted("steps", bounds, **{TRAIL: trail, STEP: step}, **texts)


def _counts(
    changes: ShuffleInput, first: np.ndarray, last: np.ndarray, backwards: np.ndarray
) -> pa.Array:
    """Return the counts of each stretch's k-mers, between blanks."""
    position, kmers = changes["position"], last - first
    by_position = np.repeat(np.append(0, changes["count"][:-1]), np.diff(position, prepend=0))
    walked = ramps(kmers) * np.repeat(1 - 2 * backwards, kmers)
    walked += np.repeat(np.where(backwards, last - 1, first), kmers)
    return joined(numerals(by_position[walked]), np.append(0, np.cumsum(kmers)), " ")


def _in_order(task: Task, steps: ShuffleInput, schema: pa.Schema) -> pa.Table:
    if not len(steps):
        return pa.Table.from_batches([], schema)
    order = to_arrow(np.argsort(steps[STEP]))
    numbers = {name: to_arrow(steps[name]) for name in (TRAIL, STEP)}
    columns = {name: values.take(order) for name, values in (steps.columns | numbers).items()}
    is_first = np.diff(np.sort(steps[TRAIL]), prepend=-1) > 0
    columns[OVERLAP] = pc.if_else(to_arrow(is_first), columns[OVERLAP], as_text(""))
    return pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)


def _text(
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
