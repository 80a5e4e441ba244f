"""The graph for circuit-find. An edge is a *stretch*: chosen k-mers that follow each other in the
input, through vertices with one k-mer on each side.

Any fewest trails may pass straight through such a vertex, so nothing is lost, and a genome has
about a thirtieth as many stretches as k-mers.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.edge_table import result_schema_for
from eulerstr_spark.algorithm.partitions import DST_SIDE, EITHER, SRC_SIDE, Partitions, send_edges
from eulerstr_spark.core.arrays import interleaved
from eulerstr_spark.core.columns import DST, SRC, result_columns
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.options import SequenceOptions
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.blocks import Column
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.sequences.choosing import CHOSEN, PLAIN, judge_visits, send_visits
from eulerstr_spark.sequences.packing import (
    PALINDROME,
    WORD_LETTERS,
    Vertices,
    packed,
    vertices_of,
)

# A stretch's letters: its first (k-1)-mer in two words, and then one more for each k-mer.
HIGH, LOW, ADDED, KMERS = "high", "low", "added", "kmers"


def de_bruijn_graph(
    exchange: Exchange, pieces: Sequence[Location], options: SequenceOptions
) -> tuple[Partitions, int]:
    """Also returns the number of distinct k-mers."""
    run, tasks = exchange.run, len(pieces)
    sent = run("k-mers: send", send_visits, pieces, options=options, tasks=tasks)
    counts = {"visits": sent["visits"], "min_count": options.min_count}
    judged = run("k-mers: choose", judge_visits, tasks, **counts)
    inputs = {
        "codes": sent["codes"],
        "positions": sent["positions"],
        "verdicts": judged["verdicts"],
    }
    cut = run("stretches: cut", _cut, tasks, options=options, **inputs)
    exchange.release(sent, judged)
    firsts = [0, *accumulate(result["stretches"] for result in cut.results)]
    numbering = {"stretches": cut["stretches"], "firsts": firsts, "rows": exchange.rows}
    numbered = run("stretches: number", _number, tasks, **numbering)
    exchange.release(cut)
    exchange.checkpoint("graph", numbered["edges"])
    return Partitions(numbered["edges"], firsts[-1], options.forward_only), cut.total("kmers")


def steps_schema(k: int) -> pa.Schema:
    vertex = pa.large_binary() if k - 1 > WORD_LETTERS else pa.int64()
    carried = [SRC_SIDE, DST_SIDE, HIGH, LOW, ADDED, KMERS]
    types = [vertex, vertex, *[pa.int64()] * len(carried)]
    return result_schema_for(types, [*result_columns("trails"), *carried])


@task(keeps="stretches")
def _cut(
    task: Task,
    codes: ShuffleInput,
    positions: ShuffleInput,
    verdicts: ShuffleInput,
    options: SequenceOptions,
) -> dict[str, Any]:
    code, k = codes["code"].astype(np.int8), options.k
    verdict = np.zeros(len(code), np.int8)
    verdict[positions["position"]] = verdicts["verdict"]
    first, kmers = _runs(verdict)
    vertices, last = vertices_of(code, k, options.forward_only), first + kmers
    leaving, arriving = vertices.strand[first], vertices.strand[last]
    after = first + k - 1
    middle = np.maximum(first, after - WORD_LETTERS)
    columns = {
        SRC: _ids(vertices, first),
        DST: _ids(vertices, last),
        SRC_SIDE: np.where(leaving == PALINDROME, np.int8(EITHER), leaving),
        DST_SIDE: np.where(arriving == PALINDROME, np.int8(EITHER), 1 - arriving),
        HIGH: packed(code, first, middle),
        LOW: packed(code, middle, after),
        ADDED: packed(code, after, after + kmers),
        KMERS: kmers,
    }
    task.keep("stretches", **columns)
    return {"stretches": len(first), "kmers": int(kmers.sum())}


@task(sends="edges")
def _number(task: Task, stretches: ShuffleInput, firsts: list[int], rows: int) -> None:
    if len(stretches):
        send_edges(task, firsts[task.number], rows, stretches.columns)


def _ids(vertices: Vertices, positions: np.ndarray) -> Column:
    if not len(vertices.high):
        return vertices.low[positions]
    words = interleaved(vertices.high[positions], vertices.low[positions])
    offsets = np.arange(len(positions) + 1) * 2 * words.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(words)]
    return pa.Array.from_buffers(pa.large_binary(), len(positions), buffers)


@kernel
def _runs(verdict: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch begins, and its k-mers: no more than a word has letters."""
    first, kmers = np.empty(len(verdict), np.int64), np.empty(len(verdict), np.int64)
    count = 0
    for at in range(len(verdict)):
        if verdict[at] & CHOSEN:
            goes_on = count > 0 and verdict[at] & PLAIN and verdict[at - 1] & CHOSEN
            if not goes_on or kmers[count - 1] == WORD_LETTERS:
                first[count], kmers[count] = at, 0
                count += 1
            kmers[count - 1] += 1
    return first[:count], kmers[:count]
