"""A graph in memory has the very rows that its file has."""

import random
import tempfile

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import NotEulerianError, euler_tour, tour, verify
from eulerstr_spark.paper.circuit_find import buffers
from tests.support import closed_walk, read_rows, write_edges

SAME_KEYS = ("vertices", "edges", "steps", "trails", "circuits", "buffers", "rounds", "columns")


def random_edges(rng, mode):
    """Closed walks in a few components, and some other edges where the mode allows them."""
    edges = []
    for component in range(1 if mode in ("circuit", "path") else rng.randint(1, 3)):
        vertices = range(10 * component, 10 * component + rng.randint(1, 8))
        edges += closed_walk(rng.choices(vertices, k=rng.randint(2, 14)))
    if mode == "trails":
        edges += [(rng.randrange(8), rng.randrange(35)) for _ in range(rng.randrange(4))]
    rng.shuffle(edges)
    return edges[mode == "path" and rng.random() < 0.7 :]


def outcome(run):
    try:
        rows, report = run()
    except NotEulerianError as error:
        return str(error)
    return rows, {key: report[key] for key in SAME_KEYS}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("mode", ["circuit", "path", "trails", "postman"])
def test_random_graphs(tmp_path, monkeypatch, mode, directed):
    monkeypatch.setattr(buffers, "SMALLEST_DEFAULT", 40)  # The attributes then shrink a buffer.
    for seed in range(4 if mode == "postman" else 14):
        rng = random.Random(f"{mode} {seed}")
        edges = random_edges(rng, mode)
        edges = [tuple(map(str, edge)) for edge in edges] if seed % 3 == 0 else edges
        options = {
            "mode": mode,
            "directed": directed,
            "start": rng.choice([None, rng.choice(edges)[0]]),
            "seed": rng.choice([None, None, seed]),
            "buffer_edges": rng.choice([None, None, 99, 3]),
        }
        attributes = {"km": [rng.random() for _ in edges]} if seed % 2 else {}
        file, folder = write_edges(tmp_path / "edges", edges, **attributes), tmp_path / str(seed)
        given = pq.read_table(file) if attributes else edges

        def stored(file=file, folder=folder, options=options):
            report = tour(file, folder, engine="local", **options)
            return read_rows(folder), report

        def in_memory(given=given, options=options):
            steps, report = euler_tour(given, with_report=True, **options)
            assert verify(given, (steps, report))["steps"] == len(steps)
            return pa.table(steps).to_pylist(), report

        assert outcome(in_memory) == outcome(stored), (edges, options)


@pytest.mark.parametrize("options", [{}, {"buffer_edges": 2}, {"mode": "postman"}])
def test_no_temporary_folder_is_needed(monkeypatch, options):
    monkeypatch.setattr(tempfile, "tempdir", "/nowhere")
    assert len(euler_tour(nx.complete_graph(5), **options)) == 10


@pytest.mark.parametrize("mode", ["circuit", "trails", "postman"])
@pytest.mark.parametrize("nothing", [[], np.zeros((0, 2)), nx.empty_graph(3)])
def test_a_graph_without_edges_has_an_empty_tour(nothing, mode):
    steps = euler_tour(nothing, mode)
    assert (len(steps), list(steps)[:4]) == (0, ["trail", "step", "src", "dst"])
    assert verify(nothing, steps)["steps"] == 0
