"""Place the edge table by inputs: for storage that tasks cannot slice, and for scattered runs."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from eulerstr_spark.algorithm.edge_table import BREAKS_SO_FAR
from eulerstr_spark.algorithm.partitions import as_column, send_edges
from eulerstr_spark.algorithm.placement.by_shuffle import part_rows, send_steps, write_parts
from eulerstr_spark.algorithm.placement.numbering import FIRST_STEP, TRAIL_SHIFT
from eulerstr_spark.algorithm.records import FIRST_ROW, LENGTH, from_batch
from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.columns import DST, EDGE_INDEX, SRC, TRAIL
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PART_ROWS, read_batches

_NUMBERS = (BREAKS_SO_FAR, SRC, DST, EDGE_INDEX)


def place_table(
    exchange: Exchange,
    runs: Sequence[Location],
    table: Sequence[Location],
    steps: int,
    target: Location,
    schema: pa.Schema,
) -> None:
    """``runs`` and ``table`` are the parts of the numbered runs and of the edge table."""
    rows = exchange.rows
    inputs = {
        "runs": exchange.run("placement: read runs", _send_runs, runs, rows=rows)["runs"],
        "edges": exchange.run("placement: read edges", _send_table, table, rows=rows)["edges"],
    }
    tasks, size = exchange.tasks_for(steps), part_rows(exchange)
    sent = exchange.run("placement: send", _send_rows, tasks, part_rows=size, **inputs)
    write_parts(exchange, sent, steps, target, schema)


@task(sends="runs")
def _send_runs(task: Task, rows: int) -> None:
    """Each run goes to the partitions that hold its rows, cut to fit."""
    for runs in map(from_batch, read_batches(task.file)):
        first, stop = runs[FIRST_ROW], runs[FIRST_ROW] + runs[LENGTH]
        copies = (stop - 1) // rows - first // rows + 1
        run = np.repeat(np.arange(len(first)), copies)
        partition = (first // rows)[run] + ramps(copies)
        begin = np.maximum(first[run], partition * rows)
        task.send(
            "runs",
            partition,
            row=begin - partition * rows,
            length=np.minimum(stop[run], (partition + 1) * rows) - begin,
            step=runs[FIRST_STEP][run] + begin - first[run],
            trail=runs[TRAIL_SHIFT][run],
        )


@task(sends="edges")
def _send_table(task: Task, rows: int) -> None:
    index = task.number * PART_ROWS
    for batch in read_batches(task.file):
        columns = {name: as_column(batch[name], name in _NUMBERS) for name in batch.schema.names}
        send_edges(task, index, rows, columns)
        index += batch.num_rows


@task(sends="steps")
def _send_rows(task: Task, runs: ShuffleInput, edges: ShuffleInput, part_rows: int) -> None:
    order = np.argsort(runs["row"])
    length, columns = runs["length"][order], dict(edges.columns)
    trail = np.repeat(runs["trail"][order], length) + columns.pop(BREAKS_SO_FAR, 0)
    step = np.repeat(runs["step"][order], length) + ramps(length)
    send_steps(task, step, part_rows, {TRAIL: trail, **columns})
