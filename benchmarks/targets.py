"""The targets, each with the way that its figure follows from the cases."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from benchmarks.cases import HALVINGS, SHAPES
from benchmarks.executors import HARD_SHAPES
from benchmarks.measure import Figures
from benchmarks.storage import FINDERS, STORES

Results = dict[str, Figures]
GB = 1e9
_CARRIED = "peak_carried_edges"


@dataclass(frozen=True)
class Target:
    what: str
    figure: Callable[[Results], float]  # raises KeyError if a case that it needs has not run
    bound: float | None = None
    holds: Callable[[float, float], bool] = operator.le


def value(case: str, name: str, unit: float = 1) -> Callable[[Results], float]:
    return lambda results: results[case][name] / unit


def ratio(case: str, other: str, name: str = "seconds") -> Callable[[Results], float]:
    """Against a peer that was stopped, the true ratio of times is lower still."""
    return lambda results: results[case][name] / results[other][name]


def _time_per_edge_growth(results: Results) -> float:
    times, edges = (ratio("eulerstr-1b", "eulerstr-100m", name) for name in ("seconds", "edges"))
    return times(results) / edges(results)


def _worst_doubling(results: Results) -> float:
    cases = [*(f"halved-{times}" for times in HALVINGS), "eulerstr-100m"]
    return max(ratio(larger, smaller)(results) for smaller, larger in pairwise(cases))


def _first_run(results: Results) -> float:
    return results["first-run"]["seconds"] - results["read-100-edges"]["seconds"]


def _race(what: str, case: str, size: str, time: float, memory: float) -> list[Target]:
    return [
        Target(f"{what}: time / the tuned peer's", ratio(case, f"hierholzer-{size}"), time),
        Target(f"{what}: GB in all processes", value(case, "peak_bytes", GB), memory),
    ]


def _sparse_verify_memory(results: Results) -> float:
    run = results["eulerstr-sparse"]
    return run["verify"]["peak_bytes"] / run["peak_bytes"]


def _verify_time(results: Results) -> float:
    return results["eulerstr-100m"]["verify"]["seconds"] / results["eulerstr-100m"]["seconds"]


def _verify_memory(results: Results) -> float:
    large, small = (results[f"eulerstr-{size}"]["verify"]["peak_bytes"] for size in ("100m", "20m"))
    return large / small


def _per(case: str, name: str, per: str, results: Results) -> float:
    return results[case][name] / results[case][per]


def _text_reading(case: str, results: Results) -> float:
    floor = results["read-parquet"]["seconds"] + results["read-pyarrow"]["seconds"]
    return results[case]["seconds"] / floor


def _gain_of_a_second_core(results: Results) -> float:
    one, two = (
        results[f"executors-100m{cores}"]["seconds"] - results[f"bare-spark{cores}"]["seconds"]
        for cores in ("-one-core", "")
    )
    return one / two


_ON_EXECUTORS = [
    *_race("100 M edges", "executors-100m", "sparse", 1.2, 3),
    Target("100 M edges: GB in the driver", value("executors-100m", "driver_bytes", GB), 0.5),
    Target(
        "100 M edges: driver memory / that at 10 M",
        ratio("executors-100m", "executors-10m", "driver_bytes"),
        1.1,
    ),
    Target(
        "100 M edges: one core / two, less Spark's start", _gain_of_a_second_core, 1.7, operator.ge
    ),
    Target("500 M edges: GB in all processes", value("executors-500m", "peak_bytes", GB), 6),
    Target("1 billion edges: GB in all processes", value("executors-1b", "peak_bytes", GB), 6),
    Target(
        "1,000 partitions: CPU / that of 100",
        ratio("partitions-1000", "partitions-100", "cpu_seconds"),
        20,
    ),
    Target("5,000 partitions: GB in the driver", value("partitions-5000", "driver_bytes", GB), 1),
    Target("viewfs: time / path", ratio("executors-viewfs", "executors-path"), 1.5),
    *(
        Target(f"{name}: time / shuffled", ratio(f"executors-{name}", "executors-path"), 3)
        for name in HARD_SHAPES
    ),
]

TARGETS = [
    Target("1 M edges: time / igraph's", ratio("eulerstr-1m", "igraph-1m"), 1),
    *_race("20 M edges", "eulerstr-20m", "20m", 0.5, 0.8),
    *_race("100 M edges", "eulerstr-100m", "100m", 0.33, 1),
    *_race("100 M edges, on Spark", "spark-100m", "100m", 0.55, 1.7),
    *_race("100 M edges, 50 M vertices", "eulerstr-sparse", "sparse", 0.5, 2.5),
    Target("Twice the edges, up to 100 M: worst ratio of times", _worst_doubling, 2.5),
    Target("First run: seconds of compiling", _first_run, 10),
    Target(
        "1 M edges: NetworkX's time / ours", ratio("networkx-1m", "eulerstr-1m"), 15, operator.ge
    ),
    Target(
        "1 billion edges: driver memory / that at 100 M",
        ratio("eulerstr-1b", "eulerstr-100m", "driver_bytes"),
        1.1,
    ),
    Target("1 billion edges: time per edge / that at 100 M", _time_per_edge_growth, 1.2),
    Target("`verify`, 100 M edges: time / the tour's", _verify_time, 1),
    Target("`verify`, 100 M edges: memory / that at 20 M", _verify_memory, 1.1),
    Target("`verify`, 50 M vertices: memory / the tour's", _sparse_verify_memory, 1),
    Target("20 M edges: GB in the driver", value("shape-shuffled", "driver_bytes", GB), 1.5),
    *(
        Target(f"20 M edges, {name}: time / shuffled", ratio(f"shape-{name}", "shape-shuffled"), 2)
        for name in SHAPES
        if name != "shuffled"
    ),
    *(
        Target(
            f"Driver bytes per vertex, {ids} ids", value(f"vertex-{ids}", "bytes_per_vertex"), most
        )
        for ids, most in {"dense": 64, "sparse": 64, "text": None}.items()
    ),
    Target("Deep tree: worst task's rows / even share", value("deep-tree", "worst_share"), 3),
    Target("Deep tree: fewest tasks in a stage", value("deep-tree", "fewest_tasks")),
    Target("`--max-run 1`: time / the default's", ratio("max-run-1", "max-run-default")),
    Target("Trails, undirected: time / circuit", ratio("trails-undirected", "shape-shuffled"), 1.3),
    Target(
        "Trails: directed time / undirected", ratio("trails-directed", "trails-undirected"), 1.7
    ),
    Target("Windmill: time at 4 M triangles / at 1 M", ratio("windmill-4m", "windmill-1m"), 4),
    Target(
        "Directed, shuffled: edges carried / n",
        partial(_per, "carried-random", _CARRIED, "vertices"),
    ),
    Target(
        "Directed, sorted: edges carried / m", partial(_per, "carried-sorted", _CARRIED, "edges")
    ),
    *(
        Target(
            f"`check`, {gaps}: time / (Parquet + bare CSV read)",
            partial(_text_reading, f"read-{gaps}"),
            2,
        )
        for gaps in ("tabs", "spaces")
    ),
    Target(
        "`check`, 200 M lines: memory / that at 20 M",
        ratio("read-tabs-200m", "read-tabs", "peak_bytes"),
        1.1,
    ),
    Target("100-edge CSV: seconds", value("read-100-edges", "seconds"), 3),
    *(replace(target, what=f"Executors, {target.what}") for target in _ON_EXECUTORS),
    *(
        Target(
            f"{finder}, {storage}: time / path",
            ratio(f"{finder}-{storage}", f"{finder}-path"),
            1.8 if storage in STORES else 2,
        )
        for finder in FINDERS
        for storage in ("dataframe", *STORES)
    ),
    *(
        Target(
            f"{finder}, S3 with 30 ms a request: time / that without",
            ratio(f"{finder}-s3-slow", f"{finder}-s3-proxy"),
            1.3,
        )
        for finder in FINDERS
    ),
    Target(
        "Executors on S3: bytes written for an edge, beside the result",
        partial(_per, "executors-s3-proxy", "work_bytes_written", "edges"),
        60,
    ),
    Target(
        "S3: requests for an input file", partial(_per, "s3-many-files", "requests", "files"), 3
    ),
    Target(
        "S3: input files that a rerun downloads", value("s3-many-files", "downloads_in_rerun"), 0
    ),
    Target("YARN, 100 M edges: containers killed", value("yarn-100m", "killed_containers"), 0),
]
