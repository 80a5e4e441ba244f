"""The cases. Each takes a Workbench and returns its figures."""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from benchmarks import event_log, executors, keys, storage
from benchmarks.measure import Figures, measure
from benchmarks.workbench import IN_PROCESS, SPARK, GraphFile, K, M, Workbench

# Edges and vertices of the shuffled graphs on which the tools race.
SIZES = {"1m": (M, 100 * K), "20m": (20 * M, 2 * M), "100m": (100 * M, M), "1b": (1000 * M, M)}
RACES = SIZES | {"sparse": (100 * M, 50 * M)}
PEERS = {
    "hierholzer": ("1m", "20m", "100m", "sparse"),
    "lemon": ("1m", "20m", "100m", "sparse"),
    "igraph": ("1m", "20m"),
    "networkx": ("1m",),
}
HALVINGS = range(7, 0, -1)  # of 100 million edges, down to under one million
# Shape, vertices and ids, at 20 million edges.
SHAPES = {
    "shuffled": ("random", M, "dense"),
    "sorted": ("sorted", M, "dense"),
    "torus": ("torus", None, "dense"),
    "hubs": ("hubs", M, "dense"),
    "triangles": ("triangles", None, "dense"),
    "sparse-ids": ("random", M, "sparse"),
    "text-ids": ("random", M, "text"),
}
DEEP_TREE_HEIGHT = 30


def race(bench: Workbench, size: str, peer: str | None = None) -> Figures:
    graph = bench.graph("random", *RACES[size])
    return bench.peer(peer, graph) if peer else bench.tour(graph)


def race_on_spark(bench: Workbench) -> Figures:
    return bench.tour(bench.graph("random", *RACES["100m"]), *SPARK)


def halved(bench: Workbench, times: int) -> Figures:
    edges = 100 * M >> times
    return bench.tour(bench.graph("random", edges, min(edges // 10, M)))


def first_run(bench: Workbench) -> Figures:
    """With no compiled kernel."""
    empty_cache = ("env", f"NUMBA_CACHE_DIR={bench.folder / 'cache'}")
    return small_csv(replace(bench, launcher=empty_cache))


def shape(bench: Workbench, name: str) -> Figures:
    kind, vertices, ids = SHAPES[name]
    return bench.tour(bench.graph(kind, 20 * M, vertices, ids))


def bytes_per_vertex(bench: Workbench, ids: str) -> Figures:
    """The growth of the driver between two graphs that differ only in their vertices."""
    options = (*IN_PROCESS, "--buffer-edges", bench.scaled(4 * M))
    few, many = (bench.tour(bench.graph("random", 20 * M, n, ids), *options) for n in (M, 9 * M))
    growth = (many["driver_bytes"] - few["driver_bytes"]) / (many["vertices"] - few["vertices"])
    return many | {"bytes_per_vertex": round(growth, 1), "with_fewer_vertices": few}


def deep_tree(bench: Workbench) -> Figures:
    """Each buffer of a chain becomes one circuit, and the tree is rooted at the middle one."""
    graph, logs = bench.graph("triangles", 5 * M), bench.folder / "events"
    logs.mkdir()
    figures = bench.tour(
        graph,
        *(*SPARK, "--max-run", 1, "--buffer-edges", graph.edges // (2 * DEEP_TREE_HEIGHT)),
        *("--conf=spark.sql.shuffle.partitions=16", *event_log.logging_options(logs)),
    )
    # Stages of a few rows, such as the totals of a prefix sum, cannot be even and need not be.
    return figures | event_log.task_balance(logs, least_rows=graph.edges // 100)


def run_length(bench: Workbench, *, options: tuple[str, ...]) -> Figures:
    buffer = ("--buffer-edges", bench.scaled(500 * K))
    return bench.tour(bench.graph("random", 2 * M, 100 * K), *SPARK, *buffer, *options)


def trails(bench: Workbench, direction: str) -> Figures:
    graph = bench.graph("uniform", 20 * M, M)
    return bench.tour(graph, "--mode", "trails", f"--{direction}")


def windmill(bench: Workbench, triangles: int) -> Figures:
    """In-process, since Spark's fixed costs would hide the growth."""
    return bench.tour(bench.graph("windmill", 3 * triangles), *IN_PROCESS)


def carried_edges(bench: Workbench, kind: str) -> Figures:
    graph = bench.graph(kind, 20 * M, 200 * K)
    return bench.tour(graph, *IN_PROCESS, "--directed", "--buffer-edges", 4 * graph.vertices)


def check_parquet(bench: Workbench) -> Figures:
    return bench.check(bench.graph("random", 20 * M, M))


def check_text(bench: Workbench, delimiter: bytes, lines: int = 20 * M) -> Figures:
    return bench.check(_edge_list(bench, delimiter, lines))


def bare_csv_read(bench: Workbench) -> Figures:
    graph = _edge_list(bench, b"\t", 20 * M)
    script = (
        "import sys; from pyarrow import csv; "
        "csv.read_csv(sys.argv[1], parse_options=csv.ParseOptions(delimiter='\\t'))"
    )
    return graph.size | measure([sys.executable, "-c", script, graph.path])


def small_csv(bench: Workbench) -> Figures:
    return bench.tour(replace(bench, scale=1).graph("random", 100, suffix=".csv"))


def _edge_list(bench: Workbench, delimiter: bytes, lines: int) -> GraphFile:
    graph = bench.graph("random", lines, M, suffix=".csv")
    path = bench.folder / "edges.txt"
    with graph.path.open("rb") as commas, path.open("wb") as text:
        while chunk := commas.read(1 << 24):
            text.write(chunk.replace(b",", delimiter))
    return replace(graph, path=path)


CASES: dict[str, Callable[[Workbench], Figures]] = {
    **{f"eulerstr-{size}": partial(race, size=size) for size in RACES},
    **{
        f"{peer}-{size}": partial(race, size=size, peer=peer)
        for peer, sizes in PEERS.items()
        for size in sizes
    },
    "spark-100m": race_on_spark,
    **{f"halved-{times}": partial(halved, times=times) for times in HALVINGS},
    "first-run": first_run,
    **{f"shape-{name}": partial(shape, name=name) for name in SHAPES},
    **{f"vertex-{ids}": partial(bytes_per_vertex, ids=ids) for ids in ("dense", "sparse", "text")},
    "deep-tree": deep_tree,
    "max-run-default": partial(run_length, options=()),
    "max-run-1": partial(run_length, options=("--max-run", "1")),
    **{f"trails-{way}": partial(trails, direction=way) for way in ("undirected", "directed")},
    **{f"windmill-{count}m": partial(windmill, triangles=count * M) for count in (1, 2, 4)},
    **{f"carried-{kind}": partial(carried_edges, kind=kind) for kind in ("random", "sorted")},
    "read-parquet": check_parquet,
    "read-pyarrow": bare_csv_read,
    "read-tabs": partial(check_text, delimiter=b"\t"),
    "read-spaces": partial(check_text, delimiter=b" "),
    "read-tabs-200m": partial(check_text, delimiter=b"\t", lines=200 * M),
    "read-100-edges": small_csv,
    **executors.CASES,
    **keys.CASES,
    **storage.CASES,
}
ONLY_ON_REQUEST = {
    "eulerstr-1b",
    "executors-500m",
    "executors-1b",
    "partitions-5000",
    *storage.CASES,
}
