"""Every kind of graph goes through every function, and its values come back as they went in."""

import datetime
import json
import uuid
from decimal import Decimal
from enum import IntEnum

import geopandas
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import rustworkx
from scipy import sparse
from shapely import LineString

from eulerstr_spark import InputError, VerificationError, check, euler_tour, plot, tour, verify
from tests.support import assert_valid, read_rows, write_edges

EDGES = [(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)]
SRC, DST = map(list, zip(*EDGES, strict=True))
DAY = datetime.date(2025, 1, 1)
Colour = IntEnum("Colour", "red green blue black white", start=0)


def rustworkx_graph(kind):
    graph = kind()
    graph.extend_from_weighted_edge_list([(*edge, {"km": 2}) for edge in EDGES])
    return graph


def rows_of(steps):
    if isinstance(steps, pd.DataFrame):
        return steps.to_dict("records")
    return steps.to_pylist() if isinstance(steps, pa.Table) else steps.to_dicts()


KINDS = {
    "pairs": lambda: EDGES,
    "generator": lambda: (list(edge) for edge in EDGES),
    "edge view": lambda: nx.Graph(EDGES).edges,
    "array": lambda: np.array(EDGES, np.uint8),
    "floats": lambda: np.array(EDGES, float),
    "matrix": lambda: nx.to_scipy_sparse_array(nx.Graph(EDGES)),
    "old matrix": lambda: sparse.coo_matrix(nx.to_numpy_array(nx.Graph(EDGES))),
    "networkx": lambda: nx.MultiGraph(EDGES),
    "view": lambda: nx.Graph([*EDGES, (4, 5)]).subgraph(range(5)),
    "igraph": lambda: igraph.Graph(EDGES, edge_attrs={"km": range(6)}),
    "rustworkx": lambda: rustworkx_graph(rustworkx.PyGraph),
    "pandas": lambda: pd.DataFrame({"u": SRC, "v": DST, "on": DAY, "tags": [[1]] * 6}),
    "polars": lambda: pl.DataFrame({"u": SRC, "v": DST, "on": DAY}),
    "arrow": lambda: pa.table({"u": pa.array(SRC, pa.int32()), "v": DST}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_toured_checked_and_verified(kind):
    make = KINDS[kind]
    steps = euler_tour(make(), start=3)
    assert_valid(rows := rows_of(steps), EDGES)
    assert rows[0]["src"] == 3
    assert (check(make()).edges, check(make()).has_circuit) == (6, True)
    assert verify(make(), steps, mode="circuit", start=3)["steps"] == 6
    with pytest.raises(VerificationError):
        verify(make(), steps[:5])
    assert verify(make(), euler_tour(make(), "postman"))["mode"] == "postman"


@pytest.mark.parametrize(
    "graph",
    [
        igraph.Graph(EDGES, directed=True),
        rustworkx_graph(rustworkx.PyDiGraph),
        sparse.csr_array(([1] * 6, (SRC, DST)), (5, 5)),
    ],
)
def test_a_directed_graph_says_so_itself(graph):
    assert_valid(rows_of(euler_tour(graph, "trails")), EDGES, directed=True)
    assert_valid(rows_of(euler_tour(graph, directed=False)), EDGES)


def test_igraph_goes_by_names_and_a_payload_is_a_weight():
    named = igraph.Graph.TupleList([("a", "b"), ("b", "c")])
    assert list(euler_tour(named, "path", start="c")["dst"]) == ["b", "a"]
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list([(0, 1, 1.5), (1, 2, 2.0)])
    assert euler_tour(graph, "postman", weight="weight", with_report=True)[1]["total_weight"] == 7


VERTICES = {
    "uuid": [uuid.UUID(int=7 - at) for at in range(5)],
    "bytes": [bytes([255, at]) for at in range(5)],
    "date": [DAY + datetime.timedelta(at) for at in range(5)],
    "time": [datetime.datetime(2025, 1, 1, at) for at in range(5)],
    "decimal": [Decimal(at) / 4 for at in range(5)],
    "tuple": [(at, "x") for at in range(5)],
    "huge": [2**70 + at for at in range(5)],
    "enum": list(Colour),
}
HOLDERS = {
    "pairs": lambda ends: list(zip(*ends.values(), strict=True)),
    "networkx": lambda ends: nx.Graph(zip(*ends.values(), strict=True)),
    "pandas": pd.DataFrame,
    "arrow": pa.table,
    "polars": pl.DataFrame,
}


@pytest.mark.parametrize(
    ("holder", "kind"),
    [
        (holder, kind)
        for holder in HOLDERS
        for at, kind in enumerate(VERTICES)
        if at < {"arrow": 5, "polars": 5, "pandas": 7}.get(holder, 8)
    ],
)
def test_vertices_come_back_as_they_went_in(holder, kind):
    vertices = VERTICES[kind]
    if kind == "uuid" and holder in ("arrow", "polars"):
        try:
            pa.array(vertices)
        except pa.ArrowInvalid:
            pytest.skip("this pyarrow cannot convert UUIDs")
    edges = [(vertices[src], vertices[dst]) for src, dst in EDGES[1:]]
    given = HOLDERS[holder]({"u": [edge[0] for edge in edges], "v": [edge[1] for edge in edges]})
    odd = [vertex for vertex, _ in check(given).unbalanced_examples]
    assert odd == vertices[:2]
    steps = euler_tour(given, "path", start=odd[1])
    walked = [(row["src"], row["dst"]) for row in rows_of(steps)]
    assert {frozenset(edge) for edge in walked} == {frozenset(edge) for edge in edges}
    assert walked[0][0] == vertices[1]
    first = steps["src"][0].as_py() if holder == "arrow" else steps["src"][0]
    assert isinstance(first, type(vertices[1]))
    assert verify(given, steps, start=odd[1])["steps"] == 5


def test_an_attribute_that_some_edge_lacks_keeps_its_digits():
    graph = nx.cycle_graph(3)
    graph.edges[0, 1].update(osmid=2**62 + 1, size=2**53 + 1, lit=True)
    graph.edges[1, 2].update(size=0.5)
    steps = euler_tour(graph)
    first = steps.set_index("edge_index").loc[0]
    assert (first["osmid"], first["size"], first["lit"]) == (2**62 + 1, 2**53 + 1, True)
    assert steps["osmid"].isna().sum() == 2
    verify(graph, steps)


def test_verify_names_a_wrong_step_by_the_callers_vertices():
    grid = nx.grid_2d_graph(2, 2)
    nx.set_edge_attributes(grid, 1, "km")
    steps = euler_tour(grid, start=(0, 0))
    with pytest.raises(VerificationError, match=r"it leaves \(0, 0\), and start= is \(1, 1\)"):
        verify(grid, steps, start=(1, 1))
    with pytest.raises(VerificationError, match="step 0: 'km' is 2"):
        verify(grid, steps.assign(km=2))
    with pytest.raises(VerificationError, match="step 0: it goes from 'another vertex'"):
        verify(grid, steps.assign(src=[(9, 9), *steps["src"][1:]]))
    with pytest.raises(InputError, match=r"the steps must be .*, and not list"):
        verify(grid, list(grid.edges))
    with pytest.raises(InputError, match="no column 'trail'"):
        plot(pd.DataFrame(EDGES), "never.svg")


def test_a_file_and_memory_verify_each_other(tmp_path):
    file = write_edges(tmp_path / "edges", EDGES)
    tour(file, tmp_path / "tour", engine="local")
    assert verify(EDGES, tmp_path / "tour") == verify(file, euler_tour(EDGES), mode="circuit")


def test_steps_with_any_vertices_are_drawn(tmp_path):
    plot(euler_tour(nx.grid_2d_graph(2, 2), "postman", with_report=True), tmp_path / "grid.svg")
    assert "<svg" in (tmp_path / "grid.svg").read_text()


def streets():
    x, y = 385_000.5, 6_672_000.25
    lines = [[(x, y), (x + 100, y), (x + 200, y)], [(x + 100, y), (x + 100, y + 50)]]
    columns = {"name": ["High St", "Mill Ln"], "lanes": pd.array([2, None]), "since": DAY}
    return geopandas.GeoDataFrame(columns, geometry=[*map(LineString, lines)], crs=3067)


def test_lines_are_a_map_as_in_their_file(tmp_path):
    lines = streets()
    steps = euler_tour(lines, "postman")
    assert (steps.crs, steps["lanes"].dtype) == (lines.crs, lines["lanes"].dtype)
    assert steps.length.sum() == 500
    assert verify(lines, steps)["edges"] == 3

    lines.to_file(tmp_path / "streets.gpkg")
    tour(tmp_path / "streets.gpkg", tmp_path / "route", mode="postman", engine="local")
    names = ["src", "dst", "edge_index", "repeat", "name", "length"]
    assert steps[names].equals(pd.DataFrame(read_rows(tmp_path / "route"))[names])

    plot(steps, tmp_path / "route.geojson")
    line = json.loads((tmp_path / "route.geojson").read_text())["features"][0]["geometry"]
    assert np.allclose(line["coordinates"][0], [24.93, 60.17], atol=0.02)


def test_lines_with_ids_are_an_edge_list_and_keep_their_shapes():
    lines = streets().assign(u=[7, 8], v=[9, 9], key=0).set_index(["u", "v", "key"])
    steps = euler_tour(lines, "path", src="u", dst="v", start=7)
    assert (list(steps["dst"]), steps.crs) == ([9, 8], lines.crs)
    assert list(steps.geometry) == list(lines.geometry)
