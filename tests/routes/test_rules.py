"""One-way streets, costs by direction and optional streets, as people write them."""

import pytest

from eulerstr_spark import InputError, NotEulerianError, tour
from tests.routes.map_support import osm, osm_nodes, osm_way
from tests.support import read_rows

STAR = "o,a,10,{0} o,b,10,{0} o,c,10,{0} a,b,2,{1} b,c,2,{1}"


def warnings_in(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("value", "totals"),
    [
        *[(value, [1, 3]) for value in ("1", "True", "YES", "1.0", "Y", "t", "FT")],
        *[(value, [3, 1]) for value in ("-1", "-1.0", "TF")],
        *[(value, [1, 1]) for value in ("0", "no", "", "N", "f", "B")],
    ],
)
def test_one_way_values_in_their_usual_spellings(route, value, totals):
    edges, rules = f"a,b,1,{value},1 a,b,1,0,0", {"oneway": "one", "required": "need"}
    reports = [route(edges, "one need", start=a, end=b, **rules) for a, b in ("ab", "ba")]
    assert [report["total_weight"] for report in reports] == totals


def test_columns_are_chosen_by_their_position_in_the_file(route, tmp_path):
    (source := tmp_path / "in.txt").write_text("1 5 a b\n0 5 b c\n0 1 c a\n")
    report = route(source, header=False, src=3, dst=4, weight=2, required=1)
    assert (report["edges"], report["total_weight"]) == (1, 10)


def test_a_one_way_column_overrides_a_file_that_calls_every_edge_directed(route, tmp_path):
    (source := tmp_path / "in.graphml").write_text(
        '<graphml><key id="o" for="edge" attr.name="oneway" attr.type="string"/>'
        '<graph edgedefault="directed"><node id="a"/><node id="b"/>'
        '<edge source="a" target="b"><data key="o">False</data></edge></graph></graphml>'
    )
    report = route(source, oneway="oneway")
    assert (report["steps"], report["directed"]) == (2, False)


@pytest.mark.parametrize("closed", ["-1", ""])
def test_a_negative_or_empty_reverse_weight_closes_that_way(route, closed):
    edges = f"a,b,1,{closed} b,c,5,5 c,a,5,5 a,b,1,{closed}"
    assert route(edges, "back", reverse_weight="back")["total_weight"] == 22


def test_beside_a_reverse_weight_a_negative_weight_closes_the_listed_way(route):
    assert route("a,b,-1,2 a,b,7,1", "back", reverse_weight="back")["total_weight"] == 9


def test_the_route_goes_round_the_cheap_way_even_on_a_loop(route, tmp_path):
    report = route("a,b,9,1 b,c,1,2 c,a,9,1 c,c,8,3", "back", reverse_weight="back")
    assert report["total_weight"] == 7
    assert all(row["reversed"] for row in read_rows(tmp_path / "route"))


@pytest.mark.parametrize(
    ("required", "values"),
    [("kind", ("1", "0")), ("kind", ("yes", "")), ("kind=lane, road", ("road", "path"))],
)
def test_optional_streets_are_short_cuts_and_count_as_repeats(route, required, values):
    report = route(STAR.format(*values), "kind", required=required)
    assert (report["edges"], report["total_weight"], report["repeated_weight"]) == (3, 42, 12)


def test_the_largest_component_is_the_one_with_the_most_required_edges(route):
    edges = "a,b,1,0 b,c,1,0 c,d,1,1 x,y,5,1 y,z,5,1"
    report = route(edges, "need", required="need", largest_component=True)
    assert (report["total_weight"], report["left_out_edges"]) == (20, 1)


def test_streets_that_cannot_be_left_are_named_and_can_be_left_out(route):
    edges = "a,b,1,0,High b,c,1,0,High d,c,1,-1,Quay"
    with pytest.raises(NotEulerianError, match=r"1 edge: 'd' <- 'c' \('Quay'\).\n.*2 of 3 edges"):
        route(edges, "one name", oneway="one")
    assert route(edges, "one name", oneway="one", largest_component=True)["steps"] == 4


def test_a_component_that_an_optional_street_only_leads_into_is_named(route):
    with pytest.raises(NotEulerianError, match=r"cannot be reached, or cannot be left: 'x' - 'y'"):
        route("a,b,1,0,1 b,c,1,0,1 c,x,1,1,0 x,y,1,0,1", "one need", oneway="one", required="need")


