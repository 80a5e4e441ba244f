"""``--avoid``, ``--avoid-area``, and rules on any of OpenStreetMap's tags."""

import pytest

from eulerstr_spark import InputError, VerificationError, plot, tour, verify
from eulerstr_spark.cli import main
from tests.routes.map_support import collection, degrees, feature, osm, osm_nodes, osm_way
from tests.support import read_rows

NODES = {1: (0, 0), 2: (2, 0), 3: (2, 2), 4: (0, 2)}
WAYS = {
    1: ([1, 2], "highway=residential,surface=asphalt"),
    2: ([2, 3], "highway=service,tunnel=yes,surface=asphalt"),
    3: ([3, 4], "highway=residential,surface=sett;gravel"),
    4: ([4, 1], "highway=residential"),
}


@pytest.fixture
def square(tmp_path):
    ways = [osm_way(id, *way) for id, way in WAYS.items()]
    (tmp_path / "map.osm").write_text(osm(osm_nodes(NODES), *ways))
    return tmp_path / "map.osm"


def area(folder, west, south, east, north):
    ring = degrees((west, south), (east, south), (east, north), (west, north), (west, south))
    (folder / "area.geojson").write_text(collection(feature([ring], "Polygon")))
    return folder / "area.geojson"


def ways(folder, only_served=False):
    rows = read_rows(folder / "route")
    return {row["osmid"] for row in rows if not (only_served and row["repeat"])}


@pytest.mark.parametrize(
    ("avoid", "left"),
    [
        ("tunnel=yes", {1, 3, 4}),
        ("tunnel", {1, 3, 4}),
        ("highway!=residential,primary", {1, 3, 4}),
        (["tunnel=yes", "surface=gravel"], {1, 4}),
        ("bridge=yes", {1, 2, 3, 4}),
    ],
)
def test_avoided_ways_are_never_used(route, square, tmp_path, caplog, avoid, left):
    assert route(square, avoid=avoid)["edges"] == len(left)
    assert ways(tmp_path) == left
    assert ("no edge has 'yes' in the column 'bridge'" in caplog.text) == (len(left) == 4)


def test_any_tag_chooses_what_is_required(route, square, tmp_path):
    route(square, required="surface!=asphalt", directed=True)
    assert ways(tmp_path, only_served=True) == {3, 4}


@pytest.mark.parametrize("options", [{"distinct": True}, {"multiplicity": "osmid"}])
def test_a_tag_keeps_to_its_edge_when_others_are_dropped_or_copied(route, tmp_path, options):
    listed = [WAYS[1], WAYS[1], WAYS[2], WAYS[3]]
    text = osm(osm_nodes(NODES), *(osm_way(id, *way) for id, way in enumerate(listed, 1)))
    (source := tmp_path / "map.osm").write_text(text)
    route(source, avoid="tunnel", **options)
    assert ways(tmp_path) - {2} == {1, 4}


def test_a_tag_is_found_among_the_other_tags_of_a_gis(route, tmp_path):
    tags = ['"a(b"=>"yes"', '"lit"=>"no"']
    lines = [feature(degrees((0, 0), (1, y)), highway="path", other_tags=tags[y]) for y in (0, 1)]
    (source := tmp_path / "map.geojson").write_text(collection(*lines))
    assert route(source, avoid="a(b")["edges"] == 1


def test_a_table_may_repeat_the_flag_and_needs_the_column(route, tmp_path):
    edges = "a,b,1,x b,c,1,y c,a,1,z a,c,9,x"
    assert route(edges, "kind", avoid="kind=z")["total_weight"] == 11
    files = [str(tmp_path / "edges.csv"), str(tmp_path / "both")]
    assert main(["tour", *files, "--mode=postman", "--avoid=kind=z", "--avoid=kind=y"]) == 0
    assert {row["kind"] for row in read_rows(files[1])} == {"x"}
    for avoid, cause in [
        ("tunnel=yes", "no column 'tunnel' for avoid"),
        ("kind!=w", "nothing is left to cover"),
        ([1], "takes rules such as"),
    ]:
        with pytest.raises(InputError, match=cause):
            route(edges, "kind", avoid=avoid)


def test_an_area_closes_what_enters_it_but_not_its_border(route, square, tmp_path):
    route(square, avoid_area=area(tmp_path, 1, 0, 3, 1))
    assert ways(tmp_path) == {1, 3, 4}
    with pytest.raises(InputError, match="exists"):  # The file is a part of the job.
        tour(square, tmp_path / "route", mode="postman", avoid_area=area(tmp_path, 1, 1, 3, 3))
    with pytest.raises(InputError, match="misses the map"):
        route(square, avoid_area=area(tmp_path, 8, 8, 9, 9))


def test_verify_rejects_a_step_along_an_avoided_edge(route, square, tmp_path):
    route(square)
    for rule in {"avoid": "tunnel=yes"}, {"avoid_area": area(tmp_path, 1, 0.5, 3, 1)}:
        with pytest.raises(VerificationError, match=r"way 2\), which is to be avoided"):
            verify(square, tmp_path / "route", **rule)


def test_the_picture_shows_what_was_avoided_or_cut_off(route, square, tmp_path):
    for avoid, lines in ((None, 0), (["tunnel", "osmid=4"], 3)):
        report = route(square, avoid=avoid, largest_component=True)
        assert report.get("left_out_geometry", "").count("LINESTRING") == lines
        plot(tmp_path / "route", tmp_path / "route.svg")
        picture = (tmp_path / "route.svg").read_text()
        assert ('id="left-out"' in picture) == (">left out<" in picture) == bool(lines)
