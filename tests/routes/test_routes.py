"""``--mode postman`` from a file to a verified result."""

import sys
import tracemalloc

import numpy as np
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq
import pytest

from benchmarks.postman import save, street_grid
from eulerstr_spark import InputError, NotEulerianError, ResourceError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source
from eulerstr_spark.routes.network import UNDIRECTED_BYTES_PER_EDGE
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.planning import plan_route
from eulerstr_spark.routes.solvers.graph import Graph


def test_without_a_weight_the_fewest_edges_are_repeated(route):
    report = route("a,b b,c c,a c,d")
    assert (report["steps"], report["total_weight"], report["repeated_edges"]) == (5, 5, 1)
    assert report["optimal"] is True


def test_the_lightest_of_parallel_edges_is_repeated_and_no_loop(route, tmp_path):
    report = route("a,b,5 b,a,0.25 a,b,3 b,b,0", start="b")
    steps = pq.read_table(tmp_path / "route").to_pylist()
    assert [(step["edge_index"], step["length"]) for step in steps if step["repeat"]] == [(1, 0.25)]
    assert steps[0]["src"] == steps[-1]["dst"] == "b"
    assert (report["total_weight"], report["repeated_weight"]) == (8.5, 0.25)


def test_a_one_way_street_may_be_repeated_many_times(route):
    report = route("a,b,1 a,b,1 a,b,1 b,a,10", directed=True)
    assert (report["total_weight"], report["repeated_edges"], report["method"]) == (33, 2, "flow")


def test_each_component_gets_a_route_and_there_is_a_warning(route, caplog):
    assert route("a,b c,d d,e")["trails"] == 2
    assert any(record.levelname == "WARNING" for record in caplog.records)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("largest_component", [False, True])
def test_a_graph_without_edges_has_an_empty_route(route, tmp_path, directed, largest_component):
    source = save(street_grid(3).only(np.arange(0)), tmp_path / "empty.parquet")
    report = route(source, weight="length", directed=directed, largest_component=largest_component)
    assert (report["steps"], report["total_weight"]) == (0, 0)


def test_edges_with_no_way_back_are_named(route):
    with pytest.raises(NotEulerianError, match=r"1 edge: 'b' -> 'c'.\nlargest_comp") as caught:
        route("a,b b,a b,c c,d d,c", directed=True)
    assert caught.value.diagnosis.edges == 5


def test_a_graph_without_a_cycle_has_no_largest_strong_component_to_offer(route):
    with pytest.raises(NotEulerianError, match="no way back after 2 edges") as caught:
        route("a,b b,c", directed=True, largest_component=True)
    assert "largest_component" not in str(caught.value)


def test_the_largest_strong_component_is_kept_and_the_rest_is_counted(route):
    report = route("x,y,1 y,x,2 y,a,4 a,b,1 b,c,1 c,a,1", directed=True, largest_component=True)
    left_out = [report[f"left_out_{what}"] for what in ("edges", "vertices", "weight")]
    assert (report["total_weight"], left_out) == (3, [3, 2, 7])


def test_of_equal_components_the_one_with_the_earliest_edge_is_kept(route):
    edges = "p,q,1 x,y,5 y,x,5 q,r,1 r,q,1 r,x,1"
    assert route(edges, directed=True, largest_component=True)["total_weight"] == 10


def test_an_absent_start_is_refused(route):
    with pytest.raises(InputError, match="start='z': no edge has that vertex"):
        route("a,b", start="z")


def test_a_start_in_the_part_left_out_is_refused_with_starts_that_would_do(route):
    with pytest.raises(NotEulerianError, match=r"start='x' .* leaves out.* 'a', 'b', 'c'"):
        route("a,b b,c x,y", largest_component=True, start="x")


