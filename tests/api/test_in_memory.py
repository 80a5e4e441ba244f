import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

from eulerstr_spark import InputError, NotEulerianError, check, euler_tour, verify
from tests.support import assert_valid, parse

EDGES = [("a", "b"), ("c", "b"), ("c", "a"), ("a", "a")]
COLUMNS = {"step": [7, 8, 9, 10], "from": ["a", "c", "c", "a"], "to": ["b", "b", "a", "a"]}


def rows_of(steps):
    return (
        steps.to_dict("records") if isinstance(steps, pd.DataFrame) else pa.table(steps).to_pylist()
    )


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_table_comes_back_as_its_own_kind_with_its_attributes(kind):
    table = kind(COLUMNS)
    steps = euler_tour(table, start="c")
    rows = rows_of(steps)
    assert_valid(rows, EDGES)
    assert (type(steps), rows[0]["src"]) == (type(table), "c")
    assert [row["step_input"] for row in rows] == [7 + row["edge_index"] for row in rows]


def test_pandas_keeps_its_types_and_objects_and_may_have_the_ends_in_its_index():
    things = [{1}, [2], None, object()]
    table = pd.DataFrame(COLUMNS).assign(kind=pd.Categorical(list("xyxy")), thing=things)
    steps = euler_tour(table.set_index(["from", "to"]))
    assert_valid(rows_of(steps), EDGES)
    assert steps["kind"].dtype == table["kind"].dtype
    assert list(steps["thing"]) == [things[at] for at in steps["edge_index"]]


def test_a_nameless_table_and_an_empty_one_work():
    assert_valid(rows_of(euler_tour(pd.DataFrame(EDGES))), EDGES)
    assert list(euler_tour(nx.Graph()).columns[:4]) == ["trail", "step", "src", "dst"]
    assert len(euler_tour(pl.DataFrame(COLUMNS).clear().lazy())) == 0


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "nodes", [(0, 1, 2), ("a", "b", "c"), ((0, 0), (0, 1), frozenset()), (1, "1", 2.5)]
)
def test_a_graph_of_any_class_keeps_its_nodes_direction_and_data(kind, nodes):
    graph = kind()
    for number, (src, dst) in enumerate([(0, 1), (1, 2), (0, 2), (0, 1), (2, 2)]):
        graph.add_edge(nodes[src], nodes[dst], number=number)
    rows = rows_of(
        euler_tour(graph, mode="trails", start=nodes[0] if graph.is_directed() else None)
    )
    listed = list(graph.edges(data="number"))
    assert_valid(rows, [edge[:2] for edge in listed], graph.is_directed())
    assert [row["number"] for row in rows] == [listed[row["edge_index"]][2] for row in rows]
    assert ("key" in rows[0]) == graph.is_multigraph()


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("nodes", ["abc", [(0, 0), (0, 1), (1, 1)]])
def test_what_networkx_lists_gives_the_route_of_its_graph(kind, nodes):
    graph = kind()
    for number, (src, dst) in enumerate([(0, 1), (1, 2), (2, 0), (0, 1), (2, 2)], 1):
        graph.add_edge(nodes[src], nodes[dst], weight=number)
    expected = euler_tour(graph, "postman", weight="weight")
    keys = {"keys": True} if graph.is_multigraph() else {}
    for held in graph.adj, nx.to_dict_of_dicts(graph), graph.edges(data=True, **keys):
        pd.testing.assert_frame_equal(euler_tour(held, "postman", weight="weight"), expected)
    for triples in graph.edges(data="weight"), graph.edges(data=True):
        steps = euler_tour(list(triples), "postman", graph.is_directed(), weight="weight")
        pd.testing.assert_frame_equal(steps, expected.drop(columns="key", errors="ignore"))
        assert verify(triples, steps, weight="weight")["edges"] == graph.number_of_edges()


def test_a_multigraphs_keys_are_not_taken_for_weights():
    assert list(euler_tour(nx.MultiGraph([(0, 1), (0, 1)]).edges).columns[6:]) == ["key"]


@pytest.mark.parametrize(
    ("adjacency", "options", "directed", "edges"),
    [
        ({"a": ["b", "a"], "b": ["a"], "c": []}, {}, False, "a-b a-a"),
        ({"a": ["b", "b"], "b": ("a", "a")}, {}, False, "a-b a-b"),
        ({"a": ["b"], "b": {"a"}}, {"directed": True}, True, "a>b b>a"),
        ({"a": ["b", "b"], "b": ["a", "c"]}, {}, True, "a>b a>b b>a b>c"),
        ({"a": ["b", "b"], "b": ["a", "c"]}, {"directed": False}, False, "a-b a-b b-c"),
        ({"a": {"b": 2}, "b": {"a": 3}}, {}, True, "a>b b>a"),
        ({"a": {"b": {"km": 2}}, "b": {"a": {"km": 3}}}, {}, True, "a>b b>a"),
        ({"a": {"b": {"km": 2, "x": [1]}}, "b": {"a": {"x": [1], "km": 2.0}}}, {}, False, "a-b"),
        ({"a": {"b": float("nan")}, "b": {"a": float("nan")}}, {}, False, "a-b"),
        ({"a": [("b", 2)], "b": [("a", 2)]}, {}, False, "a-b"),
        ({"u": ["v"], "v": ["w"]}, {}, True, "u>v v>w"),
    ],
)
def test_a_dict_is_directed_unless_it_lists_every_edge_both_ways(
    adjacency, options, directed, edges
):
    steps, report = euler_tour(adjacency, "trails", with_report=True, **options)
    assert report["directed"] == directed
    assert_valid(rows_of(steps), parse(edges), directed)


