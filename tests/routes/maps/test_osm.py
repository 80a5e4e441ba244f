import bz2
import gzip

import osmium
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, check, tour, verify
from eulerstr_spark.routes.maps import osm as osm_reader
from eulerstr_spark.routes.maps.osm_network import AGAINST, ALONG, BOTH, NEITHER, directions
from eulerstr_spark.routes.maps.source import map_facts
from tests.routes.map_support import osm, osm_nodes, osm_way

NODES = osm_nodes({1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (1, 1), 6: (1, -1), 7: (1, 0)})
WAYS = osm_way(10, [1, 2, 3, 4], "highway=residential,name=Äleweg") + osm_way(11, [5, 2, 6])
CROSSROADS = [(1, 2), (2, 4), (5, 2), (2, 6)]


def test_a_way_is_split_at_junctions_and_keeps_its_ids_tags_and_shape(read):
    found = read(osm(NODES, WAYS, osm_way(12, [3, 5], "waterway=river")))
    assert found.edges == CROSSROADS
    assert found.column("name") == ["Äleweg", "Äleweg", None, None]
    assert found.column("osmid") == [10, 10, 11, 11]
    assert found.column("geometry")[1] == "LINESTRING (8.001 50, 8.002 50, 8.003 50)"
    assert found.column("length") == pytest.approx([71.7, 143.4, 111.2, 111.2], abs=0.05)
    assert found.table.column_names[found.source.weight_column] == "length"


def test_a_bridge_does_not_meet_the_way_below_even_at_a_node_in_the_same_place(read):
    assert read(osm(NODES, osm_way(10, [1, 2, 3]), osm_way(11, [5, 7, 6]))).edges == [
        (1, 3),
        (5, 6),
    ]


def test_a_way_that_meets_itself_is_split_there(read):
    assert read(osm(NODES, osm_way(10, [1, 2, 2, 3, 5, 2]))).edges == [(1, 2), (2, 2)]


@pytest.mark.parametrize("ways_at_once", [1, 100])
def test_a_clipped_way_loses_only_its_missing_segments(read, monkeypatch, ways_at_once):
    monkeypatch.setattr(osm_reader, "WAYS_AT_ONCE", ways_at_once)
    ways = (
        osm_way(9, [97, 5]),
        osm_way(10, [98, 1, 2, 99, 3, 4]),
        osm_way(11, []),
        osm_way(12, [2, 6]),
    )
    found = read(osm(NODES, *ways))
    assert found.edges == [(1, 2), (3, 4), (2, 6)]
    assert found.column("osmid") == [10, 10, 12]
    assert "left out 4 segments" in found.notes


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(osm(NODES, WAYS).encode()),
        gzip.compress(osm(NODES, WAYS).encode()),
        osm(NODES, WAYS).replace("UTF-8", "UTF-16").encode("utf-16"),
        osm(NODES, WAYS).replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        osm(WAYS, *reversed(NODES.splitlines())),
        osm(NODES, WAYS, osm_way(12, [4, 5]).replace("<way", "<way action='delete'")),
    ],
    ids=["bz2", "gzip", "utf-16", "latin-1", "as Overpass orders it", "with a deleted way"],
)
def test_xml_is_read_as_it_is_saved(read, content):
    found = read(content)
    assert (found.edges, found.column("name")[0]) == (CROSSROADS, "Äleweg")


def test_pbf_gives_the_same_rows_as_xml(read_path, tmp_path):
    (tmp_path / "town.osm").write_text(osm(NODES, WAYS), encoding="utf-8")
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        osmium.apply(tmp_path / "town.osm", writer)
    assert read_path(tmp_path / "town.osm.pbf").table == read_path(tmp_path / "town.osm").table

    (tmp_path / "cut").write_bytes((tmp_path / "town.osm.pbf").read_bytes()[:-20])
    with pytest.raises(InputError, match="is it truncated"):
        read_path(tmp_path / "cut")


def test_new_nodes_may_have_negative_ids(read):
    nodes = osm_nodes({-1: (0, 0), 1: (1, 0), -2: (2, 0)})
    found = read(osm(nodes, osm_way(-5, [-1, 1, -2])))
    assert (found.edges, round(found.column("length")[0])) == ([(-1, -2)], 143)


def test_ways_may_carry_their_nodes_positions(read):
    way = osm_way(10, [1, 2]).replace('ref="1"', 'ref="1" lat="50" lon="8"')
    found = read(osm(way.replace('ref="2"', 'ref="2" lat="50" lon="8.001"')))
    assert found.column("geometry") == ["LINESTRING (8 50, 8.001 50)"]


