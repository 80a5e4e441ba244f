from typing import get_args

import networkx as nx
import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, ResourceError, generate, generators
from eulerstr_spark.core.options.keywords import IdStyle, Shape
from eulerstr_spark.generators.shapes import shuffled

SHAPES, ID_STYLES = get_args(Shape), get_args(IdStyle)
EULERIAN_SHAPES = [shape for shape in SHAPES if shape != "uniform"]


@pytest.fixture
def edges_of(tmp_path_factory):
    def generated(shape, **options):
        output = tmp_path_factory.mktemp("generated") / "graph"
        generate(shape, output, **options)
        return read_edges(output)

    return generated


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(generators, "GROUP_ROWS", 16)
    monkeypatch.setattr(generators, "PART_ROWS", 64)


def read_edges(output):
    table = pyarrow.csv.read_csv(output) if output.suffix == ".csv" else pq.read_table(output)
    assert table.column_names == ["src", "dst"]
    return list(zip(*table.to_pydict().values(), strict=True))


@pytest.mark.parametrize("edges", [3, 4, 37, 1000])
@pytest.mark.parametrize("shape", EULERIAN_SHAPES)
def test_a_shape_is_eulerian_and_has_the_size_that_is_returned(tmp_path, shape, edges):
    summary = generate(shape, tmp_path / "graph", edges=edges)

    graph = nx.MultiDiGraph(read_edges(tmp_path / "graph"))
    assert nx.is_eulerian(graph)
    assert graph.number_of_edges() == summary["edges"] <= edges
    assert sorted(graph) == list(range(summary["vertices"]))


@pytest.mark.parametrize("vertices", [1, 2, 7, 64, 99, 100])
@pytest.mark.parametrize("shape", ["random", "sorted", "hubs"])
def test_a_random_shape_has_exactly_the_size_asked_for(edges_of, shape, vertices):
    graph = nx.MultiDiGraph(edges_of(shape, edges=100, vertices=vertices))
    assert nx.is_eulerian(graph)
    assert (graph.number_of_edges(), len(graph)) == (100, vertices)


@pytest.mark.parametrize("size", [1, 2, 3, 255, 256, 257, 5000])
def test_a_shuffle_is_a_permutation(size):
    assert sorted(shuffled(np.arange(size), size, 12345)) == list(range(size))


def test_random_rows_are_not_in_walking_order(edges_of):
    src, dst = np.array(edges_of("random", edges=10_000, vertices=1000)).T
    assert np.count_nonzero(dst[:-1] == src[1:]) < 30


def test_sorted_rows_are_in_source_order_and_rarely_parallel(edges_of):
    edges = edges_of("sorted", edges=10_050, vertices=1000)
    assert edges == sorted(edges, key=lambda edge: edge[0])
    assert len(set(edges)) > 9900


def test_the_torus_is_a_grid_that_wraps_round(edges_of):
    grid = nx.grid_2d_graph(4, 5, periodic=True)
    assert nx.is_isomorphic(nx.Graph(edges_of("torus", edges=40)), grid)


def test_hubs_have_far_more_edges_than_the_median_vertex(edges_of):
    degrees = np.bincount(np.ravel(edges_of("hubs", edges=10_000)))
    assert degrees.max() > 100 * np.median(degrees)


def test_triangles_form_a_chain_and_a_windmill_shares_one_vertex(edges_of):
    assert nx.diameter(nx.Graph(edges_of("triangles", edges=30))) == 10
    assert nx.is_isomorphic(nx.Graph(edges_of("windmill", edges=30)), nx.windmill_graph(10, 3))


def test_about_half_the_vertices_of_a_uniform_graph_are_odd(edges_of):
    degrees = np.bincount(np.ravel(edges_of("uniform", edges=10_000, vertices=1000)))
    assert 400 < np.count_nonzero(degrees % 2) < 600


@pytest.mark.parametrize("shape", ["random", "sorted", "hubs", "uniform"])
def test_the_seed_decides_the_graph(edges_of, shape):
    first, again, other = (edges_of(shape, edges=500, seed=seed) for seed in (1, 1, -2))
    assert first == again != other


@pytest.mark.parametrize("ids", ID_STYLES)
def test_an_id_style_only_renames_the_vertices(edges_of, ids):
    dense, styled = edges_of("random", edges=500), edges_of("random", edges=500, ids=ids)
    renaming = set(zip(np.ravel(dense), np.ravel(styled), strict=True))
    assert len(renaming) == len({name for _, name in renaming}) == 50


def test_sparse_ids_reach_both_ends_of_int64(edges_of):
    ids = np.ravel(edges_of("cycle", edges=100, ids="sparse"))
    assert ids.min() < -(2**62) < 2**62 < ids.max()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("name", ["graph", "graph.csv"])
def test_the_rows_do_not_depend_on_parts_or_format(tmp_path, edges_of, request, shape, name):
    in_one_piece = edges_of(shape, edges=300, ids="text")
    request.getfixturevalue("small_parts")
    generate(shape, tmp_path / name, edges=300, ids="text")
    assert read_edges(tmp_path / name) == in_one_piece


def test_a_dash_writes_csv_to_standard_output(capfd):
    generate("cycle", "-", edges=2)
    assert capfd.readouterr().out == "src,dst\n0,1\n1,0\n"


def test_an_existing_output_is_refused_and_kept(tmp_path):
    generate("cycle", tmp_path / "graph", edges=5)
    with pytest.raises(InputError, match="already exists"):
        generate("cycle", tmp_path / "graph", edges=9)
    assert len(read_edges(tmp_path / "graph")) == 5
    assert (tmp_path / "graph" / "_SUCCESS").exists()


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("name", ["graph", "graph.csv"])
def test_a_run_that_fails_half_way_leaves_nothing(tmp_path, monkeypatch, name):
    def ids_until_the_disk_fills(vertices, ids):
        if vertices[0] > 150:
            raise OSError("No space left on device")
        return pyarrow.array(vertices)

    monkeypatch.setattr(generators, "_ids_of", ids_until_the_disk_fills)
    with pytest.raises(ResourceError, match="No space left"):
        generate("cycle", tmp_path / name, edges=300)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ("blob", {}, "shape must be one of"),
        ("random", {"ids": "uuid"}, "ids must be one of"),
        ("random", {"edges": 0}, "edges= must be a whole number"),
        ("random", {"vertices": 2.5}, "vertices must be a whole number"),
        ("random", {"edges": 5, "vertices": 6}, "needs at least 6"),
        ("triangles", {"edges": 2}, "needs at least 3"),
        ("torus", {"vertices": 9}, "drop vertices="),
    ],
)
def test_an_impossible_request_names_the_option(tmp_path, shape, options, message):
    with pytest.raises(InputError, match=message):
        generate(shape, tmp_path / "graph", **options)
