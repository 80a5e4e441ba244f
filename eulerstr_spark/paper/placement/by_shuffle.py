"""Place the edge table by a shuffle: where tasks cannot slice it, or its runs are scattered."""

import numpy as np

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.core.columns import DST, EDGE_INDEX, SRC, TRAIL
from eulerstr_spark.executors.partitions import as_column, send_edges
from eulerstr_spark.executors.placement import part_rows, send_steps, write_parts
from eulerstr_spark.paper.edge_table import BREAKS_SO_FAR, EdgeTable
from eulerstr_spark.paper.placement.numbering import FIRST_STEP, TRAIL_SHIFT
from eulerstr_spark.paper.records import FIRST_ROW, LENGTH, from_batch
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import whole_parts

_NUMBERS = (BREAKS_SO_FAR, SRC, DST, EDGE_INDEX)


def place_by_shuffle(
    placed: Stream, table: EdgeTable, target: Location, engine: Engine, scratch: Location, rows: int
) -> None:
    """Join the numbered runs with the table's rows, and send each row to its part."""
    exchange = Exchange(engine, Checkpoints(scratch), rows)
    saved = exchange.checkpoints.new_folder("runs")
    runs, _ = exchange.readable(*whole_parts(saved, placed.save(saved)))
    parts, firsts = exchange.readable(*whole_parts(table.folder, table.rows))
    read_runs = exchange.run("placement: read runs", _send_runs, runs, rows=rows)
    read_edges = exchange.run("placement: read edges", _send_table, parts, rows=rows, firsts=firsts)
    inputs = {"runs": read_runs["runs"], "edges": read_edges["edges"]}
    tasks, size = exchange.tasks_for(table.rows), part_rows(exchange)
    sent = exchange.run("placement: send", _send_rows, tasks, part_rows=size, **inputs)
    exchange.release(read_runs, read_edges)
    write_parts(exchange, sent, table.rows, target, table.schema)
    exchange.release(sent)
    exchange.checkpoints.settle()


@task(sends="runs")
def _send_runs(task: Task, rows: int) -> None:
    """Send each run to the partitions that hold its rows, cut to fit."""
    for runs in map(from_batch, task.parquet_batches()):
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


@task(passes="edges")
def _send_table(task: Task, rows: int, firsts: list[int]) -> None:
    index = firsts[task.number]
    for batch in task.parquet_batches():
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