@pytest.mark.parametrize(
    ("tags", "walk", "bike", "drive"),
    [
        ("highway=residential", BOTH, BOTH, BOTH),
        ("highway=residential,oneway=yes", BOTH, ALONG, ALONG),
        ("highway=residential,oneway=-1", BOTH, AGAINST, AGAINST),
        ("highway=residential,oneway=yes,oneway:bicycle=no", BOTH, BOTH, ALONG),
        ("highway=residential,oneway:bicycle=-1", BOTH, AGAINST, BOTH),
        ("highway=residential,oneway=yes,cycleway=opposite_lane", BOTH, BOTH, ALONG),
        ("highway=residential,oneway=yes,cycleway:left:oneway=-1", BOTH, BOTH, ALONG),
        ("highway=residential,oneway=yes,cycleway:right:oneway=yes", BOTH, ALONG, ALONG),
        (
            "highway=road,oneway=1,cycleway:left=separate,cycleway:left:oneway=no",
            BOTH,
            ALONG,
            ALONG,
        ),
        ("highway=residential,oneway:foot=yes", ALONG, BOTH, BOTH),
        ("highway=service,service=emergency_access", BOTH, BOTH, NEITHER),
        ("highway=residential,impassable=yes", NEITHER, NEITHER, NEITHER),
        ("highway=residential,access=restricted", NEITHER, NEITHER, NEITHER),
        ("highway=steps,motor_vehicle=destination", BOTH, NEITHER, NEITHER),
        ("highway=pedestrian,motor_vehicle=destination", BOTH, NEITHER, BOTH),
        ("highway=residential,motor_vehicle:backward=no", BOTH, BOTH, ALONG),
        ("highway=primary,oneway=reversible", BOTH, NEITHER, NEITHER),
        ("highway=primary,junction=roundabout", BOTH, ALONG, ALONG),
        ("highway=primary,junction=roundabout,oneway=no", BOTH, BOTH, BOTH),
        ("highway=primary,bicycle=use_sidepath,foot=no", NEITHER, NEITHER, BOTH),
        ("highway=motorway", NEITHER, NEITHER, ALONG),
        ("highway=trunk,motorroad=yes", NEITHER, NEITHER, BOTH),
        ("highway=service,access=private", NEITHER, NEITHER, NEITHER),
        ("highway=service,access=no,foot=yes", BOTH, NEITHER, NEITHER),
        ("highway=service,vehicle=no,bicycle=designated", BOTH, BOTH, NEITHER),
        ("highway=service,motor_vehicle=no,motorcar=delivery;destination", BOTH, BOTH, BOTH),
        ("highway=footway,access=yes", BOTH, NEITHER, NEITHER),
        ("highway=footway,bicycle=yes", BOTH, BOTH, NEITHER),
        ("highway=steps", BOTH, NEITHER, NEITHER),
        ("highway=cycleway", NEITHER, BOTH, NEITHER),
        ("highway=track", BOTH, BOTH, NEITHER),
        ("highway=construction,foot=yes", NEITHER, NEITHER, NEITHER),
        ("highway=pedestrian,area=yes", NEITHER, NEITHER, NEITHER),
    ],
)
def test_tags_decide_who_goes_which_way(tags, walk, bike, drive):
    tags = dict(tag.split("=") for tag in tags.split(","))
    assert [directions(tags, name) for name in ("walk", "bike", "drive")] == [walk, bike, drive]
    assert directions(tags, "all") == (NEITHER if "area" in tags else BOTH)


ONE_WAY = osm(NODES, osm_way(10, [1, 2, 5], "highway=primary,oneway=-1"), osm_way(11, [5, 1]))


def test_a_one_way_street_is_listed_as_it_is_driven(read):
    found = read(ONE_WAY, network="drive")
    assert found.edges[0] == (5, 1)
    assert found.column("geometry")[0] == "LINESTRING (8.001 50.001, 8.001 50, 8 50)"
    assert found.column(map_facts(found.source).oneway_column) == [True, False]
    assert map_facts(read(ONE_WAY).source).oneway_column is None


def test_a_directed_map_has_both_sides_of_a_two_way_street(read):
    found = read(ONE_WAY, network="drive", directed=True)
    assert found.edges == [(5, 1), (5, 1), (1, 5)]
    assert found.column("geometry")[2] == "LINESTRING (8 50, 8.001 50.001)"


def test_snap_joins_ways_at_one_of_their_nodes(read):
    found = read(osm(NODES, osm_way(10, [1, 2]), osm_way(11, [7, 5])), snap=1)
    assert found.edges == [(1, 2), (2, 5)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (osm(NODES, WAYS)[:-30], "is it truncated"),
        (osm(NODES.replace('"50.0"', '"north"'), WAYS), "north"),
        (osm(NODES, osm_way(10, [1, 2], "highway=motorway")), "walk takes 0 of the 1 way"),
        (osm(WAYS), "lack their nodes"),
        (osm(NODES, WAYS, WAYS), "way 10: it is listed twice"),
        (osm(NODES, WAYS, "<remark> runtime error: Query timed out</remark>"), "incomplete"),
    ],
    ids=range(6),
)
def test_a_bad_extract_is_refused_with_the_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("name", "streets", "largest", "route"),
    [("west-oakland.osm.bz2", 8781, 8676, 15099), ("finnish-town.osm.pbf", 66120, 66023, 92509)],
)
def test_public_extracts_have_their_known_lengths(
    datasets, tmp_path, name, streets, largest, route
):
    options = {"network": "all", "mode": "postman", "largest_component": True}
    report = tour(datasets / name, tmp_path / "route", **options)
    covered = report["total_weight"] - report["repeated_weight"]
    found = covered + report["left_out_weight"], covered, report["total_weight"]
    assert found == pytest.approx((streets, largest, route), rel=0.005)
    assert check(datasets / name, network="all").components == 3
    assert verify(datasets / name, tmp_path / "route")["steps"] == report["steps"]


def test_a_drive_obeys_one_way_streets_from_the_nearest_junction(tmp_path):
    ring = osm_way(10, [1, 2, 5], "highway=primary,oneway=-1") + osm_way(11, [1, 5])
    (tmp_path / "town.osm").write_text(osm(NODES, ring, osm_way(12, [2, 3])))
    options = {"mode": "postman", "network": "drive", "start_near": (8.001, 50.0012)}
    tour(tmp_path / "town.osm", tmp_path / "route", **options)
    assert pq.read_table(tmp_path / "route")["src"].to_pylist() == [5, 2, 3, 2, 1]
    assert verify(tmp_path / "town.osm", tmp_path / "route")["steps"] == 5
