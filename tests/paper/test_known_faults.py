"""Kinds of fault that Euler tour code is known for, and the public graphs."""

import pytest

from eulerstr_spark import InputError, NotEulerianError, check, tour, verify
from tests.support import parse, read_rows, toured, trails_of, windmill, write_edges

pytestmark = pytest.mark.parametrize("buffer_edges", [1, None])


def test_no_path_is_claimed_by_inventing_an_edge(tmp_path, buffer_edges):
    edges, options = parse("p>q q>r p>r"), {"directed": True, "buffer_edges": buffer_edges}
    with pytest.raises(NotEulerianError, match="'p' has 2 more out than in") as refusal:
        toured(tmp_path, edges, mode="path", **options)
    assert refusal.value.diagnosis.unbalanced_examples == [("p", 2), ("r", -2)]
    assert refusal.value.diagnosis.suggested_mode == "trails"
    assert toured(tmp_path, edges, mode="trails", **options)[1]["trails"] == 2


def test_a_path_starts_only_where_it_can(tmp_path, buffer_edges):
    edges = parse("a>b b>a b>c c>d d>c")
    options = {"mode": "path", "directed": True, "buffer_edges": buffer_edges}
    rows, _ = toured(tmp_path, edges, **options)
    assert (rows[0]["src"], rows[-1]["dst"]) == ("b", "c")
    for start in "ad":
        with pytest.raises(NotEulerianError, match="would do: 'b'"):
            toured(tmp_path, edges, start=start, **options)
    with pytest.raises(InputError, match="start='z': no edge has that vertex"):
        toured(tmp_path, edges, start="z", **options)


@pytest.mark.parametrize(("edges", "steps"), [("a-b b-c c-a b-b", 4), ("a-a", 1)])
def test_a_loop_does_not_flip_parity(tmp_path, buffer_edges, edges, steps):
    rows, _ = toured(tmp_path, parse(edges), buffer_edges=buffer_edges)
    assert len(rows) == steps


def test_parallel_edges_keep_their_data_and_the_start(tmp_path, buffer_edges):
    labels = ["w", "x", "y", "z"]
    source = write_edges(tmp_path / "in.parquet", parse("a-b a-b a-c a-c"), label=labels)
    tour(source, tmp_path / "tour", start="c", buffer_edges=buffer_edges, engine="local")
    rows = read_rows(tmp_path / "tour")
    assert rows[0]["src"] == "c"
    assert sorted((row["edge_index"], row["label"]) for row in rows) == list(enumerate(labels))


def test_two_even_components_are_not_toured_in_part(tmp_path, buffer_edges):
    edges = parse("a-b b-c c-a x-y y-z z-x")
    with pytest.raises(NotEulerianError, match="each component: 'a', 'x'"):
        toured(tmp_path, edges, buffer_edges=buffer_edges)
    assert [path.name for path in tmp_path.iterdir()] == ["edges.parquet"]
    rows, _ = toured(tmp_path, edges, mode="trails", buffer_edges=buffer_edges)
    assert [trail[0]["src"] == trail[-1]["dst"] for trail in trails_of(rows)] == [True, True]


def test_vertices_without_edges_do_not_matter(tmp_path, buffer_edges):
    source = tmp_path / "triangle.col"
    source.write_text("p edge 5 3\ne 1 2\ne 2 3\ne 3 1\n")
    report = tour(source, tmp_path / "tour", buffer_edges=buffer_edges, engine="local")
    assert (report["steps"], report["vertices"], report["trails"]) == (3, 3, 1)


def test_an_open_path_is_not_spliced_in_as_a_loop(tmp_path, buffer_edges):
    rows, _ = toured(tmp_path, parse("a-b b-c c-a c-d d-e"), mode="path", buffer_edges=buffer_edges)
    assert {rows[0]["src"], rows[-1]["dst"]} == {"c", "e"}


def test_a_hub_keeps_the_tree_flat(tmp_path, buffer_edges):
    _, report = toured(tmp_path, windmill(200), buffer_edges=buffer_edges)
    assert report["tree_height"] <= 1


@pytest.mark.parametrize(
    ("name", "options", "trails"),
    [
        ("phix-de-bruijn.csv", {}, 1),
        ("phix-de-bruijn.csv", {"directed": True}, 1),
        ("edgelist_sleeping_giant.csv", {}, 17),
        ("out.opsahl-powergrid", {}, 1333),
        ("jagmesh7.mtx", {}, 10),
        ("west0067.mtx", {}, 53),
        ("4elt.graph", {}, 731),
        ("routes.dat", {"src": 3, "dst": 5, "directed": True}, 625),
        ("bremen_dist.gr", {}, 2085),
        ("piedmont.graphml", {}, 27),
    ],
)
def test_public_graphs_get_their_fewest_trails(
    datasets, tmp_path, buffer_edges, name, options, trails
):
    source, output = datasets / name, tmp_path / "tour"
    size = buffer_edges and 500
    tour(source, output, mode="trails", engine="local", buffer_edges=size, **options)
    assert check(source, **options).trails == trails
    assert len(trails_of(read_rows(output))) == verify(source, output)["trails"] == trails
