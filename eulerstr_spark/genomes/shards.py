"""The codes of all the sequence files, end to end, dealt out to tasks in *shards* of equal size.

Tasks read the files, and the byte ranges of plain ones. The driver streams only a file that is too
large for a task and cannot be split, or at which a task has failed. Either way the shards are the
same, and each holds the first k - 1 codes of the next, so that every k-mer lies in just one.
"""

import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import view
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted, log, meter
from eulerstr_spark.core.threads import USUAL_THREADS
from eulerstr_spark.genomes.formats import NEW_RECORD, SequenceFile
from eulerstr_spark.genomes.source import SequenceSource, opened_as_sequences, write_codes
from eulerstr_spark.readers.sources.parts import Part
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.storage import LocalLocation, Location

TASK_BYTES = 8 << 20
MOST_CODES = 1 << 27
"""One task holds at most so many."""
_MOST_UNSPLIT_BYTES = MOST_CODES // 4  # DNA packs to about a quarter.
_USUAL_TASKS = 512

_COPY = "copy"
_MOST_SHARD_CODES = 1 << 27


class Shards(NamedTuple):
    """How many shards there are, of how many codes, and which stages have sent them."""

    stages: list[str]
    count: int  # type: ignore[assignment]
    size: int


class Span(NamedTuple):
    """A file, or a range of its bytes, that one task reads."""

    part: int
    label: str
    path: str | None
    """None where the task is handed the file."""
    bytes: tuple[int, int] | None
    """None for all of the file."""


class _Copy(NamedTuple):
    files: list[Location]
    counts: Counter[str]


