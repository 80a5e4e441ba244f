"""GPX as gpxpy reads it, and GeoJSON as a strict JSON parser does."""

import datetime
import json
from itertools import pairwise

import geojson
import gpxpy
import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, plot, tour
from tests.routes.map_support import degrees, wkt_table

NODES = "id,lon,lat\na,10.0,50.0\nb,10.1,50.0\nc,10.1,50.1\nd,10.0,50.1\n"
A, B, BEND, OTHER_BEND = [10.0, 50.0], [10.1, 50.0], [10.02, 49.9], [10.08, 49.9]


def gpx_of(output, nodes=None, **options):
    file = output.with_name("walk.gpx")
    plot(output, file, nodes=nodes, **options)
    return gpxpy.parse(file.read_text(encoding="utf-8"))


def features_of(output, nodes=None):
    file = output.with_name("walk.geojson")
    plot(output, file, nodes=nodes)
    collection = json.loads(file.read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert geojson.loads(file.read_text(encoding="utf-8")).is_valid
    assert collection["type"] == "FeatureCollection"
    assert {feature["geometry"]["type"] for feature in collection["features"]} == {"LineString"}
    return collection["features"]


def lines_of(output, nodes=None):
    return [feature["geometry"]["coordinates"] for feature in features_of(output, nodes)]


def wkt(*points):
    return '"LINESTRING (' + ", ".join(f"{lon} {lat}" for lon, lat in points) + ')"'


def test_the_towns_track_is_closed_and_as_long_as_its_route(town):
    gpx = gpx_of(*town)
    points = gpx.tracks[0].segments[0].points
    assert points[0].distance_2d(points[-1]) == points[0].distance_2d(gpx.waypoints[0]) == 0
    assert gpx.length_2d() == pytest.approx(14_122, rel=0.005)
    assert "Old Bridge" in {point.name for point in points}


def test_the_towns_features_join_up_and_carry_the_results_columns(town):
    features = features_of(*town)
    lines = [feature["geometry"]["coordinates"] for feature in features]
    assert all(one[-1] == other[0] for one, other in pairwise([*lines, lines[0]]))
    rows = pq.read_table(town[0]).drop_columns("geometry").to_pylist()
    assert [feature["properties"] for feature in features] == rows


def test_piedmonts_track_follows_the_streets_of_its_graphml(datasets, tmp_path):
    options = {"mode": "postman", "weight": "length", "largest_component": True}
    report = tour(datasets / "piedmont.graphml", tmp_path / "route", **options)
    assert gpx_of(tmp_path / "route").length_2d() == pytest.approx(report["total_weight"], 0.005)
    assert len(features_of(tmp_path / "route")) == report["steps"]


@pytest.mark.parametrize("listed", ["a,b", "b,a"])
@pytest.mark.parametrize("output", ["result", "result.csv"])
def test_a_geometry_is_followed_in_the_direction_walked(toured, written, listed, output):
    edges = f"src,dst,geometry\n{listed},{wkt(A, BEND, OTHER_BEND, B)}\n"
    result = toured(edges, output, mode="postman", start="a")
    expected = [[A, BEND, OTHER_BEND, B], [B, OTHER_BEND, BEND, A]]
    assert lines_of(result, written("nodes.csv", NODES)) == expected


def test_a_one_way_loop_keeps_its_direction(toured, written):
    result = toured(f"src,dst,geometry\na,a,{wkt(A, BEND, B, A)}\n", directed=True)
    assert lines_of(result, written("nodes.csv", NODES)) == [[A, BEND, B, A]]


@pytest.mark.parametrize(
    "geometry", [wkt([5e5, 4e6], [5e5, 5e6], [6e5, 4e6]), wkt(A, ["1e999", 1], B), "POINT (1 2)"]
)
def test_an_unusable_geometry_is_drawn_straight_with_a_warning(toured, written, caplog, geometry):
    result = toured(f"src,dst,geometry\na,b,{geometry}\n", mode="path", start="a")
    assert lines_of(result, written("nodes.csv", NODES)) == [[A, B]]
    assert "1 step drawn straight" in caplog.text


def test_each_trail_is_a_track_of_its_own(toured, written):
    gpx = gpx_of(toured("src,dst\na,b\nc,d\n", mode="trails"), written("nodes.csv", NODES))
    assert [track.get_points_no() for track in gpx.tracks] == [2, 2]


def winding_street(seed, bends):
    """A staircase with a right angle at each of 30 junctions, and wiggles between them."""
    corners = np.cumsum([(2, 0), (0, 2)] * 16, axis=0)
    lines = np.linspace(corners[:-1], corners[1:], bends + 2, axis=1)
    lines[:, 1:-1] += np.random.default_rng(seed).normal(0, 0.02, (31, bends, 2))
    return [degrees(*line) for line in lines.tolist()]


@pytest.mark.parametrize(("most", "tracks"), [(500, 1), (60, 1), (32, 1), (31, 2), (9, 4), (2, 31)])
def test_a_simplified_track_keeps_every_turn_and_is_split_only_for_them(toured, most, tracks):
    lines = winding_street(most, bends=4)
    gpx = gpx_of(toured(wkt_table(*lines), mode="path", start=0), max_points=most)
    parts = [[(p.longitude, p.latitude) for p in track.segments[0].points] for track in gpx.tracks]
    assert len(parts) == tracks
    assert max(map(len, parts)) == min(most, 31 * 5 + 1)
    assert all(one[-1] == other[0] for one, other in pairwise(parts))
    junctions = [tuple(line[0]) for line in lines] + [tuple(lines[-1][-1])]
    kept = dict.fromkeys(point for part in parts for point in part)
    assert [point for point in kept if point in junctions] == junctions


def test_simplifying_keeps_the_bends_that_matter_and_warns_of_those_that_it_cuts(toured, caplog):
    line = degrees((0, 0), (1, 0.01), (2, 0), (3, 2), (4, 0), (5, 0.01), (6, 0))
    result = toured(wkt_table(line), mode="path", start=0)
    points = gpx_of(result, max_points=5).tracks[0].segments[0].points
    assert [[point.longitude, point.latitude] for point in points] == [line[0], *line[2:5], line[6]]
    assert "cuts bends" not in caplog.text
    gpx_of(result, max_points=2)
    assert "cuts bends by up to about 223 m" in caplog.text


@pytest.mark.parametrize(
    ("file", "most", "cause"),
    [("a.gpx", 1, "at least 2"), ("a.gpx", 2.5, "2.5"), ("a.png", 9, "only to a .gpx")],
)
def test_a_limit_on_points_that_makes_no_sense_is_refused(tmp_path, file, most, cause):
    with pytest.raises(InputError, match=cause):
        plot(tmp_path / "result", tmp_path / file, max_points=most)


def test_names_stay_text_and_every_value_is_valid_json(tmp_path, written):
    name = '</name> & "Straße" ]]> \\ \x07'
    columns = {"src": ["a"], "dst": ["b"], "name": [name], "slope": [float("nan")]}
    columns |= {"paved": [datetime.date(2020, 1, 2)], "lanes": [[1, 2]]}
    pq.write_table(pa.table(columns), tmp_path / "edges.parquet")
    tour(tmp_path / "edges.parquet", tmp_path / "result", mode="path")
    nodes = written("nodes.csv", NODES)

    point = gpx_of(tmp_path / "result", nodes).tracks[0].segments[0].points[0]
    assert point.name == name.replace("\x07", "\N{REPLACEMENT CHARACTER}")
    found = features_of(tmp_path / "result", nodes)[0]["properties"]
    assert (found["name"], found["slope"], found["paved"]) == (name, None, "2020-01-02")


def test_coordinates_come_from_a_graphml_input(tmp_path):
    graph = nx.DiGraph([(7, 8)])
    graph.add_nodes_from([(7, {"x": A[0], "y": A[1]}), (8, {"x": B[0], "y": B[1]})])
    nx.write_graphml(graph, tmp_path / "streets.xml")
    tour(tmp_path / "streets.xml", tmp_path / "result", mode="path")
    assert lines_of(tmp_path / "result") == [[A, B]]


@pytest.mark.parametrize(
    "nodes",
    [
        "Latitude;Longitude;ID\n50,0;10,0;a\n50,0;10,1;b\n",
        "osmid,y,x\na,50.0,10.0\nb,50.0,10.1\nunused,,\n",
        "junction\tx\ty\tlon\tlat\na\t500000\t1\t10\t50\nb\t600000\t1\t10.1\t50\n",
    ],
)
def test_node_lists_are_read_as_people_have_them(toured, written, nodes):
    result = toured("src,dst\na,b\n", mode="path", start="a")
    assert lines_of(result, written("nodes.csv", nodes)) == [[A, B]]


def test_a_node_list_may_be_parquet(toured, tmp_path):
    nodes = pa.table({"id": [2, 1], "lon": [B[0], A[0]], "lat": [B[1], A[1]]})
    pq.write_table(nodes, tmp_path / "nodes.parquet")
    result = toured("src,dst\n1,2\n", mode="path", start=1)
    assert lines_of(result, tmp_path / "nodes.parquet") == [[A, B]]


@pytest.mark.parametrize("rows", [None, "a,1486,732\nb,716,1357", "a,-0.5,0.1\nb,0.7,0.9"])
def test_a_track_is_refused_without_longitude_and_latitude(toured, written, tmp_path, rows):
    nodes = rows and written("nodes.csv", f"id,x,y\n{rows}\n")
    with pytest.raises(InputError, match="need longitude and latitude"):
        plot(toured("src,dst\na,b\n", mode="path"), tmp_path / "walk.gpx", nodes=nodes)
    assert not (tmp_path / "walk.gpx").exists()
