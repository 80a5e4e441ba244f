"""What to cover: ``--cover streets``, ``--within`` and ``--done``."""

import json
from itertools import pairwise

import numpy as np
import pytest

from eulerstr_spark import InputError, VerificationError, tour, verify
from eulerstr_spark.cli import main
from tests.routes.map_support import (
    collection,
    degrees,
    feature,
    osm,
    osm_nodes,
    osm_way,
    write_layer,
)
from tests.support import read_rows

# Three streets run east, 33 m apart, and three run north. A block is 143 m long.
PLACES = {10 * row + column: (2 * column, 0.3 * row) for row in (1, 2, 3) for column in (1, 2, 3)}
GRID = [[10 * row + column for column in (1, 2, 3)] for row in (1, 2, 3)]
GRID += [list(column) for column in zip(*GRID, strict=True)]
EDGES = {pair for way in GRID for pair in pairwise(way)}
WEST = {(a, b) for a, b in EDGES if b % 10 < 3}
RING = degrees((2, 0.3), (4, 0.3), (4, 0.9), (2, 0.9), (2, 0.3))  # It runs along the streets.


@pytest.fixture
def town(tmp_path):
    def write(*more, places=None, bounds=""):
        ways = [osm_way(number, way) for number, way in enumerate(GRID, 1)]
        path = tmp_path / "town.osm"
        path.write_text(osm(bounds, osm_nodes(PLACES | (places or {})), *ways, *more))
        return path

    return write


@pytest.fixture
def covered(route, tmp_path):
    def run(source, **options):
        route(source, **options)
        rows = [row for row in read_rows(tmp_path / "route") if not row["repeat"]]
        return {tuple(sorted((row["src"], row["dst"]))) for row in rows}

    return run


def gpx(*tracks):
    segments = ("".join(f'<trkpt lon="{x}" lat="{y}"/>' for x, y in track) for track in tracks)
    body = "".join(f"<trk><trkseg>{segment}</trkseg></trk>" for segment in segments)
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def recorded(*corners, seed=0):
    """A point every 3 m, each about 3 m off."""
    legs = [
        np.linspace(a, b, int(np.hypot(*np.subtract(a, b) * (72, 111)) / 3))
        for a, b in pairwise(corners)
    ]
    points = np.concatenate(legs)
    return degrees(*points + np.random.default_rng(seed).normal(0, 3, points.shape) / (72, 111))


@pytest.mark.parametrize(
    "tags",
    [
        "highway=footway,footway=sidewalk",
        "highway=footway,footway=crossing",
        "highway=service,service=driveway",
        "highway=service,service=parking_aisle",
        "highway=cycleway",
    ],
)
def test_what_is_no_street_is_used_but_not_covered(covered, town, tags):
    ways = osm_way(7, [33, 40], tags), osm_way(8, [40, 41]), osm_way(9, [11, 42], tags)
    source = town(*ways, places={40: (7, 1), 41: (8, 1), 42: (0, 0)})
    assert covered(source, cover="streets", largest_component=True) == EDGES | {(40, 41)}


def test_what_is_out_of_reach_is_reported_by_length_and_name(town, tmp_path):
    barred = osm_way(7, [33, 40], "highway=cycleway,foot=no")
    far = osm_way(8, [40, 41], "highway=residential,name=Far Street")
    source = town(barred, far, places={40: (7, 1), 41: (8, 1)})
    flags = ["--mode", "postman", "--cover", "streets", "--largest-component"]
    assert main(["tour", str(source), str(tmp_path / "route"), *flags]) == 0
    report = json.loads((tmp_path / "route" / "_report.json").read_text())
    assert report["left_out_names"] == ["Far Street"]
    assert report["left_out_weight"] == pytest.approx(71.7, abs=0.1)


def test_streets_outside_the_files_bounds_are_optional(covered, town):
    (west, south), (east, north) = degrees((1, 0), (4.5, 1))
    bounds = f'<bounds minlat="{south}" minlon="{west}" maxlat="{north}" maxlon="{east}"/>'
    points = osm_way(7, [11, 40]), osm_way(8, [33, 41])  # These two have no length.
    source = town(*points, places={40: PLACES[11], 41: PLACES[33]}, bounds=bounds)
    assert covered(source, cover="streets") == WEST | {(11, 40)}
    assert covered(source) > EDGES