@pytest.mark.parametrize(
    ("weight", "cause"),
    [
        ("-2", r"negative \(-2\)"),
        ("", "missing"),
        ("nan", "not a number"),
        ("far", "not a number"),
        ("inf", "too large"),
    ],
)
def test_a_weight_that_is_no_length_is_refused_with_its_line(route, weight, cause):
    with pytest.raises(InputError, match=rf"edges\.csv\W+(line )?3\b.*{cause}"):
        route(f"a,b,1 b,c,{weight} c,a,1")


def test_rounded_weights_are_not_called_optimal_without_proof(route):
    report = route("a,b,1073741827 a,c,536870912 c,b,536870913 a,d,536870912 d,b,536870914")
    assert report["optimal"] is False
    assert 0 < report["max_excess_weight"] < 1e-6 * report["total_weight"]


def test_past_the_time_limit_sweeps_find_a_route_that_is_not_called_optimal(route, tmp_path):
    report = route(save(street_grid(60), tmp_path / "in.parquet"), weight="length", time_limit=1e-3)
    assert (report["method"], report["optimal"]) == ("sweeps", False)
    exact = route(tmp_path / "in.parquet", weight="length")["total_weight"]
    assert exact - report["repeated_weight"] < report["lower_bound"] < exact


def test_a_graph_beyond_the_memory_limit_is_refused(route, tmp_path):
    with pytest.raises(ResourceError, match=r"holds the whole graph.*mode='trails'"):
        route(save(street_grid(60), tmp_path / "in.parquet"), memory_limit="1m")


def test_a_route_far_longer_than_its_graph_is_refused_before_it_is_built(route):
    ring = [f"{vertex},{(vertex + 1) % 1000}" for vertex in range(1000)]
    with pytest.raises(ResourceError, match="route of 1,001,000 steps"):
        route(" ".join(ring + ["0,1"] * 1000), directed=True, memory_limit=1 << 24)


def test_a_hundred_thousand_odd_vertices_take_memory_linear_in_the_edges(tmp_path):
    rim = np.arange(100_000)
    tail, head = np.append(rim, rim[::4]), np.append(np.roll(rim, -1), rim[2::4])
    tail, head = np.append(tail, rim[1::4]), np.append(head, rim[3::4])
    graph = Graph(len(rim), tail, head, np.random.default_rng(0).integers(1, 99, len(tail)))
    assert graph.odd_vertices().all()
    reading = ReadOptions(weight="length")
    source = open_source(save(graph, tmp_path / "in.parquet"), reading)
    tracemalloc.start()
    try:
        planned = plan_route(source, reading, RouteOptions(time_limit=1e-3), None)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not graph.only(planned.edge_index).odd_vertices().any()
    assert peak < UNDIRECTED_BYTES_PER_EDGE * graph.edges


def test_a_missing_solver_says_what_to_install(route, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymatching", None)
    with pytest.raises(ResourceError, match=r"pip install 'eulerstr-spark\[postman\]'"):
        route("a,b")


def test_sleeping_giant_has_its_published_optimum(route, datasets, tmp_path):
    everything = datasets / "edgelist_sleeping_giant.csv"
    required = tmp_path / "required.csv"
    csv.write_csv(csv.read_csv(everything).filter(pc.field("required") == 1), required)
    for source, total in ((everything, 36.98), (required, 33.25)):
        report = route(source, weight="distance")
        assert (report["total_weight"], report["optimal"]) == (pytest.approx(total), True)


def test_the_power_grid_takes_8959_steps(route, datasets):
    report = route(datasets / "out.opsahl-powergrid")
    assert (report["steps"], report["trails"], report["optimal"]) == (8959, 1, True)


def test_piedmont_has_a_route_only_on_its_largest_strong_component(route, datasets):
    with pytest.raises(NotEulerianError, match="943 of 948 edges"):
        route(datasets / "piedmont.graphml", weight="length")
    report = route(datasets / "piedmont.graphml", weight="length", largest_component=True)
    assert (round(report["total_weight"], 1), report["optimal"]) == (114_778.3, True)


def test_a_matrix_with_negative_entries_is_refused(route, datasets):
    with pytest.raises(InputError, match="negative"):
        route(datasets / "west0067.mtx", weight="3")
