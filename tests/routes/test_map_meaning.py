"""Map data gives the same route whatever program has saved it, and ``verify`` agrees."""

import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

from eulerstr_spark import InputError, VerificationError, check, tour, verify
from tests.routes.map_support import collection, degrees, feature, wkt
from tests.support import read_rows

# Its only short round leads along the first street and against the second.
TRIANGLE = "a,b,1,{} c,b,1,{} c,a,1,{}"


@pytest.mark.parametrize(
    ("codes", "option", "warning"),
    [
        (("FT", "TF", "B"), "way", ""),
        (("ft", "tf", ""), "way", ""),
        (("FT", "TF", "N"), "way", ""),
        (("F", "T", "B"), "way", ""),
        (("F", "T", ""), "way", "took F and T in the column 'way' for directions"),
        (("W", "A", "T"), "way=W/A", ""),
        (("1", "2", "3"), "way=1,4/2", "no edge has '4'"),
    ],
)
def test_the_one_way_codes_of_a_gis_are_obeyed(route, tmp_path, caplog, codes, option, warning):
    assert route(TRIANGLE.format(*codes), "way", oneway=option, start="a")["total_weight"] == 3
    assert [row["dst"] for row in read_rows(tmp_path / "route")] == ["b", "c", "a"]
    warned = " ".join(item.getMessage() for item in caplog.records if item.levelname == "WARNING")
    assert warning in warned if warning else not warned


@pytest.mark.parametrize("codes", ["TFF", "WAT", "T00", "ftb"])
def test_f_and_t_that_may_be_booleans_or_directions_are_refused(route, codes):
    with pytest.raises(InputError, match=r"(?i)oneway='way=F/T' .* oneway='way=T' "):
        route(TRIANGLE.format(*codes), "way", oneway="way")


def test_n_beside_a_code_for_two_way_gets_a_warning(route, caplog):
    route(TRIANGLE.format("FT", "N", "B"), "way", oneway="way")
    assert "if it means closed" in caplog.text


def test_verify_refuses_a_step_against_a_code(route, tmp_path):
    route(TRIANGLE.format("FT", "TF", "B"), "way", oneway="way")
    with pytest.raises(VerificationError, match="wrong way"):
        verify(tmp_path / "edges.csv", tmp_path / "route", oneway="way=TF/FT")


@pytest.mark.parametrize(
    "cell",
    [
        "['service', 'residential']",
        "['service' 'residential']",
        '["service", "residential"]',
        "{service,residential}",
        "(2:service,residential)",
        "service; residential",
        ["service", "residential"],
    ],
)
def test_a_list_is_required_by_any_member(route, tmp_path, caplog, cell):
    other = ["residential_link"] if isinstance(cell, list) else "residential_link"
    columns = {"u": [1, 2], "v": [2, 3], "length": [3, 50], "highway": [cell, other]}
    pq.write_table(pa.table(columns), source := tmp_path / "streets.parquet")
    assert route(source, weight="length", required="highway=residential")["total_weight"] == 6
    assert "no edge has" not in caplog.text


NORTH, SOUTH = [(0, 0), (4, 3), (8, 0)], [(8, 0), (4, -7.5), (0, 0)]


def save_lake(folder, form, shores):
    """Each shore is a line with its length. The vertex at (0, 0) is 1, and the other is 2."""
    if form == "map":
        lines = (feature(degrees(*line), length=length) for line, length in shores)
        (folder / "lake").write_text(collection(*lines))
        return folder / "lake"
    starts = [1 if line[0] == (0, 0) else 2 for line, _ in shores]
    shapes = [wkt(line) for line, _ in shores]
    shapes = shapes if form == "wkt" else shapely.to_wkb(shapely.from_wkt(shapes)).tolist()
    columns = {"u": starts, "v": [3 - start for start in starts], "geometry": shapes}
    pq.write_table(pa.table(columns | {"length": [item[1] for item in shores]}), folder / "lake")
    return folder / "lake"


@pytest.mark.parametrize("form", ["map", "wkt", "wkb"])
def test_lines_of_different_shape_are_never_one_street(route, tmp_path, caplog, form):
    lake = save_lake(tmp_path, form, [(NORTH, 10), (SOUTH, 17)])
    assert route(lake, weight="length")["total_weight"] == 27
    assert tour(lake, tmp_path / "circuit", engine="local")["steps"] == 2
    assert "--symmetric" not in caplog.text + str(check(lake))
    assert route(lake, weight="length", symmetric=True)["total_weight"] == 27
    assert "keeps both edges of 1 pair whose shapes differ" in caplog.text


@pytest.mark.parametrize("form", ["map", "wkt", "wkb"])
def test_lines_of_one_shape_are_one_street_listed_twice(route, tmp_path, form):
    shores = [(SOUTH, 17), (NORTH[::-1], 10), (NORTH, 10), (SOUTH[::-1], 17)]
    lake = save_lake(tmp_path, form, shores)
    assert "symmetric=True" in str(check(lake))
    assert route(lake, weight="length", symmetric=True)["total_weight"] == 27


def test_two_loops_of_one_length_and_different_shapes_both_stay(route, tmp_path):
    loops = [[(0, 0), (side, 0), (0, side), (0, 0)] for side in (1, -1)]
    rows = [{"u": 1, "v": 1, "oneway": False, "geometry": wkt(loop)} for loop in loops]
    (tmp_path / "loops.json").write_text(json.dumps(rows))
    assert route(tmp_path / "loops.json", oneway="oneway", symmetric=True)["edges"] == 2
