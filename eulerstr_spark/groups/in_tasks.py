"""Deal whole keys out to tasks. The driver hears only of keys that fill a good part of a task.

Small keys go to a task by their hash, and a large one has a task to itself. A *huge* key, which no
task could hold, is a graph of its own for the executors' method. A route needs its graph whole, so
there no key is huge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import text_array, to_arrow, to_int64
from eulerstr_spark.core.columns import EDGE_INDEX, SRC
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.hashing import distinct, owners, sorted_rows
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.executors.partitions import Partitions, as_column, send_edges
from eulerstr_spark.executors.placement import place_edges
from eulerstr_spark.executors.walks import find_walks
from eulerstr_spark.groups.in_memory import refusal, tour_keys
from eulerstr_spark.groups.keys import describe_key, hash_keys, number_keys
from eulerstr_spark.groups.request import COUNTS, Request, Totals, summed
from eulerstr_spark.runtime.exchange import Channel, Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.runtime.exchange.blocks import moved
from eulerstr_spark.runtime.storage import Location

LARGE, HUGE = 0.25, 2
"""A key is so, from this many times a task's share of the edges."""
ROUTE_TASKS_IN_A_PARTITION = 256  # An edge of a route takes that much longer than one of a tour.


@dataclass(frozen=True)
class Toured:
    """Some keys, whose tours are ready to be written."""

    stage: Stage
    """Its tasks have returned their totals, and kept the ``diagnoses``."""
    write: Callable[[Location, pa.Schema, tuple[int, int]], None] | None
    """It takes a new folder, the result's schema, and the first step and trail."""


