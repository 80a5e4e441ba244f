"""``--max-length``: closed outings from one start."""

import math
import re
from random import Random

import pyarrow.parquet as pq
import pytest

from benchmarks.towns import mixed_town
from eulerstr_spark import InputError, NotEulerianError, VerificationError, tour, verify
from eulerstr_spark.routes.walks import outings
from tests.routes.brute_force import DIRECTIONS, random_streets, shortest_outings, write_streets
from tests.routes.map_support import collection, degrees, feature
from tests.support import read_rows, trails_of

PETALS = "h,a,1 a,b,1 b,h,1 h,c,1 c,d,1 d,h,1 h,e,2"


def gap_to_brute_force(route, folder, random, rules):
    """Return by what share random streets' outings are too long, or None if they have none."""
    streets = random_streets(random, random.randint(2, 5), random.randint(3, 8))
    options = rules | {"start": streets[0].src, "max_length": random.choice([4, 7.5, 10, 14])}
    options["required"] = random.choice([None, "required"])
    source = write_streets(folder / "streets.parquet", streets)
    shortest, least = shortest_outings(streets, options)
    if shortest == math.inf:
        with pytest.raises(NotEulerianError) as refusal:
            route(source, weight="cost", **options)
        advised = re.search(r"would do is \D+([\d.]+)\.", str(refusal.value))
        assert (float(advised[1]) if advised else math.inf) == least
        return None
    report = route(source, weight="cost", **options)
    for trail in trails_of(read_rows(folder / "route")):
        assert trail[0]["src"] == trail[-1]["dst"] == options["start"]
    assert max(report["outing_lengths"]) <= options["max_length"]
    assert report["lower_bound"] <= shortest <= sum(report["outing_lengths"])
    return (report["total_weight"] - shortest) / (shortest or 1)


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_small_outings_are_the_shortest_or_there_are_none(route, tmp_path, directions):
    random = Random(directions)
    gaps = {gap_to_brute_force(route, tmp_path, random, DIRECTIONS[directions]) for _ in range(6)}
    assert gaps <= {0, None}


def test_an_outing_may_be_exactly_as_long_as_the_limit(route):
    report = route("h,a,0.1 a,b,0.1 b,h,0.1 h,c,0.15", start="h", max_length=0.3)
    assert report["outing_lengths"] == pytest.approx([0.3, 0.3])


def test_a_route_that_fits_is_one_outing(route):
    report = route(PETALS, start="h", max_length=1e300)
    assert (report["outing_lengths"], report["optimal"]) == ([10], True)


def test_without_a_start_the_outings_begin_in_the_middle(route, tmp_path):
    assert route("a,b,1 b,c,1 c,d,1 d,e,1", max_length=4)["outing_lengths"] == [4, 4]
    assert read_rows(tmp_path / "route")[0]["src"] == "c"


def test_a_large_town_is_improved_in_parts_and_alike_on_a_rerun(route, tmp_path, monkeypatch):
    pq.write_table(mixed_town(9, 0.2), source := tmp_path / "town.parquet")
    options = {"weight": "cost", "oneway": "oneway", "largest_component": True, "max_length": 3000}
    monkeypatch.setattr(outings, "MOST_SERVICES", 0)
    as_split = route(source, **options)["total_weight"]
    for name, value in (
        ("MOST_SERVICES", 60),
        ("USUAL_SERVICES", 50),
        ("MOST_STEPS", 1000),
    ):
        monkeypatch.setattr(outings, name, value)
    for name in ("one", "two"):
        assert tour(source, tmp_path / name, mode="postman", **options)["total_weight"] < as_split
    verify(source, tmp_path / "one")
    assert read_rows(tmp_path / "one") == read_rows(tmp_path / "two")


@pytest.mark.parametrize(("length", "limit"), [(None, ".25km"), (0.111, "0.15 MI"), (365, "250m")])
def test_a_limit_with_a_unit_is_converted_to_the_maps_own(route, tmp_path, length, limit):
    own = {} if length is None else {"length": length}
    lines = [feature(degrees((0, 0), (0, y)), **own) for y in (-1, 1)]
    (source := tmp_path / "map.geojson").write_text(collection(*lines))
    assert route(source, max_length=limit)["trails"] == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_length": "10km"}, "give a plain number"),
        ({"max_length": "far"}, "must be a number above 0"),
        ({"max_length": 0}, "must be a number above 0"),
        ({"max_length": 5, "open": True}, "exclude each other"),
    ],
)
def test_a_limit_that_means_nothing_is_refused(route, options, cause):
    with pytest.raises(InputError, match=cause):
        route(PETALS, **options)


def test_verify_rejects_an_outing_that_is_too_long_or_starts_elsewhere(route, tmp_path):
    route(PETALS, start="h", max_length=4)
    with pytest.raises(VerificationError, match=r"has the length 4, and the limit is 3\.9"):
        verify(tmp_path / "edges.csv", tmp_path / "route", max_length=3.9)
    route("a,b,1 c,d,1")
    with pytest.raises(VerificationError, match="outing 1 does not leave from the start"):
        verify(tmp_path / "edges.csv", tmp_path / "route", max_length=9)
