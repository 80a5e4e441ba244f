"""A map's route needs no node list."""

import json
from itertools import pairwise
from xml.etree import ElementTree

import geojson
import gpxpy
import pytest
import shapely

from eulerstr_spark import InputError, plot, tour
from tests.routes.map_support import degrees, osm, osm_nodes, osm_way, wkt, wkt_table, write_layer

NODES = {1: (0, 0), 2: (1, 1), 3: (2, 0), 4: (3, 1), 5: (3, -1)}
NAME = "Rue <d'Été> & $x$"
TOWN = osm(
    osm_nodes(NODES), osm_way(7, [1, 2, 3], f"highway=path,name={NAME}"), osm_way(8, [3, 4, 5, 3])
)
CREDIT = "© OpenStreetMap contributors"


def plotted(result, suffix):
    file = result.with_name(f"walk.{suffix}")
    plot(result, file)
    return file.read_text(encoding="utf-8")


def track_of(result):
    points = gpxpy.parse(plotted(result, "gpx")).tracks[0].segments[0].points
    return [[point.longitude, point.latitude] for point in points]


@pytest.mark.parametrize("output", ["route", "route.csv"])
def test_a_track_follows_each_street_in_the_direction_walked(toured, output):
    result = toured(TOWN, output, mode="postman", start=1)
    features = geojson.loads(plotted(result, "geojson"))["features"]
    loop = (5, 4) if features[1]["properties"]["reversed"] else (4, 5)
    expected = degrees(*(NODES[node] for node in (1, 2, 3, *loop, 3, 2, 1)))
    assert track_of(result) == expected
    lines = [feature["geometry"]["coordinates"] for feature in features]
    assert lines == [expected[:3], expected[2:6], expected[5:]]


def test_every_output_names_the_street_and_credits_openstreetmap(toured):
    result = toured(TOWN, mode="postman", start=1)
    gpx, features = gpxpy.parse(plotted(result, "gpx")), json.loads(plotted(result, "geojson"))
    assert (gpx.description, gpx.tracks[0].segments[0].points[0].name) == (CREDIT, NAME)
    assert features["attribution"].startswith(CREDIT)
    assert features["features"][0]["properties"]["name"] == NAME
    texts = list(ElementTree.fromstring(plotted(result, "svg")).itertext())
    assert (texts.count(NAME), texts.count(CREDIT)) == (1, 1)


@pytest.mark.parametrize("suffix", ["gpx", "geojson", "svg"])
def test_other_maps_do_not_credit_openstreetmap(toured, suffix):
    text = plotted(toured(wkt_table(degrees((0, 0), (1, 1))), mode="path"), suffix)
    assert "s0" in text
    assert "OpenStreetMap" not in text


def test_a_projected_map_gives_a_track_in_degrees_after_its_file_is_gone(tmp_path):
    line = wkt([(500_000, 0), (500_000, 1000)])
    path = write_layer(tmp_path / "roads.gpkg", [line], crs="EPSG:32632")
    tour(path, tmp_path / "route", mode="path", start=0)
    path.unlink()
    start, end = track_of(tmp_path / "route")
    assert [*start, *end] == pytest.approx([9, 0, 9, 0.009047], abs=1e-6)


def test_a_plane_is_drawn_but_gives_no_track(toured):
    result = toured("x1,y1,x2,y2\n0,0,4,0\n4,0,4,3\n4,3,0,0\n")
    assert "3 steps" in plotted(result, "svg")
    with pytest.raises(InputError, match=r"read as a plane.*crs="):
        plotted(result, "gpx")


def test_an_edge_list_with_a_line_for_every_edge_needs_no_node_list(toured):
    a, b, c = degrees((0, 0), (1, 0), (1, 1))
    edges = f'u,v,geometry\na,b,"{wkt([b, a])}"\nb,c,"{wkt([b, c])}"\n'
    assert track_of(toured(edges, mode="postman", start="a")) == [a, b, c, b, a]


@pytest.mark.parametrize("name", ["west-oakland.osm.bz2", "finnish-town.osm.pbf"])
def test_a_public_extracts_track_is_closed_and_as_long_as_its_route(datasets, tmp_path, name):
    report = tour(datasets / name, tmp_path / "route", mode="postman", largest_component=True)
    gpx = gpxpy.parse(plotted(tmp_path / "route", "gpx"))
    assert gpx.length_2d() == pytest.approx(report["total_weight"], rel=0.005)
    lines = [
        part.coords for part in shapely.from_geojson(plotted(tmp_path / "route", "geojson")).geoms
    ]
    assert all(one[-1] == other[0] for one, other in pairwise([*lines, lines[0]]))
