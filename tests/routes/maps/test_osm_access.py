"""Barriers, closed streets with their pavements, and tunnels."""

import csv
import json

import pytest

import eulerstr_spark
from eulerstr_spark import VerificationError, tour, verify
from eulerstr_spark.routes.maps.osm_barriers import is_barrier
from tests.routes.map_support import collection, degrees, feature, osm, osm_nodes, osm_way
from tests.support import read_rows

BLOCK = {1: (0, 0), 2: (2, 0), 3: (2, 1), 4: (0, 1)}
BLOCK_METRES = 509.2


def block(path, barrier="barrier=bollard", *more):
    """Write a ring of two ways, with a node 5 of these tags in the middle of one."""
    tags = "".join('<tag k="{}" v="{}"/>'.format(*tag.split("=")) for tag in barrier.split(","))
    node = osm_nodes({5: (1, 0)}).replace("/>", f">{tags}</node>")
    ways = osm_way(1, [1, 5, 2]), osm_way(2, [2, 3, 4, 1])
    (path / "map.osm").write_text(osm(osm_nodes(BLOCK), node, *ways, *more))
    return path / "map.osm"


@pytest.mark.parametrize(
    ("tags", "stops"),
    [
        ("barrier=bollard", "drive"),
        ("barrier=block", "drive"),
        ("barrier=chain", "drive"),
        ("barrier=bollard,motor_vehicle=destination", ""),
        ("barrier=gate", ""),
        ("barrier=gate,locked=yes", "walk bike drive"),
        ("barrier=gate,locked=yes,foot=yes", "bike drive"),
        ("barrier=gate,access=private", "walk bike drive"),
        ("barrier=lift_gate,vehicle=no,bicycle=yes", "drive"),
        ("barrier=cycle_barrier,bicycle=dismount", "drive"),
        ("barrier=fence", "walk bike drive"),
        ("barrier=kerb,kerb=lowered", ""),
        ("entrance=yes,access=no", "walk bike drive"),
        ("highway=crossing,barrier=kerb,bicycle=no", ""),
    ],
)
def test_tags_decide_whom_a_node_stops(tags, stops):
    tags = dict(tag.split("=") for tag in tags.split(","))
    assert [name for name in ("walk", "bike", "drive") if is_barrier(tags, name)] == stops.split()


@pytest.mark.parametrize(
    ("barrier", "options", "laps"),
    [
        ("barrier=bollard", {"network": "drive"}, 2),
        ("barrier=bollard", {"network": "drive", "snap": 5}, 2),
        ("barrier=bollard", {"network": "drive", "ignore_barriers": True}, 1),
        ("barrier=bollard", {}, 1),
        ("barrier=gate,locked=yes", {}, 2),
        ("barrier=wall", {"network": "all"}, 1),
    ],
)
def test_a_route_turns_on_each_side_of_a_barrier(route, tmp_path, barrier, options, laps):
    report = route(block(tmp_path, barrier), **options)
    assert report["total_weight"] == pytest.approx(laps * BLOCK_METRES, rel=1e-3)
    assert report["optimal"]
    assert any("Stopped at 1 barrier" in note for note in report["notes"]) == (laps == 2)


def test_what_lies_behind_a_barrier_at_a_junction_is_left_out(route, tmp_path):
    lane = osm_nodes({-1: (1, -1)}), osm_way(3, [5, -1], "highway=service,name=Yard")
    report = route(block(tmp_path, "barrier=block", *lane), network="drive", largest_component=True)
    assert report["left_out_names"] == ["Yard"]


def test_overpass_json_has_barriers_too(read):
    places = zip((1, 2, 3), degrees((0, 0), (1, 0), (2, 0)), strict=True)
    nodes = [{"type": "node", "id": id, "lon": x, "lat": y} for id, (x, y) in places]
    nodes[1]["tags"] = {"barrier": "bollard"}
    way = {"type": "way", "id": 1, "nodes": [1, 2, 3], "tags": {"highway": "residential"}}
    assert read(json.dumps({"elements": [*nodes, way]}), network="drive").edges == [(1, 2), (-1, 3)]


def test_a_format_without_barriers_says_so(read):
    line = feature(degrees((0, 0), (1, 0)), highway="residential")
    assert "Barriers are passed" in read(collection(line), network="drive").notes


