"""Time warm calls on graphs in memory, beside NetworkX and igraph.

Usage: python -m benchmarks.in_memory [CASE...]

The two sides take turns, and each figure is the median of its calls. Every result is verified.
"""

import ctypes
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from benchmarks.peers import native
from benchmarks.postman import street_grid
from eulerstr_spark import euler_tour, verify

_BUILD_FOLDER = tempfile.TemporaryDirectory()


class Race(NamedTuple):
    ours: Callable[[], Any]
    theirs: Callable[[], Any]
    check: Callable[[Any, Any], str]
    """Raises unless our result is right, and may return a remark."""
    calls: int
    target: float
    their_seconds: Callable[[], float] | None = None
    """Gives the part of their last call that counts, if not all of it does."""


def _tour_of(graph: Any) -> Callable[[Any, Any], str]:
    return lambda steps, _: f"{verify(graph, steps, mode='circuit')['steps']:,} steps"


def on_networkx(graph: nx.Graph, calls: int, target: float) -> Race:
    def theirs() -> list[Any]:
        return list(nx.eulerian_circuit(graph, backend="networkx"))

    return Race(partial(euler_tour, graph), theirs, _tour_of(graph), calls, target)


def on_array(edges: int, calls: int) -> Race:
    """A random closed walk on a tenth as many vertices, shuffled."""
    random = np.random.default_rng(0)
    walk = random.integers(edges // 10, size=edges)
    ends = np.column_stack([walk, np.roll(walk, -1)])[random.permutation(edges)]
    ends = np.unique(ends, return_inverse=True)[1].reshape(-1, 2)
    library = str(native.build("igraph", Path(_BUILD_FOLDER.name)))
    theirs = partial(native.circuit, library, *np.ascontiguousarray(ends.T, np.int32))
    spent = ctypes.c_double.in_dll(ctypes.CDLL(library), "cycle_seconds")
    return Race(partial(euler_tour, ends), theirs, _tour_of(ends), calls, 1, lambda: spent.value)


def eulerize() -> Race:
    grid = street_grid(35)
    graph = nx.Graph(zip(grid.tail.tolist(), grid.head.tolist(), strict=True))

    def check(ours: nx.MultiGraph, theirs: nx.MultiGraph) -> str:
        added = [result.size() - graph.size() for result in (ours, theirs)]
        assert nx.is_eulerian(ours)
        assert added[0] <= added[1]
        return f"{graph.size():,} edges; {added[0]} added, and {added[1]} by NetworkX"

    sides = (partial(nx.eulerize, graph, backend=name) for name in ("eulerstr", "networkx"))
    return Race(*sides, check, 1, 0.01)


CASES: dict[str, Callable[[], Race]] = {
    "networkx-10": lambda: on_networkx(nx.complete_graph(5), 2000, 10),
    "networkx-torus": lambda: on_networkx(nx.grid_2d_graph(220, 220, periodic=True), 5, 0.15),
    "array-100k": partial(on_array, 100_000, 21),
    "array-10m": partial(on_array, 10_000_000, 3),
    "eulerize": eulerize,
}


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    started = time.perf_counter()
    result = call()
    return time.perf_counter() - started, result


def main(names: list[str]) -> None:
    print("| Case | Ours, ms | Theirs, ms | Ratio | Target | |\n|---|---|---|---|---|---|")
    for name in names or CASES:
        race, our_times, their_times = CASES[name](), [], []
        race.ours()
        for _ in range(race.calls):
            (our_time, result), (their_time, peer) = timed(race.ours), timed(race.theirs)
            our_times.append(our_time)
            their_times.append(race.their_seconds() if race.their_seconds else their_time)
        ours, theirs = (1000 * statistics.median(times) for times in (our_times, their_times))
        figures = f"{ours:,.4g} | {theirs:,.5g} | {ours / theirs:.3g} | {race.target:g}"
        print(f"| {name} | {figures} | {race.check(result, peer)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
