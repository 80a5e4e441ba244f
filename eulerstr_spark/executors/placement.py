"""Send each edge to the task that writes its step. The user's columns move once."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import DST, EDGE_INDEX, REVERSED, SRC, STEP, TRAIL
from eulerstr_spark.executors.partitions import SRC_SIDE, Partitions, Steps
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.runtime.exchange.blocks import Column, moved
from eulerstr_spark.runtime.storage import Location

SMALLEST_PART_ROWS = 1 << 16


def place_edges(
    exchange: Exchange,
    graph: Partitions,
    steps: Steps,
    target: Location,
    schema: pa.Schema,
    first: tuple[int, int] = (0, 0),
) -> None:
    """Write the tour's parts into the new folder ``target``, from this ``first`` step and trail."""
    inputs = {"edges": graph.edges, "places": steps.places, "order": steps.order}
    sizes = {"rows": exchange.rows, "part_rows": part_rows(exchange), "width": len(schema)}
    tasks = exchange.tasks_for(graph.count)
    sent = exchange.run("placement: send", _send_edges, tasks, **inputs, **sizes)
    exchange.release_channels(*inputs.values())
    write_parts(exchange, sent, graph.count, target, schema, first)


def part_rows(exchange: Exchange) -> int:
    return max(exchange.rows, SMALLEST_PART_ROWS)


def send_steps(task: Task, step: np.ndarray, part_rows: int, columns: dict[str, Column]) -> None:
    """Send rows to the tasks that write their steps. ``columns`` are the result's others."""
    part = step // part_rows
    task.send("steps", part, **{STEP: step - part * part_rows}, **columns)


def write_parts(
    exchange: Exchange,
    sent: Stage,
    steps: int,
    target: Location,
    schema: pa.Schema,
    first: tuple[int, int] = (0, 0),
) -> None:
    rows = part_rows(exchange)
    arguments = {"steps": sent["steps"], "rows": rows, "schema": schema, "first": first}
    parts = max(1, -(-steps // rows))  # Even without rows, readers must find the columns.
    exchange.write("placement", _in_order, parts, target, **arguments)


@task(sends="steps")
def _send_edges(
    task: Task,
    edges: ShuffleInput,
    places: ShuffleInput,
    order: ShuffleInput,
    rows: int,
    part_rows: int,
    width: int,
) -> None:
    if not len(edges):
        return
    by_edge = moved(places.columns, order["edge"])
    step, trail, backwards = by_edge[STEP].astype(np.int64), by_edge[TRAIL], by_edge["backwards"]
    others = dict(edges.columns)
    src, dst = others.pop(SRC), others.pop(DST)
    if isinstance(src, np.ndarray):
        swap = (src ^ dst) * backwards  # It is zero for a loop, which is never reversed.
        src, dst, is_reversed = src ^ swap, dst ^ swap, swap != 0
    else:
        is_reversed = pc.and_(to_arrow(backwards == 1), pc.not_equal(src, dst))
        src, dst = pc.if_else(is_reversed, dst, src), pc.if_else(is_reversed, src, dst)
    if SRC_SIDE in others:  # In a bidirected graph, even a loop has a direction.
        is_reversed = backwards == 1
    index = task.number * rows + np.arange(len(edges))
    columns = {TRAIL: trail, SRC: src, DST: dst, EDGE_INDEX: index, REVERSED: is_reversed}
    if len(columns | others) == width:  # The source has appended indexes, which copies share.
        columns[EDGE_INDEX] = others.popitem()[1]
    send_steps(task, step, part_rows, columns | others)


def _in_order(
    task: Task, steps: ShuffleInput, rows: int, schema: pa.Schema, first: tuple[int, int]
) -> pa.Table:
    if not len(steps):
        return pa.Table.from_batches([], schema)
    columns, is_sent = dict(steps.columns), np.zeros(len(steps), np.bool_)
    is_sent[steps[STEP]] = True
    if not is_sent.all():
        raise AssertionError(f"part {task.number} was sent one step twice")
    columns[TRAIL] = columns[TRAIL] + first[1]
    in_order = moved(columns, columns.pop(STEP)).values()
    trail, *others = (to_arrow(one) if isinstance(one, np.ndarray) else one for one in in_order)
    step = to_arrow(first[0] + task.number * rows + np.arange(len(steps)))
    return pa.Table.from_arrays([trail, step, *others], schema.names).cast(schema)
