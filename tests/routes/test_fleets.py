"""``--demand``, ``--capacity`` and ``--vehicles``."""

import csv
import json
import math
from random import Random

import pyarrow.parquet as pq
import pytest

from benchmarks.towns import mixed_town
from eulerstr_spark import InputError, NotEulerianError, VerificationError, plot, verify
from eulerstr_spark.routes.solvers import time_limit
from eulerstr_spark.routes.walks import outings
from tests.routes.brute_force import DIRECTIONS, best_plan, random_streets, write_streets
from tests.routes.map_support import collection, degrees, feature
from tests.support import read_rows, trails_of

LANE = "h,a,1,2 a,b,1,2 b,c,5,"  # The last edge has no demand.
LOADS = {"start": "h", "demand": "bins", "capacity": 3}


def compare_with_brute_force(route, folder, random, rules):
    costs = (1.0, 1.0, 2.0, 3.5, 7.0)
    streets = random_streets(random, random.randint(2, 4), random.randint(3, 5), costs)
    loads = {"demand": "cost", "capacity": random.choice([7, 9])}
    fleet = {"vehicles": random.randint(1, 3)}
    options = rules | {"start": streets[0].src} | random.choice([loads, fleet, loads | fleet])
    source, best = write_streets(folder / "streets.parquet", streets), best_plan(streets, options)
    if best == math.inf:
        with pytest.raises(NotEulerianError):
            route(source, weight="cost", **options)
    else:
        report = route(source, weight="cost", **options)
        assert (max if "vehicles" in options else sum)(report["outing_lengths"]) == best
        assert report.get("longest_lower_bound", report["lower_bound"]) <= best


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_small_fleets_are_the_best_or_there_are_none(route, tmp_path, directions):
    random = Random(directions)
    for _ in range(3):
        compare_with_brute_force(route, tmp_path, random, DIRECTIONS[directions])


def test_each_trip_serves_its_share_even_where_another_has_passed(route, tmp_path):
    report = route(LANE, "bins", **LOADS)
    assert (report["total_weight"], report["outing_loads"], report["edges"]) == (6, [2, 2], 2)
    trips = trails_of(read_rows(tmp_path / "route"))
    assert [sum(not row["repeat"] for row in trip) for trip in trips] == [1, 1]


def test_the_cues_and_the_picture_tell_serving_from_passing(route, tmp_path):
    route(LANE, "bins", **LOADS)
    for name in ("cues.csv", "trips.svg", "trips.html"):
        plot(tmp_path / "route", tmp_path / name)
    with (tmp_path / "cues.csv").open(encoding="utf-8-sig") as sheet:
        served = [cue["to_vertex"] for cue in csv.DictReader(sheet) if cue["serve"] == "yes"]
    assert sorted(served) == ["a", "b"]
    assert ">passing<" in (tmp_path / "trips.svg").read_text()
    assert (tmp_path / "trips.html").read_text().count("(serve)") == 2


def test_a_line_shares_its_demand_among_its_edges(route, tmp_path):
    lines = [feature(degrees((0, 0), (0, 1), (0, 4)), bins=8), feature(degrees((0, 1), (1, 1)))]
    (source := tmp_path / "map.geojson").write_text(collection(*lines))
    loads = route(source, demand="bins", capacity=7)["outing_loads"]
    assert sorted(loads) == pytest.approx([2, 6], rel=1e-4)
    assert route(source, demand="length", capacity=400)["trails"] == 2


def test_each_vehicle_gets_a_route_while_there_are_edges_and_no_limit(route):
    edges = "h,a,9 h,b,1 h,c,1"
    assert sorted(route(edges, start="h", vehicles=3)["outing_lengths"]) == [2, 2, 18]
    assert route(edges, start="h", vehicles=10**12)["trails"] == 3
    assert route(edges, start="h", vehicles=3, max_length=20)["trails"] == 2


def test_a_short_total_alone_does_not_make_a_fleet_optimal(route):
    report = route("h,a,2 h,b,2 h,c,2", start="h", vehicles=2)
    assert (report["max_excess_weight"], report["longest_lower_bound"]) == (0, 6)
    assert not report["optimal"]


@pytest.mark.parametrize("most_services", [60, 1600])
def test_vehicles_balance_a_town_whole_or_in_parts(route, tmp_path, monkeypatch, most_services):
    pq.write_table(mixed_town(9, 0.2), source := tmp_path / "town.parquet")
    monkeypatch.setattr(outings, "MOST_SERVICES", most_services)
    monkeypatch.setattr(outings, "MOST_STEPS", 5000)
    report = route(source, weight="cost", oneway="oneway", largest_component=True, vehicles=6)
    assert max(report["outing_lengths"]) < 1.1 * report["total_weight"] / 6


def test_a_long_search_logs_its_progress(route, monkeypatch, caplog):
    monkeypatch.setattr(time_limit, "SECONDS_BETWEEN_LINES", 0.001)
    caplog.set_level("INFO", "eulerstr")
    route(LANE, "bins", **LOADS, time_limit=60)
    assert "the best total is 6, with a longest of 4" in caplog.text


@pytest.mark.parametrize(
    ("edges", "options", "error", "cause"),
    [
        (LANE, {"capacity": 1.5}, NotEulerianError, "least that would do is capacity=2"),
        (LANE, {"vehicles": 1}, NotEulerianError, "it takes at least 2"),
        ("h,a,1,2 h,b,1,2 h,c,1,2", {"vehicles": 2}, NotEulerianError, "No plan was found"),
        ("h,a,1,1 a,b,1,-1", {}, InputError, "line 3: the demand 'bins' is -1"),
        ("h,a,1,1 a,b,1,many", {}, InputError, "row 2: the demand .*many"),
        ("h,a,1,0", {}, InputError, "nothing is left to cover"),
        (LANE, {"capacity": None}, InputError, "need each other"),
        (LANE, {"vehicles": 0}, InputError, "greater than 0"),
        (LANE, {"open": True}, InputError, "exclude each other"),
    ],
)
def test_a_refusal_names_its_cause(route, edges, options, error, cause):
    with pytest.raises(error, match=cause):
        route(edges, "bins", **LOADS | options)


def test_verify_rejects_an_overload_a_wrong_count_and_a_wrong_report(route, tmp_path):
    files, report = (tmp_path / "edges.csv", tmp_path / "route"), route(LANE, "bins", **LOADS)
    with pytest.raises(VerificationError, match=r"has the load 2, and the capacity is 1\.9"):
        verify(*files, capacity=1.9)
    with pytest.raises(VerificationError, match="has 2 routes"):
        verify(*files, vehicles=1)
    (tmp_path / "route" / "_report.json").write_text(json.dumps(report | {"outing_loads": [1, 3]}))
    with pytest.raises(VerificationError, match="outing_loads are not those"):
        verify(*files)
    route(LANE, "bins", start="h", vehicles=2)
    with pytest.raises(VerificationError, match="has 2 routes"):
        verify(*files, vehicles=3)


@pytest.mark.parametrize(
    ("name", "capacity", "best"),
    [("gdb1", 5, 316), pytest.param("egl-e1-A", 305, 3548, marks=pytest.mark.slow)],
)
def test_public_instances_get_their_optimum(route, datasets, name, capacity, best):
    options = {"weight": "cost", "demand": "demand", "capacity": capacity, "start": 0}
    assert route(datasets / f"capacitated-{name}.csv", **options)["total_weight"] == best