def test_a_route_over_streets_listed_both_ways_has_the_right_rows():
    graph = nx.DiGraph()
    for src, dst, length in [((0, 0), (0, 1), 2), ((0, 1), (1, 1), 3)]:
        graph.add_edges_from([(src, dst), (dst, src)], length=length, name=f"{length} km")
    steps = euler_tour(graph, "postman", symmetric=True, weight="length", start=(1, 1))
    assert list(steps["src"]) == [(1, 1), (0, 1), (0, 0), (0, 1)]
    assert list(steps["name"]) == ["3 km", "2 km", "2 km", "3 km"]


def test_a_weight_in_text_comes_back_as_it_was_read():
    table = pa.table({"u": [1], "v": [2], "km": ["1,200"]})
    assert (
        euler_tour(table, "postman", weight="km", decimal="point")["km"].to_pylist() == [1200] * 2
    )


def test_a_diagnosis_names_the_graphs_own_nodes():
    grid = nx.grid_2d_graph(2, 3)
    with pytest.raises(NotEulerianError, match=r": \(0, 1\) has degree 3") as caught:
        euler_tour(grid)
    assert caught.value.diagnosis == check(grid)
    for node, _ in caught.value.diagnosis.unbalanced_examples:
        assert type(node) is tuple
        assert euler_tour(grid, "path", start=node)["src"][0] == node
    with pytest.raises(NotEulerianError, match=r"at \(0, 0\). .* would do: \(0, 1\), \(1, 1\)"):
        euler_tour(grid, "path", start=(0, 0))
    with pytest.raises(InputError, match=r"start= ?\(7, 7\): no edge has that vertex"):
        euler_tour(grid, "path", start=(7, 7))
    with pytest.raises(NotEulerianError, match=r"\(0, 0\) -> \(0, 1\)"):
        euler_tour([((0, 0), (0, 1))], "postman", directed=True)


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        (7, {}, "must be pairs of vertices, .* or GraphFrames, and not int"),
        ("edges.csv", {}, "`tour` takes the name of a file"),
        ({(0, 1): 2.5}, {}, r"at \(0, 1\): 2.5 is not a list or a dict of neighbours"),
        ({"a": "bc"}, {}, "'bc' is not a list"),
        ({"a": {"b": "x"}}, {}, "'x' is not a weight"),
        ({"a": [None]}, {}, "an endpoint is null"),
        (COLUMNS, {}, "this dict has columns"),
        ({"src": np.arange(2), "dst": np.arange(2)}, {"directed": True}, "this dict has columns"),
        ([("a", "knows", "b")], {}, "row 1: .* is not a pair"),
        ([(1, 2, 3, 4, 5)], {}, "row 1: .* is not a pair"),
        (["ab", "ba"], {}, "row 1: 'ab' is not a pair"),
        ([(1, 2), (2, 1, 0.5)], {}, r"row 2: \(2, 1, 0.5\) is not a pair"),
        ([{"src": 1, "dst": 2}], {}, "is not a pair"),
        ([(1, 2), (None, 1)], {}, "row 2: an endpoint is null"),
        ([([1], [2])], {}, "must be hashable"),
        (np.eye(3), {}, "scipy.sparse.csr_array"),
        (np.zeros((2, 5), int), {}, "transpose it"),
        (np.array([[1, np.nan]]), {}, "row 1: an endpoint is null"),
        (sparse.csr_array((2, 3)), {}, "is square"),
        (pd.DataFrame(), {}, "needs two columns"),
        (EDGES, {"start": (1, 2)}, "no edge has that vertex"),
        (pd.DataFrame({"u": ["a", None], "v": ["b", "a"]}), {}, "row 2: the endpoint 'u' is null"),
        (pd.DataFrame({"u": [(0,), float("nan")], "v": [1, 1]}), {}, "row 2: .* is null"),
        (pd.DataFrame(COLUMNS), {"src": "here"}, "no column 'here' for src="),
        (pd.DataFrame(COLUMNS), {"engine": "spark"}, "needs a Spark DataFrame"),
        (pd.DataFrame(COLUMNS), {"delimiter": ";"}, "delimiter does not apply"),
        (nx.to_pandas_adjacency(nx.complete_graph(5)), {}, "looks like a matrix"),
        (nx.cycle_graph(3), {"directed": True}, "to_directed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(edges, options, cause):
    with pytest.raises(InputError, match=cause):
        euler_tour(edges, **options)


def test_spark_is_not_even_imported_and_no_file_is_made(tmp_path):
    script = f"""
import sys, pyarrow, eulerstr_spark
from eulerstr_spark import Diagnosis  # As the first name to be loaded, it shows a cycle of imports.
edges = pyarrow.table({COLUMNS})
steps = eulerstr_spark.euler_tour(edges, buffer_edges=1, work_dir={str(tmp_path / "work")!r})
print(len(steps), "pyspark" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", script], timeout=300) == b"4 False\n"
    assert list(tmp_path.iterdir()) == []
