"""Where a route begins and where it stops."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from benchmarks.postman import save, street_grid
from eulerstr_spark import InputError, NotEulerianError
from eulerstr_spark.cli.arguments import parse
from eulerstr_spark.routes.solvers import undirected
from tests.support import read_rows, trails_of

TWO_DEAD_ENDS = "e,b,6 a,b,3 b,c,4 c,d,3 d,a,4 d,f,7"


@pytest.fixture
def ends(tmp_path):
    def of_each_route():
        return [
            (rows[0]["src"], rows[-1]["dst"]) for rows in trails_of(read_rows(tmp_path / "route"))
        ]

    return of_each_route


@pytest.fixture
def row_of_houses(tmp_path):
    """Vertex v is at longitude v - 120. One-way streets lead east, and 0 is cut off."""
    pairs = [(0, 0), (1, 2), (2, 1), (2, 3), (3, 4), (4, 3)]
    shapes = [f"LINESTRING ({src - 120} 37, {dst - 120} 37)" for src, dst in pairs]
    src, dst = zip(*pairs, strict=True)
    pq.write_table(pa.table({"src": src, "dst": dst, "geometry": shapes}), tmp_path / "in.parquet")
    return tmp_path / "in.parquet"


@pytest.mark.parametrize(
    ("options", "start", "total"),
    [
        ({"start": "e", "end": "f"}, "e", 34),
        ({"start": "d", "open": True}, "d", 33),
        ({"end": "f"}, "d", 33),
    ],
)
def test_an_open_route_needs_no_way_home_and_is_still_a_matching(
    route, ends, options, start, total
):
    report = route(TWO_DEAD_ENDS, **options)
    assert (report["total_weight"], report["method"], ends()) == (total, "matching", [(start, "f")])


def test_an_open_route_may_pass_edges_with_no_way_back(route, ends):
    report = route("on,idle idle,busy busy,idle busy,idle idle,off", directed=True, open=True)
    assert (report["steps"], report["method"], ends()) == (6, "flow", [("on", "off")])


@pytest.mark.parametrize(("edges", "helps"), [("a,b b,c", True), ("a,b a,c", False)])
def test_an_open_route_is_suggested_only_if_there_is_one(route, edges, helps):
    with pytest.raises(NotEulerianError, match="no way back") as caught:
        route(edges, directed=True)
    assert ("open=True" in str(caught.value)) == helps


def test_an_open_route_visits_a_required_street_that_a_short_cut_passes_by(route):
    edges = "s,t,1,0 s,m,5,0 s,n,2,0 m,n,1,1 n,m,1,1 m,t,3,0 n,t,9,0"
    report = route(edges, "need", directed=True, required="need", start="s", end="t")
    assert (report["total_weight"], report["optimal"]) == (8, True)


def test_the_ends_belong_to_the_first_route_and_the_others_come_home(route, ends):
    route("x,y a,b b,c", start="a", end="c")
    first, (start, end) = ends()
    assert (first, start) == (("a", "c"), end)


def test_a_join_that_passes_through_a_hub_is_mended(route, tmp_path, monkeypatch):
    source = save(street_grid(6), tmp_path / "in.parquet")
    shortest = route(source, weight="length", open=True)["total_weight"]
    monkeypatch.setattr(undirected, "_toll", lambda streets: 0.0)
    report = route(source, weight="length", open=True, max_run=99)
    assert report["lower_bound"] < shortest <= report["total_weight"]


@pytest.mark.parametrize(
    ("edges", "options", "message"),
    [
        ("a,b b,c", {"start": "c", "end": "a"}, "No way leads from 'c' to 'a'"),
        ("a,b c,d", {"start": "a", "end": "d"}, "No way leads from 'a' to 'd'"),
        ("a,b b,c", {"start": "b", "open": True}, "No route from 'b' .* left: 'a' -> 'b'"),
        ("a,b b,c", {"end": "b"}, "No route to 'b' .* left: 'b' -> 'c'"),
        ("a,b b,c b,d d,e", {"open": True}, "1 edge cannot be reached, .* 'b' -> 'c'"),
        ("a,b b,a b,c", {"end": "c", "largest_component": True}, "end='c' .* leaves out"),
    ],
)
def test_ends_that_allow_no_route_are_refused_with_the_reason(route, edges, options, message):
    with pytest.raises(NotEulerianError, match=message):
        route(edges, directed=True, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": "z"}, "end='z': no edge has that vertex"),
        ({"end": "a", "open": True}, "end= and open=True exclude each other"),
        ({"start": "a", "start_near": "1,2"}, "start= and start_near= exclude each other"),
        ({"start_near": "1;2"}, "start_near= must be two numbers"),
        ({"start_near": (1, float("nan"))}, "start_near= must be two numbers"),
        ({"start_near": "1,2"}, "start_near= needs the position"),
    ],
)
def test_ends_that_make_no_sense_are_refused(route, options, message):
    with pytest.raises(InputError, match=message):
        route("a,b", **options)


@pytest.mark.parametrize(
    ("longitude", "options", "start"),
    [
        (-120, {}, 0),
        (-116.9, {}, 3),
        (-120, {"largest_component": True}, 1),
        (-120, {"end": 4}, 1),
        (-116, {"directed": True, "open": True}, 2),
    ],
)
def test_the_start_is_the_nearest_vertex_that_would_do(
    route, ends, row_of_houses, longitude, options, start
):
    route(row_of_houses, start_near=(longitude, 37), **options)
    assert ends()[0][0] == start


def test_a_western_longitude_is_not_taken_for_a_flag():
    assert parse(["tour", "a", "b", "--start-near", "-122.3,-7"])[1]["start_near"] == "-122.3,-7"
