"""Graphs for tests, and an oracle that shares nothing with the product."""

import os
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from itertools import groupby, pairwise
from pathlib import Path

import networkx as nx
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark import tour

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent
SHORT_LIVED_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"  # optimising would not pay back
ENVIRONMENT = os.environ | {
    "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
    "SPARK_LOCAL_IP": "127.0.0.1",
    "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1",  # short jobs start sooner
}


def parse(text):
    """`a-b b>c` is two edges."""
    return [tuple(edge.replace(">", "-").split("-")) for edge in text.split()]


def closed_walk(vertices):
    return list(pairwise([*vertices, vertices[0]]))


def triangle_chain(count):
    return [edge for i in range(count) for edge in closed_walk([2 * i, 2 * i + 1, 2 * i + 2])]


def windmill(count):
    return [edge for i in range(count) for edge in closed_walk([0, 2 * i + 1, 2 * i + 2])]


# The paper gives the vertices of C1 to C3, v1 and v5 on C4, and v2 on C5; the rest is our choice.
PAPER_EXAMPLE = [
    edge
    for cycle in ([5, 7, 8], [7, 6, 9], [1, 2, 3, 4], [1, 5, 3], [2, 8, 9])
    for edge in closed_walk(cycle)
]


def write_edges(path, edges, **attributes):
    src, dst = zip(*edges, strict=True) if edges else [pa.array([], pa.int64())] * 2
    pq.write_table(pa.table({"src": src, "dst": dst, **attributes}), path)
    return path


def read_rows(folder):
    parts = sorted(Path(folder).glob("*.parquet"))
    return [row for part in parts for row in pq.read_table(part, partitioning=None).to_pylist()]


def toured(folder, edges, **options):
    """Tour in-process, check the result against the oracle, and return its rows and report."""
    source = write_edges(folder / "edges.parquet", edges)
    report = tour(source, folder / "tour", **{"engine": "local", "overwrite": True, **options})
    rows = read_rows(folder / "tour")
    assert_valid(rows, edges, options.get("directed", False))
    assert report["rounds"] == report["tree_height"].bit_length()
    return rows, report


def graph_of(edges, directed):
    return nx.MultiDiGraph(edges) if directed else nx.MultiGraph(edges)


def fewest_trails(edges, directed):
    surplus = Counter()
    for src, dst in edges:
        surplus[src] += 1
        surplus[dst] += -1 if directed else 1
    ends = {vertex: abs(value) if directed else value % 2 for vertex, value in surplus.items()}
    components = nx.connected_components(nx.MultiGraph(edges))
    return sum(max(1, sum(ends[vertex] for vertex in part) // 2) for part in components)


def trails_of(rows):
    return [list(trail) for _, trail in groupby(rows, lambda row: row["trail"])]


def assert_valid(rows, edges, directed=False):
    """Every edge once, in the fewest trails. For an Eulerian graph that is a circuit."""
    assert [row["step"] for row in rows] == list(range(len(edges)))
    assert sorted(row["edge_index"] for row in rows) == list(range(len(edges)))
    for row in rows:
        listed = edges[row["edge_index"]]
        assert (row["src"], row["dst"]) == (listed[::-1] if row["reversed"] else listed)
        assert not (directed and row["reversed"])
    trails = trails_of(rows)
    assert [trail[0]["trail"] for trail in trails] == list(range(fewest_trails(edges, directed)))
    for trail in trails:
        assert all(one["dst"] == following["src"] for one, following in pairwise(trail))


def run(*command, **options):
    """A command of this environment, as a process."""
    options = {"env": ENVIRONMENT, "timeout": 500, **options}
    arguments = [str(BIN / command[0]), *map(str, command[1:])]
    return subprocess.run(arguments, capture_output=True, text=True, **options)


def survivors(family, seconds):
    def lives(process):
        with suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + seconds
    while (family := [*filter(lives, family)]) and time.monotonic() < deadline:
        time.sleep(0.1)
    return family


def snapshot(folder):
    """Everything below a folder, with its time of change."""
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}
