"""Verify a tour in tasks, each of which takes one split of the input or one part of the result.

They only decide whether the rows are right. The driver's stream names the step if they are not.
"""

from collections.abc import Iterator
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, cast

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.core.columns import REVERSED, STEP, TRAIL
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.readers.sources.in_tasks import read_in_tasks
from eulerstr_spark.runtime.exchange import Exchange, Task, task
from eulerstr_spark.runtime.storage.location import for_each
from eulerstr_spark.runtime.storage.tables import part_files, read_footer
from eulerstr_spark.verification import digests
from eulerstr_spark.verification.components import Counts, count_in_tasks, report_visits
from eulerstr_spark.verification.reader import DigestReader

Keys = tuple[int, int]


def count_if_right(
    exchange: Exchange, reader: DigestReader, start: int | str | None, end: int | str | None
) -> Counts | None:
    """Return the result's counts, or None unless it is a right tour for its mode and start."""
    source, parts = reader.source, part_files(reader.result.location)
    try:
        rows = [footer.num_rows for footer in for_each(read_footer, parts)]
    except pa.ArrowInvalid:
        return None
    if not sum(rows):
        return None
    readers, firsts = exchange.readable(parts, rows)
    keys, tasks = digests.keys(), exchange.tasks_for(firsts[-1])
    source.appends_indexes = True
    listed, edges = read_in_tasks(
        exchange, source, _sum_edges, keys=keys, has_indexes=reader.has_copies
    )
    source.appends_indexes = False
    graph = {"schema": source.schema, "directed": reader.directed, "mode": reader.mode}
    walked = exchange.run(
        "verify: result", _follow, readers, firsts=firsts, tasks=tasks, keys=keys, **graph
    )
    if any("is_wrong" in result for result in walked.results) or edges != firsts[-1]:
        return None
    if (listed.total("sum") - walked.total("sum")) % (1 << 64):
        return None

    ends = [(result["first"], result["last"]) for result in walked.results if "first" in result]
    for (_, (trail, arrival)), ((next_trail, departure), _) in pairwise(ends):
        if next_trail != trail + 1 and (next_trail, departure) != (trail, arrival):
            return None
    (first_trail, origin), (last_trail, goal) = ends[0][0], ends[-1][1]
    is_right = (
        first_trail == 0
        and (last_trail == 0 or reader.mode == "trails")
        and (origin == goal or reader.mode != "circuit")
        and (start is None or origin == reader.vertex_digest(start))
        and (end is None or goal == reader.vertex_digest(end))
    )
    if not is_right:
        return None
    return count_in_tasks(exchange, walked, edges, last_trail + 1, reader.directed)


def _reader(schema: pa.Schema, directed: bool, mode: str, batches: Any = ()) -> DigestReader:
    """Make a reader for one task's own rows."""
    source = SimpleNamespace(schema=schema, directed=directed, labels=None)
    result = SimpleNamespace(location=SimpleNamespace(name="parts"), batches=lambda: batches)
    return DigestReader(cast(Any, source), cast(Any, result), mode)


@task()
def _sum_edges(
    task: Task, batches: Iterator[tuple[int, pa.RecordBatch]], keys: Keys, has_indexes: bool
) -> dict[str, Any]:
    digests.use_keys(keys)
    total = 0
    for first, rows in batches:
        edge_index = np.arange(first, first + len(rows))
        if has_indexes:
            rows, edge_index = rows.select(range(rows.num_columns - 1)), to_int64(rows.columns[-1])
        total += int(_reader(rows.schema, False, "").digest_edges(rows, edge_index).digests.sum())
    return {"sum": total}


@task(sends="visits", keeps="links")
def _follow(
    task: Task,
    firsts: list[int],
    tasks: int,
    keys: Keys,
    schema: pa.Schema,
    directed: bool,
    mode: str,
) -> dict[str, Any]:
    digests.use_keys(keys)
    first, stop = firsts[task.number : task.number + 2]
    reader = _reader(schema, directed, mode, task.parquet_batches())
    total, columns = 0, []
    try:
        for steps in reader.steps():
            total += int(steps.digests.sum())
            columns.append((steps[STEP], steps[TRAIL], steps[REVERSED], steps.src, steps.dst))
    except (VerificationError, pa.ArrowException):
        return {"is_wrong": True}
    if not columns:
        return {"sum": 0, "links": 0} if first == stop else {"is_wrong": True}
    step, trail, is_reversed, src, dst = map(np.concatenate, zip(*columns, strict=True))
    change = np.diff(trail)
    if (
        not np.array_equal(step, np.arange(first, stop))
        or (directed and is_reversed.any())
        or ((change != 1) & ((change != 0) | (src[1:] != dst[:-1]))).any()
    ):
        return {"is_wrong": True}
    return {
        "sum": total,
        "first": (int(trail[0]), int(src[0])),
        "last": (int(trail[-1]), int(dst[-1])),
        "links": report_visits(task, trail, src, dst, tasks),
    }
