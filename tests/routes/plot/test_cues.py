import csv
import math

import pytest

from eulerstr_spark import InputError, plot, tour
from tests.routes.map_support import osm, osm_nodes, osm_way

SQUEEZE = 111.2 / 71.7  # A step of the grid is shorter to the east than to the north.


def sheet_of(result, **options):
    plot(result, result.with_name("cues.csv"), **options)
    with result.with_name("cues.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def cues_of(result, **options):
    return [(row["turn"], row["street"]) for row in sheet_of(result, **options)]


def street(number, nodes, name):
    return osm_way(number, nodes, f"highway=residential,name={name}")


def towards(degrees_left, length=1):
    angle = math.radians(degrees_left)
    return -length * SQUEEZE * math.sin(angle), length * math.cos(angle)


@pytest.mark.parametrize(
    ("angle", "turn"),
    [
        *[(0, "straight"), (15, "straight"), (40, "slight left"), (90, "left")],
        *[(150, "sharp left"), (-40, "slight right"), (-90, "right"), (-175, "sharp right")],
    ],
)
def test_a_turn_is_named_by_its_angle_on_the_ground(toured, angle, turn):
    nodes = osm_nodes({1: (0, -1), 2: (0, 0), 3: towards(angle)})
    result = toured(
        osm(nodes, street(1, [1, 2], "A"), street(2, [2, 3], "B")), mode="path", start=1
    )
    assert cues_of(result) == [("start", "A"), (turn, "B"), ("finish", "")]


def test_steps_along_one_street_are_joined_unless_it_turns(toured):
    nodes = osm_nodes({1: (0, 0), 2: (0, 1), 3: (0, 2), 4: (1, 2)})
    ways = [street(at, [at, at + 1], "A") for at in (1, 2, 3)]
    rows = sheet_of(toured(osm(nodes, *ways), mode="postman", start=1))
    assert [list(row.values())[:6] for row in rows] == [
        ["1", "0", "start", "A", "222", "3"],
        ["1", "0.22", "right", "A", "72", "4"],
        ["1", "0.29", "U-turn", "A", "72", "3"],
        ["1", "0.37", "left", "A", "222", "1"],
        ["1", "0.59", "finish", "", "0", "1"],
    ]
    assert rows[0]["map_data"] == "© OpenStreetMap contributors"


@pytest.mark.parametrize(("side", "turn"), [(1, "keep left"), (-1, "keep right")])
def test_a_fork_gets_a_cue_though_the_street_keeps_its_name(toured, side, turn):
    nodes = osm_nodes({1: (0, -1), 2: (0, 0), 3: towards(10 * side), 4: towards(-10 * side)})
    ways = street(1, [1, 2], "A"), osm_way(2, [2, 3, 4, 2], "highway=residential,name=A,oneway=yes")
    result = toured(osm(nodes, *ways), mode="postman", start=1, network="drive")
    assert cues_of(result)[:2] == [("start", "A"), (turn, "A")]


def test_a_kink_at_a_junction_is_no_turn(toured):
    nodes = osm_nodes({1: (0, -1), 2: (0, 0), 3: (0.02, 0), 4: (0.02, 1)})
    ways = street(1, [1, 2], "A"), osm_way(2, [2, 3, 4], "highway=footway")
    assert cues_of(toured(osm(nodes, *ways), mode="path", start=1))[1] == ("straight", "(footpath)")


def test_a_turn_across_the_antimeridian_is_measured_the_short_way(toured):
    lines = "LINESTRING (179.999 0, -179.999 0)\nLINESTRING (-179.999 0, -179.999 0.001)\n"
    rows = sheet_of(toured(lines, mode="path", start=0, crs="EPSG:4326"))
    assert [(row["turn"], row["distance_m"]) for row in rows[:2]] == [
        ("start", "223"),
        ("left", "110"),
    ]


def test_the_names_of_merged_ways_are_written_out(toured):
    edges = "src,dst,name\na,b,\"['Elm Way', 'Oak Way']\"\nb,c,[old] Road\n"
    streets = [street for _, street in cues_of(toured(edges, mode="path", start="a"))]
    assert streets == ["Elm Way / Oak Way", "[old] Road", ""]


def test_the_distances_add_up_to_the_route_in_either_unit(town):
    result, nodes = town
    metres = sum(int(row["distance_m"]) for row in sheet_of(result, nodes=nodes))
    assert metres == pytest.approx(14_122, rel=0.005)
    rows = sheet_of(result, nodes=nodes, units="mi")
    assert sum(int(row["distance_ft"]) for row in rows) == pytest.approx(metres / 0.3048, abs=3)
    assert float(rows[-1]["at_mi"]) == round(metres / 1609.344, 2)


def test_a_public_extracts_cues_are_as_long_as_its_route(datasets, tmp_path):
    options = {"mode": "postman", "largest_component": True}
    report = tour(datasets / "west-oakland.osm.bz2", tmp_path / "route", **options)
    metres = sum(int(row["distance_m"]) for row in sheet_of(tmp_path / "route"))
    assert metres == round(report["total_weight"])


def test_without_coordinates_each_trail_has_its_vertices_and_weights(toured, caplog):
    edges = "src,dst,miles\na,b,1.5\nb,c,0.25\nx,y,2\n"
    rows = sheet_of(toured(edges, "result.csv", mode="trails", weight="miles", directed=True))
    assert list(rows[0]) == ["trail", "at", "turn", "street", "distance", "to_vertex"]
    assert [",".join(row.values()) for row in rows] == [
        *["0,0,start,,1.5,b", "0,1.5,continue,,0.25,c", "0,1.75,finish,,0,c"],
        *["1,0,start,,2,y", "1,2,finish,,0,y"],
    ]
    assert "no left or right" in caplog.text


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_a_street_name_is_no_formula(toured, name):
    town = osm(osm_nodes({1: (0, 0), 2: (0, 1)}), street(1, [1, 2], name))
    assert cues_of(toured(town, mode="path"))[0] == ("start", f"'{name}")


@pytest.mark.parametrize("victim", ["edges.csv", "nodes.csv", "result.csv", "other.csv"])
def test_a_cue_sheet_replaces_no_other_table(tmp_path, written, victim):
    tour(written("edges.csv", "src,dst\na,b\n"), tmp_path / "result.csv", mode="path")
    nodes = written("nodes.csv", "id,x,y\na,0,0\nb,1,1\n")
    written("other.csv", "src,dst\nc,d\n")
    before = (tmp_path / victim).read_bytes()
    with pytest.raises(InputError, match="replaced"):
        plot(tmp_path / "result.csv", tmp_path / victim, nodes=nodes)
    assert (tmp_path / victim).read_bytes() == before