def test_a_required_street_that_is_closed_both_ways_is_named(route):
    with pytest.raises(NotEulerianError, match="both ways are closed on 1 edge: 'b' - 'c'"):
        route("a,b,1,1 b,c,-1,-1", "back", reverse_weight="back")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"oneway": "absent"}, "no column 'absent' for oneway="),
        ({"required": "absent=1"}, "no column 'absent' for required="),
        ({"required": "src"}, "required= names the endpoint column 'src'"),
        ({"required": "kind"}, "no edge has 1, true or yes .* holds 'road'; required='kind=A,B'"),
        ({"required": "kind=Road"}, "no edge has 'Road'"),
        ({"reverse_weight": "length", "weight": None}, "reverse_weight= needs weight="),
        ({"reverse_weight": "kind"}, r"edges\.csv\W+(line )?2\b.*not a number"),
        ({"oneway": "kind", "directed": True}, "oneway= .* drop directed=True"),
    ],
)
def test_a_rule_that_cannot_be_read_is_refused(route, options, message):
    with pytest.raises(InputError, match=message):
        route("a,b,1,road", "kind", **options)


@pytest.mark.parametrize("option", ["oneway", "reverse_weight", "required", "end"])
def test_no_other_mode_passes_over_a_rule(tmp_path, option):
    (tmp_path / "in.csv").write_text("src,dst,a\na,a,1\n")
    with pytest.raises(InputError, match="applies only to mode='postman'"):
        tour(tmp_path / "in.csv", tmp_path / "out", **{option: "a"})


@pytest.mark.parametrize(
    ("column", "option"),
    [
        ("ONE_WAY", "oneway"),
        ("reverse_cost", "reverse_weight"),
        ("length_back", "reverse_weight"),
        ("is_required", "required"),
    ],
)
def test_a_column_named_like_a_rule_gets_a_warning_until_it_is_used(route, caplog, column, option):
    edges = "a,b,1,1 b,c,1,1 c,a,1,1"
    route(edges, column, **{option: column})
    assert not warnings_in(caplog)
    route(edges, column)
    (warning,) = warnings_in(caplog)
    assert f"--{option.replace('_', '-')} {column}" in warning


def test_a_directed_map_obeys_its_one_way_column_and_needs_no_warning(route, tmp_path, caplog):
    ways = osm_way(8, [1, 2], "highway=primary,oneway=yes") + osm_way(9, [2, 3, 1])
    (source := tmp_path / "in.osm").write_text(
        osm(osm_nodes({1: (0, 0), 2: (1, 0), 3: (1, 1)}), ways)
    )
    assert route(source, network="drive", directed=True)["edges"] == 3
    assert not warnings_in(caplog)


def test_two_way_streets_that_are_listed_both_ways_get_a_warning_until_they_are_one(route, caplog):
    edges = "a,b,1,no b,a,1,no b,c,1,yes c,a,1,yes"
    assert route(edges, "one", oneway="one", symmetric=True)["edges"] == 3
    assert not warnings_in(caplog)
    assert route(edges, "one", oneway="one")["edges"] == 4
    (warning,) = warnings_in(caplog)
    assert "--symmetric" in warning


def test_values_that_say_neither_yes_nor_no_get_a_warning(route, caplog):
    route("a,b,1,W,1 b,c,1,0,x", "one need", oneway="one", required="need")
    route("a,b,1,road", "kind", required="kind=road,lnae")
    two_way, optional, absent = warnings_in(caplog)
    assert "'W' in the column 'one' are taken as two-way" in two_way
    assert "'x' in the column 'need' are taken as optional" in optional
    assert "no edge has 'lnae'" in absent


MIXED = {"weight": "cost", "oneway": "oneway"}
ONCE_EACH = {"weight": "length", "oneway": "oneway", "symmetric": True, "largest_component": True}


@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [
        ("edgelist_sleeping_giant.csv", {"weight": "distance", "required": "required"}, 32.12),
        ("piedmont.graphml", ONCE_EACH, 73_869.1),
        ("mixed-MA0532.csv", MIXED, 530_933),
        ("mixed-MA0537.csv", MIXED, 830_690),
        ("mixed-MB0535.csv", MIXED, 51_765),
    ],
)
def test_public_graphs_have_their_known_optimum(route, datasets, name, options, optimum):
    report = route(datasets / name, **options)
    assert (report["total_weight"], report["optimal"]) == (pytest.approx(optimum), True)