WKT = "POLYGON ((" + ", ".join(f"{x} {y}" for x, y in RING) + "))"
KML_RING = " ".join(f"{x},{y}" for x, y in RING)
AREAS = {
    "a.geojson": collection(feature([RING], "Polygon")),
    "bare.json": json.dumps({"type": "MultiPolygon", "coordinates": [[RING]]}),
    "a.wkt": f"{WKT}\r\n{WKT}\r\n",
    "a.poly": "area\n1\n" + "".join(f" {x} {y}\n" for x, y in RING) + "END\nEND\n",
    "a.gpx": gpx(RING),
    "a.kml": '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs>'
    f"<LinearRing><coordinates>{KML_RING}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
    "</Placemark></kml>",
}


@pytest.mark.parametrize("name", [*AREAS, "a.gpkg", "a.shp"])
def test_only_the_edges_inside_a_polygon_or_on_its_border_are_required(
    covered, town, tmp_path, name
):
    if name in AREAS:
        (tmp_path / name).write_text(AREAS[name])
    else:
        write_layer(tmp_path / name, [WKT])
    assert covered(town(), within=tmp_path / name) == WEST


@pytest.mark.parametrize("seed", range(3))
def test_a_noisy_track_covers_neither_the_next_street_nor_those_it_crosses(
    covered, town, tmp_path, seed
):
    (tmp_path / "run.gpx").write_text(gpx(recorded((2, 0.6), (6, 0.6), (6, 0.9), seed=seed)))
    assert EDGES - covered(town(), done=tmp_path / "run.gpx") == {(21, 22), (22, 23), (23, 33)}


def test_a_gap_in_a_recording_covers_nothing(covered, town, tmp_path):
    track = recorded((2, 0.6), (4.3, 0.6)) + recorded((5.8, 0.6), (6, 0.6))
    (tmp_path / "run.gpx").write_text(gpx(track))
    assert EDGES - covered(town(), done=tmp_path / "run.gpx") == {(21, 22)}


def test_the_rules_combine_and_a_changed_file_is_another_job(covered, town, tmp_path):
    (runs := tmp_path / "runs").mkdir()
    (runs / "1.gpx").write_text(gpx(recorded((2, 0.3), (4, 0.3))))
    (tmp_path / "area.wkt").write_text(WKT)
    source, rules = town(), {"within": tmp_path / "area.wkt", "done": runs, "cover": "streets"}
    assert covered(source, **rules) == WEST - {(11, 12)}
    (runs / "2.gpx").write_text(gpx(degrees((2, 0.9), (4, 0.9))))
    with pytest.raises(InputError, match="overwrite"):
        tour(source, tmp_path / "route", mode="postman", **rules)
    assert covered(source, **rules | {"done": f"{runs}/*.gpx"}) == WEST - {(11, 12), (31, 32)}


def test_verify_rejects_a_missed_street_in_the_area(route, town, tmp_path):
    (area := tmp_path / "area.wkt").write_text(WKT.replace("50.0009", "50.0006"))
    route(source := town(), within=area)
    area.write_text(WKT)
    with pytest.raises(VerificationError, match=r"edge \d+ .* is missing"):
        verify(source, tmp_path / "route")


@pytest.mark.parametrize(
    ("option", "name", "content", "cause"),
    [
        ("within", "a.wkt", "POLYGON ((0 0, 1 0, 1 1, 0 0))", "misses the map"),
        ("within", "a.wkt", "POLYGON ((0 0, 1 0", "not readable as WKT"),
        ("within", "a.csv", "a,b\n1,2\n", "has no polygon"),
        ("within", "a.geojson", None, "no such file"),
        ("done", "a.gpx", gpx([(1, 1), (1, 1.001)]), "miss the map"),
        ("done", "a.gpx", gpx(RING)[:-30], "a.gpx"),
        ("done", "a.fit", "binary", "is not GPX"),
    ],
)
def test_a_file_that_is_unreadable_or_misses_the_map_is_refused(
    route, town, tmp_path, option, name, content, cause
):
    if content is not None:
        (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"^{option}: .*{cause}"):
        route(town(), **{option: tmp_path / name})
