"""The cases of circuit-find on the executors, and of DataFrames."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pyarrow.parquet as pq

from benchmarks import event_log
from benchmarks.measure import Figures, measure
from benchmarks.workbench import EULERSTR, IN_PROCESS, SPARK, GraphFile, K, M, Workbench

EXECUTORS = ("--circuit-find", "executors", *SPARK)
ONE_CORE = ("taskset", "--cpu-list", "0")
BARE_JOB = """
from eulerstr_spark.runtime.spark.session import spark_scope
with spark_scope() as provider:
    provider.get().range(2).mapInArrow(lambda batches: batches, "id long").collect()
"""
SMALL_PARTITION = 2000
# Edges, and the edges of a partition.
MODEL_RUNS = {
    "direct": (20 * M, 160 * K),
    "relayed": (40 * M, 200 * K),
    "relayed-small": (10 * M, 50 * K),
    "blocks": (M, 2 * K),
}
SIZES = {"10m": 10 * M, "100m": 100 * M, "500m": 500 * M, "1b": 1000 * M}
# Shape, vertices, ids and options, at 20 million edges.
HARD_SHAPES = {
    "hub": ("windmill", None, "dense", ()),
    "cycle": ("random", 20 * M, "dense", ()),
    "components": ("uniform", 60 * M, "dense", ("--mode", "trails")),
    "triangles": ("triangles", None, "dense", ()),
    "sorted": ("sorted", 200 * K, "dense", ("--directed",)),
    "text-ids": ("random", 10 * M, "text", ()),
}


def sparse(bench: Workbench, size: str, launcher: tuple[str, ...] = ()) -> Figures:
    """Half as many vertices as edges, shuffled."""
    graph, logs = bench.graph("random", SIZES[size], SIZES[size] // 2), bench.folder / "events"
    logs.mkdir()
    bench = replace(bench, launcher=launcher)
    if size in ("500m", "1b"):  # one process could not hold its vertices
        bench = replace(bench, verify_options=SPARK)
    figures = bench.tour(graph, *EXECUTORS, *event_log.logging_options(logs))
    return figures | {"parallel_seconds": event_log.parallel_seconds(logs)}


def in_partitions(bench: Workbench, edges: int, rows: int) -> Figures:
    """A run for the model, which needs sizes of partitions besides the default."""
    return bench.tour(bench.graph("random", edges, edges // 2), *EXECUTORS, "--buffer-edges", rows)


def bare_spark(bench: Workbench, launcher: tuple[str, ...] = ()) -> Figures:
    """Start Spark as the job does, pass two rows through Python workers, and stop."""
    return {"edges": 0, "vertices": 0} | measure([*launcher, sys.executable, "-c", BARE_JOB])


def hard_shape(bench: Workbench, name: str) -> Figures:
    kind, vertices, ids, options = HARD_SHAPES[name]
    return bench.tour(bench.graph(kind, 20 * M, vertices, ids), *EXECUTORS, *options)


def on_storage(bench: Workbench, circuit_find: str, storage: str) -> Figures:
    graph = bench.graph("random", 20 * M, 10 * M)
    options = ("--circuit-find", circuit_find, *SPARK)
    if storage == "path":
        return bench.tour(graph, *options)
    if storage == "viewfs":
        return _behind_a_scheme(
            bench, _as_one_file(graph, bench.folder / "edges.parquet"), *options
        )
    script, work = [sys.executable, "-m", "benchmarks.frame", graph.path], bench.folder / "work"
    figures = measure([*script, work, circuit_find])
    (output,) = work.glob("*/tour")
    as_spark_reads_it = bench.folder / "copy"  # edge_index follows the DataFrame's order
    measure([*script, as_spark_reads_it])
    return bench.completed(figures, replace(graph, path=as_spark_reads_it), output)


def many_partitions(bench: Workbench, partitions: int, on_spark: bool = False) -> Figures:
    """Small partitions stand for full ones, since their number decides the cost of the blocks."""
    edges = partitions * SMALL_PARTITION
    graph = bench.graph("random", edges, edges // 2)
    options = ("--circuit-find", "executors", "--buffer-edges", SMALL_PARTITION)
    if on_spark:
        return _behind_a_scheme(bench, graph, *options)
    return bench.tour(graph, *options, *IN_PROCESS)


def _behind_a_scheme(bench: Workbench, graph: GraphFile, *options: object) -> Figures:
    """Tour through Hadoop's viewfs, which tasks can reach only by way of the JVM."""
    names = (f"viewfs://bench/disk{path}" for path in (graph.path, bench.folder / "tour"))
    mount = "--conf=spark.hadoop.fs.viewfs.mounttable.bench.link./disk=file:///"
    figures = measure([EULERSTR, "tour", *names, mount, *options], disk=bench.folder)
    return bench.completed(figures, graph, bench.folder / "tour")


def _as_one_file(graph: GraphFile, path: Path) -> GraphFile:
    pq.write_table(pq.read_table(graph.path), path)
    return replace(graph, path=path)


CASES: dict[str, Callable[[Workbench], Figures]] = {
    **{f"executors-{size}": partial(sparse, size=size) for size in SIZES},
    "executors-100m-one-core": partial(sparse, size="100m", launcher=ONE_CORE),
    **{f"partitions-{count}": partial(many_partitions, partitions=count) for count in (100, 1000)},
    "partitions-5000": partial(many_partitions, partitions=5000, on_spark=True),
    **{
        f"model-{name}": partial(in_partitions, edges=edges, rows=rows)
        for name, (edges, rows) in MODEL_RUNS.items()
    },
    "bare-spark": bare_spark,
    "bare-spark-one-core": partial(bare_spark, launcher=ONE_CORE),
    **{f"executors-{name}": partial(hard_shape, name=name) for name in HARD_SHAPES},
    **{
        f"{circuit_find}-{storage}": partial(on_storage, circuit_find=circuit_find, storage=storage)
        for circuit_find in ("driver", "executors")
        for storage in ("path", "viewfs", "dataframe")
    },
}
