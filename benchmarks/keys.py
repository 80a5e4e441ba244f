"""The cases of ``--group-by``."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.executors import ONE_CORE
from benchmarks.measure import Figures, measure
from benchmarks.workbench import IN_PROCESS, SPARK, GraphFile, K, M, Workbench

KEY_EDGES, KEY_VERTICES = 20, 10
TOWNS, TOWN_SIDE = 200, 32
PER_KEY_WITH_NETWORKX = """
import sys
import networkx as nx
import pandas as pd
from eulerstr_spark.runtime.spark.session import spark_scope

def circuit(edges):
    steps = nx.eulerian_circuit(nx.MultiGraph(zip(edges["src"], edges["dst"])))
    return pd.DataFrame(steps, columns=["src", "dst"]).assign(key=edges["key"].iloc[0])

with spark_scope() as provider:
    keys = provider.get().read.parquet(sys.argv[1]).groupBy("key")
    keys.applyInPandas(circuit, "src long, dst long, key long").write.parquet(sys.argv[2])
"""


def small_keys(bench: Workbench, keys: int, share_ids: bool) -> GraphFile:
    """Each key is a random closed walk, and the rows of all keys are shuffled."""
    keys, draw = bench.scaled(keys), np.random.default_rng(0)
    key = np.repeat(np.arange(keys), KEY_EDGES)
    walks = draw.integers(KEY_VERTICES, size=(keys, KEY_EDGES))
    walks += 0 if share_ids else KEY_VERTICES * np.arange(keys)[:, None]
    columns = {"src": walks.ravel(), "dst": np.roll(walks, -1, 1).ravel(), "key": key}
    path = bench.folder / "keys.parquet"
    pq.write_table(pa.table(columns).take(draw.permutation(len(key))), path)
    return GraphFile(path, len(key), keys * KEY_VERTICES)


def by_key(bench: Workbench, options: tuple[str, ...]) -> Figures:
    return bench.tour(small_keys(bench, M, share_ids=True), "--group-by", "key", *options)


def as_one_graph(bench: Workbench, options: tuple[str, ...]) -> Figures:
    """The keys have ids of their own here, so that the components are the same."""
    return bench.tour(small_keys(bench, M, share_ids=False), "--mode", "trails", *options)


def with_networkx(bench: Workbench) -> Figures:
    graph = small_keys(bench, 20 * K, share_ids=True)
    command = [sys.executable, "-c", PER_KEY_WITH_NETWORKX, graph.path, bench.folder / "tour"]
    return graph.size | measure(command)


def towns(bench: Workbench, launcher: tuple[str, ...] = ()) -> Figures:
    """Each town is a grid of 1,984 streets with random lengths."""
    grid, count = np.arange(TOWN_SIDE**2).reshape(TOWN_SIDE, -1), bench.scaled(TOWNS)
    src, dst = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    columns = {"src": np.tile(src, count), "dst": np.tile(dst, count)}
    columns["town"] = np.repeat(np.arange(count), len(src))
    columns["length"] = np.random.default_rng(0).integers(20, 200, count * len(src))
    pq.write_table(pa.table(columns), path := bench.folder / "towns.parquet")
    graph = GraphFile(path, count * len(src), count * grid.size)
    options = ("--group-by", "town", "--mode", "postman", "--weight", "length", *SPARK)
    return replace(bench, launcher=launcher).tour(graph, *options)


_FINDERS = {"driver": IN_PROCESS, "executors": ("--circuit-find", "executors", *SPARK)}
CASES: dict[str, Callable[[Workbench], Figures]] = {
    **{f"keys-{name}": partial(by_key, options=one) for name, one in _FINDERS.items()},
    **{f"keyless-{name}": partial(as_one_graph, options=one) for name, one in _FINDERS.items()},
    "keys-networkx": with_networkx,
    "towns": towns,
    "towns-one-core": partial(towns, launcher=ONE_CORE),
}
