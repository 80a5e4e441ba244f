"""The cases of circuit-find on the executors, and of DataFrames."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from benchmarks import event_log
from benchmarks.measure import Figures, measure
from benchmarks.workbench import SPARK, K, M, Workbench

EXECUTORS = ("--circuit-find", "executors", *SPARK)
SIZES = {"10m": 10 * M, "30m": 30 * M, "100m": 100 * M, "500m": 500 * M}
# Shape, vertices, ids and options, at 20 million edges.
HARD_SHAPES = {
    "hub": ("windmill", None, "dense", ()),
    "cycle": ("random", 20 * M, "dense", ()),
    "components": ("uniform", 60 * M, "dense", ("--mode", "trails")),
    "triangles": ("triangles", None, "dense", ()),
    "sorted": ("sorted", 200 * K, "dense", ("--directed",)),
    "text-ids": ("random", 10 * M, "text", ()),
}


def sparse(bench: Workbench, size: str, cores: str | None = None) -> Figures:
    """Half as many vertices as edges, shuffled."""
    graph, logs = bench.graph("random", SIZES[size], SIZES[size] // 2), bench.folder / "events"
    logs.mkdir()
    bench = replace(bench, launcher=("taskset", "--cpu-list", cores) if cores else ())
    if size == "500m":  # one process could not hold its vertices
        bench = replace(bench, verify_options=SPARK)
    figures = bench.tour(graph, *EXECUTORS, *event_log.logging_options(logs))
    return figures | {"parallel_seconds": event_log.parallel_seconds(logs)}


def hard_shape(bench: Workbench, name: str) -> Figures:
    kind, vertices, ids, options = HARD_SHAPES[name]
    return bench.tour(bench.graph(kind, 20 * M, vertices, ids), *EXECUTORS, *options)


def on_storage(bench: Workbench, circuit_find: str, storage: str) -> Figures:
    graph = bench.graph("random", 20 * M, 10 * M)
    options = ("--circuit-find", circuit_find, *SPARK)
    if storage == "path":
        return bench.tour(graph, *options)
    script, work = [sys.executable, "-m", "benchmarks.frame", graph.path], bench.folder / "work"
    figures = measure([*script, work, circuit_find])
    (output,) = work.glob("*/tour")
    as_spark_reads_it = bench.folder / "copy"  # edge_index follows the DataFrame's order
    measure([*script, as_spark_reads_it])
    return bench.completed(figures, replace(graph, path=as_spark_reads_it), output)


CASES: dict[str, Callable[[Workbench], Figures]] = {
    **{f"executors-{size}": partial(sparse, size=size) for size in SIZES},
    "executors-30m-one-core": partial(sparse, size="30m", cores="0"),
    **{f"executors-{name}": partial(hard_shape, name=name) for name in HARD_SHAPES},
    **{
        f"{circuit_find}-{storage}": partial(on_storage, circuit_find=circuit_find, storage=storage)
        for circuit_find in ("driver", "executors")
        for storage in ("path", "dataframe")
    },
}