def read_in_shards(exchange: Exchange, source: SequenceSource) -> Shards:
    """Read the source and count its letters. The usual size of a shard follows from those."""
    k = source.options.k
    spans, files = _plan_tasks(source.parts, exchange.engine, k)
    read = exchange.run("read", _read, files or len(spans), spans=spans, k=k)
    found: list[list[tuple[Span, Any]]] = [[] for _ in source.parts]
    for own, result in zip(spans, read.results, strict=True):
        for span, counts in zip(own, result["counts"], strict=True):
            found[span.part].append((span, counts))
    left = [at for at, own in enumerate(found) if not own or any(one is None for _, one in own)]
    copies = dict(zip(left, _copy_all(exchange, [source.parts[at] for at in left], k), strict=True))

    source.counts.clear()
    total, of_spans, of_copies = 0, {}, []
    for at, part in enumerate(source.parts):
        if at in copies:
            source.count(part.label, copies[at].counts)
            for file in copies[at].files:
                of_copies.append(total)
                total += file.data_bytes()
        else:
            source.count(part.label, sum((Counter(one) for _, one in found[at]), Counter()))
            for span, counts in found[at]:
                of_spans[span] = total
                total += counts.get("records", 0) + counts.get("letters", 0)

    size = min(source.options.buffer_edges or _usual_size(total), _MOST_SHARD_CODES)
    shards = Shards([], max(1, -((k - 1 - total) // size)), size)
    offsets = [[of_spans.get(span) for span in own] for own in spans]
    given: dict[str, Any] = {"shards": shards, "k": k}
    dealt = [exchange.run("deal", _deal, len(spans), read=read["codes"], offsets=offsets, **given)]
    if files := [file for copy in copies.values() for file in copy.files]:
        dealt.append(exchange.run("deal the copy", _deal_copy, files, offsets=of_copies, **given))
    exchange.checkpoint("input", *(stage["shards"] for stage in dealt))
    exchange.release(read)
    exchange.checkpoints.release(_COPY)
    return shards._replace(stages=[stage.name for stage in dealt])


def shard_codes(shard: ShuffleInput) -> np.ndarray:
    """Put together the codes that a task was dealt, with a break before them and one after."""
    blocks = list(_blocks(shard))
    codes = np.full(sum(map(len, blocks)) + 2, NEW_RECORD, np.uint8)
    for first, block in zip(shard["first"], blocks, strict=True):
        codes[1 + first :][: len(block)] = block
    return codes


def _plan_tasks(
    parts: list[Part], engine: Engine, k: int
) -> tuple[list[list[Span]], list[Location]]:
    """Return each task's spans, and its file if it cannot open them itself.

    A part that has no span is left to the driver.
    """
    files = [part.location for part in parts]
    if all(file.is_mounted for file in files):
        return _share_out(parts, k) if engine.can_read(files) else [], []
    handed = [
        at
        for at, file in enumerate(files)
        if not file.is_mounted
        and 0 < file.data_bytes() <= _MOST_UNSPLIT_BYTES
        and engine.can_read([file])
    ]
    return [[Span(at, parts[at].label, None, None)] for at in handed], [files[at] for at in handed]


def _share_out(parts: list[Part], k: int) -> list[list[Span]]:
    """Split large files, and give small ones to one task together."""
    total = sum(part.location.data_bytes() for part in parts)
    share = min(max(TASK_BYTES, total // _USUAL_TASKS), _MOST_UNSPLIT_BYTES)
    tasks: list[list[Span]] = []
    room = 0
    for at, part in enumerate(parts):
        assert isinstance(part.location, LocalLocation)
        path, size = str(part.location.real.path), part.location.data_bytes()
        if size > share and _can_be_split(part, k):
            ranges = pairwise([*range(0, size, share), size])
            tasks += [[Span(at, part.label, path, one)] for one in ranges]
            room = 0
        elif size <= _MOST_UNSPLIT_BYTES:
            if size >= room:
                tasks.append([])
                room = share // 2  # These may be compressed.
            tasks[-1].append(Span(at, part.label, path, None))
            room -= size
    return tasks


def _can_be_split(part: Part, k: int) -> bool:
    with suppress(InputError), opened_as_sequences(part.location, part.label, k) as file:
        return file.can_be_split
    return False


def _usual_size(codes: int) -> int:
    """Choose a shard size that grows with the input, since each sends a block to every other."""
    return max(min(max(codes // 16, 1 << 20), 1 << 23), min(codes // 256, 1 << 26))


@task(keeps="codes")
def _read(task: Task, spans: list[list[Span]], k: int) -> dict[str, Any]:
    """Return the counts of each span, or None for one that the driver must read and explain."""
    held, found = 0, []
    for number, span in enumerate(spans[task.number]):
        counts, location = None, LocalLocation(span.path or str(task.file))
        with suppress(InputError), opened_as_sequences(location, span.label, k) as file:
            for codes in file.codes(span.bytes):
                if (held := held + len(codes)) > MOST_CODES:
                    break
                task.keep("codes", span=np.array([number]), codes=_as_row(codes))
            else:
                counts = file.counts
        found.append(counts)
    return {"counts": found}


@task(sends="shards")
def _deal(
    task: Task, read: ShuffleInput, offsets: list[list[int | None]], shards: Shards, k: int
) -> None:
    reached = list(offsets[task.number])
    for span, codes in zip(read["span"], _blocks(read), strict=True):
        if (offset := reached[span]) is not None:
            _send(task, offset, codes, shards, k)
            reached[span] = offset + len(codes)


@task(sends="shards")
def _deal_copy(task: Task, offsets: list[int], shards: Shards, k: int) -> None:
    assert task.file is not None
    _send(task, offsets[task.number], np.fromfile(task.file, np.uint8), shards, k)


def _send(task: Task, offset: int, codes: np.ndarray, shards: Shards, k: int) -> None:
    size, stop = shards.size, offset + len(codes)
    for shard in range(max(0, (offset - k + 1) // size), min(shards.count, -(-stop // size))):
        first = max(offset, shard * size)
        row = _as_row(codes[first - offset : (shard + 1) * size + k - 1 - offset])
        bounds = np.append(np.zeros(shard + 1, np.int64), 1)
        task.send_sorted("shards", bounds, first=np.array([first - shard * size]), codes=row)


def _as_row(codes: np.ndarray) -> pa.Array:
    buffers = [None, pa.py_buffer(np.array([0, len(codes)])), pa.py_buffer(codes)]
    return pa.Array.from_buffers(pa.large_binary(), 1, buffers)


def _blocks(rows: ShuffleInput) -> Iterator[np.ndarray]:
    return (view(row.as_buffer(), np.uint8) for row in rows["codes"])


def _copy_all(exchange: Exchange, parts: list[Part], k: int) -> list[_Copy]:
    """Stream files into the work folder as codes, several files at a time."""
    if not parts:
        return []
    log.info("the driver reads %s for the tasks", counted(len(parts), "file"))
    folder, is_over = exchange.checkpoints.new_folder(_COPY), threading.Event()
    threads = ThreadPoolExecutor(USUAL_THREADS)
    with meter("reading", None, "letters") as advance:

        def blocks(file: SequenceFile) -> Iterator[np.ndarray]:
            for codes in file.codes():
                if is_over.is_set():
                    return
                advance(len(codes))
                yield codes

        def copy(size: int, number: int, part: Part) -> _Copy:
            with opened_as_sequences(part.location, part.label, k) as file:
                return _Copy(write_codes(blocks(file), folder / str(number), size), file.counts)

        try:
            sized = partial(copy, exchange.engine.part_bytes(folder))
            copies = [*threads.map(sized, range(len(parts)), parts)]
        finally:
            is_over.set()
            threads.shutdown(cancel_futures=True)
    exchange.checkpoints.commit(_COPY, folder)
    return copies