def test_an_older_route_through_a_barrier_verifies_and_is_computed_again(tmp_path, caplog):
    source, old = block(tmp_path), tmp_path / "old"
    options = {"mode": "postman", "network": "drive"}
    fingerprint = tour(source, tmp_path / "new", **options)["fingerprint"]
    report = tour(source, old, ignore_barriers=True, **options)
    del report["read_options"]["ignore_barriers"]
    report |= {"fingerprint": fingerprint, "reader_version": 2}
    (old / "_report.json").write_text(json.dumps(report))
    verify(source, old)
    assert "read no barriers" in caplog.text
    with pytest.raises(VerificationError, match="barriers and more tags are read"):
        verify(source, old, ignore_barriers=False)
    tour(source, old, **options)
    assert "computing it again" in caplog.text
    assert read_rows(old) == read_rows(tmp_path / "new")


def test_a_walker_obeys_oneway_foot_and_other_modes_still_take_the_map(route, tmp_path):
    ways = osm_way(1, [1, 2], "highway=path,oneway:foot=-1"), osm_way(2, [2, 3, 4, 1])
    (source := tmp_path / "map.osm").write_text(osm(osm_nodes(BLOCK), *ways))
    route(source, start=1)
    assert [row["osmid"] for row in read_rows(tmp_path / "route")] == [2, 1]
    assert tour(source, tmp_path / "circuit")["steps"] == 2


# Broad Street has a pavement 11 m to its north, and Back Lane has one 11 m to its east.
SIDES = {1: (0, 0), 2: (5, 0), 3: (0, 0.1), 4: (5, 0.1), 5: (0, -1), 6: (0.15, -1), 7: (0.15, -0.2)}
PAVEMENT = {"highway": "footway", "footway": "sidewalk"}


def sidepath_map(folder, format, **broad_street):
    ways = [
        ([1, 2], {"highway": "residential", "name": "Broad Street"} | broad_street),
        ([3, 4], PAVEMENT),
        ([3, 1, 5], {"highway": "residential", "name": "Back Lane"}),
        ([5, 6, 7], PAVEMENT),
    ]
    if format == "osm":
        spelled = [(nodes, ",".join(map("=".join, tags.items()))) for nodes, tags in ways]
        text = osm(osm_nodes(SIDES), *(osm_way(id, *way) for id, way in enumerate(spelled, 1)))
    else:
        lines = [feature(degrees(*map(SIDES.get, nodes)), **tags) for nodes, tags in ways]
        text = collection(*lines)
    (folder / f"map.{format}").write_text(text)
    return folder / f"map.{format}"


@pytest.mark.parametrize("format", ["osm", "geojson"])
@pytest.mark.parametrize("foot", ["use_sidepath", "no"])
def test_a_pavement_stands_for_a_closed_street(route, tmp_path, format, foot):
    route(sidepath_map(tmp_path, format, foot=foot), network="walk", cover="streets")
    served = [row for row in read_rows(tmp_path / "route") if not row["repeat"]]
    found = {(row["name"], row["highway"]) for row in served}
    assert found == {("Broad Street", "footway"), ("Back Lane", "residential")}


def test_the_cues_name_that_street(tmp_path):
    eulerstr_spark.route(sidepath_map(tmp_path, "osm", foot="no"), tmp_path / "cues.csv")
    with (tmp_path / "cues.csv").open(encoding="utf-8-sig") as sheet:
        assert {cue["street"] for cue in csv.DictReader(sheet)} == {"Broad Street", "Back Lane", ""}


@pytest.mark.parametrize("tags", [{}, {"foot": "no", "tunnel": "yes"}, {"access": "private"}])
def test_no_pavement_stands_for_an_open_street_a_tunnel_or_a_private_road(route, tmp_path, tags):
    route(sidepath_map(tmp_path, "osm", **tags), cover="streets")
    assert {row["highway"] for row in read_rows(tmp_path / "route")} == {"residential"}


def test_a_closed_street_without_a_pavement_is_named(read):
    closed = osm_way(2, [2, 3], "highway=primary,foot=no,name=Bypass")
    found = read(osm(osm_nodes(BLOCK), osm_way(1, [1, 2]), closed))
    assert "no pavement beside 1 closed street: 'Bypass'" in found.notes


@pytest.mark.parametrize(
    ("tag", "edges"), [("tunnel=yes", 1), ("indoor=yes", 1), ("tunnel=building_passage", 2)]
)
def test_tunnels_and_indoor_ways_are_no_streets(route, tmp_path, tag, edges):
    ways = osm_way(1, [1, 2]), osm_way(2, [2, 3], f"highway=footway,{tag}")
    (source := tmp_path / "map.osm").write_text(osm(osm_nodes(BLOCK), *ways))
    assert route(source, cover="streets")["edges"] == edges
    assert route(source)["edges"] == 2
