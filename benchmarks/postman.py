"""The postman's figures, as Markdown: ``python -m benchmarks.postman``.

Every graph is a street-like grid. Whole processes are timed from Parquet to an ordered result,
and each result is verified.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import eulerstr_spark
from benchmarks.measure import measure
from benchmarks.targets import GB
from eulerstr_spark.routes.solvers.graph import Graph
from eulerstr_spark.routes.solvers.undirected import sweep, undirected_repeats

SWEPT_GRIDS = [(110, 0.15), (160, 0.15), (160, 0.30), (200, 0.01)]  # side, share of blocks missing
NETWORKX_SIDE, MILLION_EDGE_SIDE = 24, 768


def street_grid(side: int, missing: float = 0.15, seed: int = 0) -> Graph:
    """A square grid with some blocks missing, and the others 50.0 to 199.9 m long."""
    random = np.random.default_rng(seed)
    corner = np.arange(side * side).reshape(side, side)
    tail = np.concatenate([corner[:, :-1].ravel(), corner[:-1].ravel()])
    head = np.concatenate([corner[:, 1:].ravel(), corner[1:].ravel()])
    grid = Graph(side * side, tail, head, random.integers(500, 2000, len(tail)) / 10)
    streets = grid.only(random.random(grid.edges) >= missing)
    component = streets.components()
    return streets.only(component[streets.tail] == np.bincount(component).argmax())


def save(graph: Graph, path: Path) -> Path:
    pq.write_table(pa.table({"src": graph.tail, "dst": graph.head, "length": graph.weight}), path)
    return path


def networkx_total(graph: Graph) -> float:
    """The textbook method: shortest paths between all odd vertices, then a matching of those."""
    network = nx.MultiGraph()
    network.add_weighted_edges_from(
        zip(graph.tail.tolist(), graph.head.tolist(), graph.weight.tolist(), strict=True)
    )
    odd = [vertex for vertex, degree in network.degree if degree % 2]
    pairs = nx.Graph()
    for one in odd:
        distance = nx.single_source_dijkstra_path_length(network, one)
        reachable = [other for other in odd if other > one and other in distance]
        pairs.add_weighted_edges_from((one, other, distance[other]) for other in reachable)
    repeated = sum(pairs.edges[pair]["weight"] for pair in nx.min_weight_matching(pairs))
    return network.size("weight") + repeated


def sweeps_against_the_optimum() -> None:
    print("| Edges | Blocks missing | Exact | Sweeps | Sweeps' total above the optimum |")
    print("|---:|---:|---:|---:|---:|")
    sweep(small := street_grid(10), small.odd_vertices())  # compiles the kernels
    for side, missing in SWEPT_GRIDS:
        graph = street_grid(side, missing)
        began = time.perf_counter()
        exact = undirected_repeats(graph, graph.odd_vertices(), time_limit=15)
        solved = time.perf_counter()
        swept = sweep(graph, graph.odd_vertices())
        seconds = time.perf_counter() - solved
        best, found = (graph.weight @ (1 + repeats.mask) for repeats in (exact, swept))
        finished = exact.method == "matching"
        print(
            f"| {graph.edges:,} | {missing:.0%} "
            f"| {f'{solved - began:.1f} s' if finished else 'stopped at 15 s'} | {seconds:.1f} s "
            f"| {f'{found / best - 1:.3%}' if finished else ''} |",
            flush=True,
        )


def whole_process(graph: Graph, folder: Path) -> str:
    source = save(graph, folder / f"grid-{graph.edges}.parquet")
    output = folder / f"route-{graph.edges}"
    command = [sys.executable, "-m", "eulerstr_spark", "tour", source, output, "--overwrite"]
    figures = measure([*command, "--mode", "postman", "--weight", "length"])
    eulerstr_spark.verify(source, output)
    report = json.loads((output / "_report.json").read_text())
    return (
        f"| {graph.edges:,} | `eulerstr tour`, {report['method']} | {figures['seconds']:.1f} s "
        f"| {figures['peak_bytes'] / GB:.2f} GB | {report['total_weight']:,.1f} |"
    )


def beside_networkx(folder: Path) -> None:
    print("| Edges | Program | Time | Peak memory | Total |")
    print("|---:|---|---:|---:|---:|")
    small = street_grid(NETWORKX_SIDE)
    began = time.perf_counter()
    total = networkx_total(small)
    seconds = time.perf_counter() - began
    print(f"| {small.edges:,} | NetworkX, the matching alone | {seconds:.1f} s | | {total:,.1f} |")
    whole_process(street_grid(10), folder)  # compiles the kernels
    for graph in (small, street_grid(MILLION_EDGE_SIDE)):
        print(whole_process(graph, folder), flush=True)


def main() -> None:
    sweeps_against_the_optimum()
    print()
    with tempfile.TemporaryDirectory(prefix="eulerstr-postman-") as folder:
        beside_networkx(Path(folder))


if __name__ == "__main__":
    main()