def tour_keys_in_tasks(exchange: Exchange, graph: Partitions, request: Request) -> list[Toured]:
    partitions = exchange.tasks_for(graph.count)
    share = max(1, exchange.rows // ROUTE_TASKS_IN_A_PARTITION) if request.find else exchange.rows
    shared = max(1, -(-graph.count // share))
    inputs = {"edges": graph.edges, "request": request}
    counted = exchange.run("keys: count", _count, partitions, tasks=partitions, **inputs)
    least = max(LARGE * share, 1)
    sized = exchange.run("keys: size", _large, partitions, sizes=counted["sizes"], least=least)
    exchange.release(counted)
    sizes = dict(pair for result in sized.results for pair in result["large"])
    huge = [key for key in sizes if sizes[key] > HUGE * share and request.find is None]
    large = sorted(sizes.keys() - huge)

    channels = [f"key_{number}" for number in range(len(huge))]
    dealing = task(sends="edges", keeps=" ".join(channels))(partial(_deal))
    routing = {"rows": exchange.rows, "shared": shared, "large": large, "huge": huge}
    dealt = exchange.run("keys: deal", dealing, partitions, **inputs, **routing)
    exchange.release_channels(graph.edges)
    edges, tasks = dealt["edges"], shared + len(large)
    toured = exchange.run("keys: tour", _tour, tasks, edges=edges, request=request)
    found = [Toured(toured, partial(_write_small_keys, exchange, toured, edges, request))]
    for number, channel in enumerate(channels):
        firsts = [0, *accumulate(result["huge"][number] for result in dealt.results)]
        within = exchange.within(f"huge key {number + 1}")
        found.append(_tour_huge_key(within, dealt[channel], firsts, request))
    return found


def totals_of(found: list[Toured]) -> Totals:
    return summed([result for one in found for result in one.stage.results])


def write_steps(found: list[Toured], target: Location, schema: pa.Schema) -> None:
    step = trail = 0
    for number, one in enumerate(found):
        if one.write is not None:
            one.write(target / str(number), schema, (step, trail))
        totals = summed(one.stage.results)
        step, trail = step + totals["steps"], trail + totals["trails"]


def write_diagnoses(exchange: Exchange, found: list[Toured], request: Request) -> list[Location]:
    """Write the diagnoses as Parquet files in the work folder, and return those."""
    folder, schema = exchange.checkpoints.new_folder("diagnoses"), request.diagnosis_schema
    for number, one in enumerate(found):
        if any(one.stage.sizes["diagnoses"]):
            tasks, rows = len(one.stage.results), one.stage["diagnoses"]
            exchange.write(
                "diagnoses", _as_table, tasks, folder / str(number), rows=rows, schema=schema
            )
    return list(folder.data_files()) if folder.exists() else []


def _tour_huge_key(
    exchange: Exchange, rows: Channel, firsts: list[int], request: Request
) -> Toured:
    given = {"rows": rows, "firsts": firsts, "width": exchange.rows}
    gathered = exchange.run("gather", _gather, len(firsts) - 1, request=request, **given)
    exchange.release_channels(rows)
    graph = Partitions(gathered["edges"], firsts[-1], request.edges.directed)
    walks = find_walks(exchange, graph, TourOptions(seed=getattr(request.options, "seed", None)))
    is_toured = bool(request.options and request.has_tour(walks.trails, walks.unbalanced))
    found = firsts[-1], walks.vertices, walks.components, walks.trails, walks.unbalanced
    given = {"counts": dict(zip(COUNTS, found, strict=True)), "is_toured": is_toured}
    if request.options and not is_toured:
        given["refusal"] = refusal(f"it has no Euler {request.options.mode}.", walks.diagnosis())
    stage = exchange.run("judge", _judge, 1, edges=gathered["first"], request=request, **given)
    return Toured(
        stage, partial(place_edges, exchange, graph, walks.steps()) if is_toured else None
    )


def _write_small_keys(
    exchange: Exchange,
    toured: Stage,
    edges: Channel,
    request: Request,
    folder: Location,
    schema: pa.Schema,
    first: tuple[int, int],
) -> None:
    sizes = [(result.get("steps", 0), result.get("trails", 0)) for result in toured.results]
    given = {"firsts": np.cumsum([first, *sizes], axis=0), "request": request, "schema": schema}
    exchange.write(
        "placement", _steps, len(sizes), folder, edges=edges, order=toured["order"], **given
    )


def _as_table(task: Task, rows: ShuffleInput, schema: pa.Schema) -> pa.Table:
    """Give a task's first columns the names and types of a schema."""
    if not len(rows):
        return schema.empty_table()
    columns = [*rows.columns.values()][: len(schema)]
    arrays = [to_arrow(one) if isinstance(one, np.ndarray) else one for one in columns]
    return pa.Table.from_arrays(arrays, schema.names).cast(schema)


def _keys_of(task: Task, edges: ShuffleInput, request: Request) -> pa.Table:
    return _as_table(task, edges, request.edges.schema).select(request.key_columns)


def _hashed(task: Task, edges: ShuffleInput, request: Request) -> tuple[np.ndarray, np.ndarray]:
    """Return the hashes of a partition's keys, and each edge's number among those."""
    keys = _keys_of(task, edges, request)
    firsts, key = number_keys(keys)
    return hash_keys(keys.take(to_arrow(firsts))), key


@task(sends="sizes")
def _count(task: Task, edges: ShuffleInput, request: Request, tasks: int) -> None:
    hashes, key = _hashed(task, edges, request)
    task.send("sizes", owners(hashes, tasks), hash=hashes, edges=np.bincount(key))


@task()
def _large(task: Task, sizes: ShuffleInput, least: float) -> dict[str, Any]:
    firsts, key = distinct(sizes["hash"])
    edges = np.bincount(key, sizes["edges"]).astype(np.int64)
    return {"large": np.column_stack([sizes["hash"][firsts], edges])[edges > least].tolist()}


def _deal(
    task: Task,
    edges: ShuffleInput,
    request: Request,
    rows: int,
    shared: int,
    large: list[int],
    huge: list[int],
) -> dict[str, Any]:
    """Send each edge to its key's task, with its index. Those of huge keys stay here."""
    if not len(edges):
        return {}
    hashes, key = _hashed(task, edges, request)
    place = pc.index_in(to_arrow(hashes), to_arrow(np.array(large + huge, np.int64)))
    place = to_int64(place.fill_null(-1))
    to = np.where(place < 0, owners(hashes, shared), shared + place)[key]
    columns = dict(edges.columns)
    if len(columns) == len(request.edges.schema):  # Else the source has appended the indexes.
        columns[EDGE_INDEX] = task.number * rows + np.arange(len(edges))
    places, bounds = sorted_rows(to, shared + len(large) + len(huge))
    columns = moved(columns, places)
    task.send_sorted("edges", bounds[: len(bounds) - len(huge)], **columns)
    bounds = bounds[shared + len(large) :]
    for number in np.flatnonzero(np.diff(bounds)):
        own = slice(*bounds[number : number + 2])
        task.keep(f"key_{number}", **{name: values[own] for name, values in columns.items()})
    return {"huge": np.diff(bounds).tolist()}


@task(keeps="order diagnoses")
def _tour(task: Task, edges: ShuffleInput, request: Request) -> Totals:
    try:
        table = _as_table(task, edges, request.edges.schema)
        order, diagnoses, totals = tour_keys(table, request, _indexes(edges))
    except (InputError, ResourceError) as error:  # If it were raised, Spark would try again.
        return {"error": type(error).__name__, "message": error.message}
    task.keep("order", **{name: one for name, one in order._asdict().items() if one is not None})
    _keep_diagnoses(task, diagnoses.columns)
    return totals


def _steps(
    task: Task,
    edges: ShuffleInput,
    order: ShuffleInput,
    firsts: np.ndarray,
    request: Request,
    schema: pa.Schema,
) -> pa.Table:
    if not len(order):
        return schema.empty_table()
    rows, is_reversed = order["edge_index"], to_arrow(order["reversed"] == 1)
    src, dst, *others = _as_table(task, edges, request.edges.schema).take(to_arrow(rows)).columns
    step, trail = firsts[task.number]
    columns = [to_arrow(trail + order["trail"]), to_arrow(step + np.arange(len(rows)))]
    columns += [pc.if_else(is_reversed, dst, src), pc.if_else(is_reversed, src, dst)]
    columns += [to_arrow(_indexes(edges)[rows]), is_reversed]
    columns += [to_arrow(order["repeat"] == 1)] if request.find else []
    return pa.Table.from_arrays(columns + others, schema.names).cast(schema)


@task(passes="edges first")
def _gather(
    task: Task, rows: ShuffleInput, firsts: list[int], width: int, request: Request
) -> None:
    """Partition a huge key's edges. One edge shows the key, or each key that has its hash."""
    if len(rows):
        send_edges(task, firsts[task.number], width, rows.columns)
        shown = number_keys(_keys_of(task, rows, request))[0]
        columns = {name: values.take(shown) for name, values in rows.columns.items()}
        task.send_sorted("first", np.array([0, len(shown)]), **columns)


@task(keeps="diagnoses")
def _judge(
    task: Task,
    edges: ShuffleInput,
    request: Request,
    counts: dict[str, int],
    is_toured: bool,
    refusal: dict[str, Any] | None = None,
) -> Totals:
    """Give a huge key's totals and diagnosis, in the form in which ``_tour`` does."""
    keys = _keys_of(task, edges, request)
    key = keys.take(to_arrow(number_keys(keys)[0]))
    if len(key) > 1:
        both = f"({describe_key(key, 0)}) and ({describe_key(key, 1)}) have the same hash"
        message = (
            f"the keys {both}: raise --buffer-edges to {counts['edges']}, or part them by --where"
        )
        return {"error": ResourceError.__name__, "message": message}
    if is_toured:
        return counts | {"keys": 1, "steps": counts["edges"]}
    columns = key.columns + [to_arrow(np.array([count])) for count in counts.values()]
    _keep_diagnoses(task, columns + ([text_array([refusal["reason"]])] if refusal else []))
    return {"skipped_keys": 1, "skipped_examples": [describe_key(key, 0)], "refusal": refusal}


def _keep_diagnoses(task: Task, columns: list[Any]) -> None:
    task.keep("diagnoses", **{str(at): as_column(one, False) for at, one in enumerate(columns)})


def _indexes(edges: ShuffleInput) -> np.ndarray:
    last = [edges[SRC], *edges.columns.values()][-1]
    return last if isinstance(last, np.ndarray) else to_int64(last)
