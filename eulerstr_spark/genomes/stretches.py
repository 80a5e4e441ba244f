"""Make the graph for circuit-find, whose edges are stretches.

A *stretch* is chosen k-mers that follow each other in the input, through vertices that have no
other k-mer. Any fewest trails may pass straight through such a vertex, so nothing is lost.
Circuit-find gets only the two ends of a stretch, and its letters stay with its shard.
"""

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.columns import DST, SRC
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.executors.pairing import EITHER
from eulerstr_spark.executors.partitions import DST_SIDE, SRC_SIDE, Partitions, send_edges
from eulerstr_spark.genomes.choosing import EVENT_SHIFT, START, STOP, choose_kmers
from eulerstr_spark.genomes.kmers import send_super_kmers, words_for, write_name
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.shards import Shards
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.blocks import Column

MOST_KMERS = 512
"""A stretch has at most so many, which bounds the letters of a part of the result."""


class Stretches(NamedTuple):
    graph: Partitions
    kmers: int
    firsts: list[int]
    """The index of each shard's first edge, and then the number of all edges."""
    kept: dict[str, Channel]
    """For each shard: its packed ``letters``, the ``ranges`` of its stretches, and ``counts``."""


def find_stretches(exchange: Exchange, shards: Shards, options: SequenceOptions) -> Stretches:
    """Choose one occurrence of each k-mer, and join the chosen ones into stretches."""
    run, tasks = exchange.run, shards.count
    # A shard has k - 1 letters of the next one, and a break at either end.
    given = {"options": options, "stride": shards.size + options.k + 1}
    dealt = [exchange.finished(name) for name in shards.stages]
    codes = sum((stage["shards"] for stage in dealt), Channel())
    sent = run("k-mers: send", send_super_kmers, tasks, shard=codes, tasks=tasks, **given)
    exchange.release(*dealt)
    chosen = run("k-mers: choose", choose_kmers, tasks, super_kmers=sent["super_kmers"], **given)
    inputs = {"letters": sent["letters"], "events": chosen["events"]}
    cut = run("stretches: cut", _cut, tasks, **inputs, **given)
    exchange.release(sent, chosen)
    firsts = [0, *accumulate(result["stretches"] for result in cut.results)]
    numbering = {"ends": cut["ends"], "firsts": firsts, "rows": exchange.rows}
    edges = run("stretches: number", _number, tasks, **numbering)["edges"]
    kept = {name: cut[name] for name in ("letters", "ranges", "counts")}
    exchange.checkpoint("graph", edges, *kept.values())
    graph = Partitions(edges, firsts[-1], options.forward_only)
    return Stretches(graph, cut.total("kmers"), firsts, kept)


@task(keeps="ends letters ranges counts")
def _cut(
    task: Task, letters: ShuffleInput, events: ShuffleInput, options: SequenceOptions, stride: int
) -> dict[str, Any]:
    """Pair each start with the stop that follows it."""
    if not len(events):
        return {"stretches": 0, "kmers": 0}
    order = np.argsort(events["event"])
    event, words = events["event"][order], letters["word"]
    position = (event >> EVENT_SHIFT) - task.number * stride
    starts, stops = position[event & START > 0], position[event & STOP > 0]
    shares = -((starts - stops) // MOST_KMERS)
    first = np.repeat(starts, shares) + MOST_KMERS * ramps(shares)
    last = np.minimum(first + MOST_KMERS, np.repeat(stops, shares))
    (src, leaving), (dst, arriving) = (_vertices(words, at, options) for at in (first, last))
    sides = {
        SRC_SIDE: np.where(leaving == 0, EITHER, leaving < 0),
        DST_SIDE: np.where(arriving == 0, EITHER, arriving > 0),
    }
    task.keep("ends", **{SRC: src, DST: dst}, **sides)
    task.keep("letters", word=words)
    task.keep("ranges", first=first, last=last)
    if options.counts:
        task.keep("counts", position=position, count=events["count"][order])
    return {"stretches": len(first), "kmers": int((last - first).sum())}


@task(sends="edges")
def _number(task: Task, ends: ShuffleInput, firsts: list[int], rows: int) -> None:
    if len(ends):
        send_edges(task, firsts[task.number], rows, ends.columns)


def _vertices(
    words: np.ndarray, positions: np.ndarray, options: SequenceOptions
) -> tuple[Column, np.ndarray]:
    """Return the ids and the strands of the vertices at these positions."""
    width = words_for(options.k - 1)
    names, strands = np.empty(len(positions) * width, np.int64), np.empty_like(positions)
    _name_all(words, positions, options.k - 1, options.forward_only, names, strands)
    if width == 1:
        return names, strands
    offsets = np.arange(len(positions) + 1) * width * names.itemsize
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(names)]
    return pa.Array.from_buffers(pa.large_binary(), len(positions), buffers), strands


@kernel
def _name_all(
    words: np.ndarray,
    positions: np.ndarray,
    length: int,
    forward_only: bool,
    names: np.ndarray,
    strands: np.ndarray,
) -> None:
    width = len(names) // len(positions)
    for row in range(len(positions)):
        strands[row] = write_name(words, positions[row], length, forward_only, names, row * width)
