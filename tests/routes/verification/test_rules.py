"""Each rule of the road is taken from the report, and a route that breaks it is rejected."""

import pyarrow as pa
import pytest


@pytest.fixture
def ruled(toured):
    """From edges, routes as the vertices that they pass, columns and options to a postman Case."""

    def build(edges, routes, columns=None, reading=None, **options):
        pairs, columns = edges.split(), columns or {}
        case = toured(pairs, "postman", **columns)
        index = {way: i for i, pair in enumerate(pairs) for way in (pair, pair[::-1])}
        case.walk(
            [
                [(*route[i : i + 2], index[route[i : i + 2]]) for i in range(len(route) - 1)]
                for route in routes.split()
            ]
        )
        needed = columns.get("need", [True] * len(pairs))
        for row in case.rows:
            row["repeat"] |= not needed[row["edge_index"]]
        repeats = sum(row["repeat"] for row in case.rows)
        case.report["options"] |= options
        case.report["read_options"] = reading or {}
        case.report |= {"edges": len(case.rows) - repeats, "left_out_edges": 0}
        case.report |= {"total_weight": len(case.rows), "repeated_weight": repeats}
        return case

    return build


@pytest.mark.parametrize(("sign", "right", "wrong"), [(1, "abca", "acba"), (-1, "acba", "abca")])
def test_a_step_against_a_one_way_street_is_rejected(ruled, sign, right, wrong):
    rule = {"one": [0, sign, 0]}, {"oneway": "one"}
    assert ruled("ab bc ca", right, *rule).verify()["steps"] == 3
    rejection = ruled("ab bc ca", wrong, *rule).rejection()
    assert rejection == "step 1: it goes the wrong way along edge 1 (row 2)"


@pytest.mark.parametrize("closed", [-1.0, None])
def test_each_direction_has_its_own_weight_and_may_be_closed(ruled, closed):
    reading = {"weight": "cost", "reverse_weight": "back"}
    case = ruled("ab", "aba", {"cost": [1.0], "back": [5.0]}, reading)
    case.report["weight_column"] = "cost"
    assert case.rejection() == "the report gives total_weight as 2, and the result has 6.0"
    case = ruled("ab", "aba", {"cost": [1.0], "back": pa.array([closed], pa.float64())}, reading)
    assert case.rejection() == "step 1: it goes the wrong way along edge 0 (row 1)"


def test_only_a_required_street_is_missed(ruled):
    need = {"need": [True, False, True, False]}
    assert ruled("ab bc cd de", "abcdcba", need, required="need").verify()["edges"] == 2
    assert (
        ruled("ab bc cd de", "abcba", need, required="need").rejection()
        == "edge 2 (row 3) is missing"
    )


def test_a_step_on_an_optional_street_is_a_repeat(ruled):
    case = ruled("ab bc", "abcba", {"need": [True, False]}, required="need")
    case.rows[1]["repeat"] = False
    assert case.rejection() == "step 1: edge 1 (row 2) is optional, so 'repeat' must be true"


def test_components_that_optional_streets_join_share_one_route(ruled):
    case = ruled("ab bc cd", "aba cdc", {"need": [True, False, True]}, required="need")
    assert case.rejection() == "the result has 2 routes, and 1 would do"


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
def test_the_first_route_stops_at_the_end_and_the_others_come_home(ruled, name):
    given = {"mode": "postman", "end": "c"} if name == "tour.csv" else {}
    assert ruled("ab bc xy", "abc xyx", end="c").verify(name, **given)["trails"] == 2
    rejection = ruled("ab bc xy", "abcb xyx", end="c").rejection(name, **given)
    assert rejection == "step 2: the route ends at 'b', and --end is 'c'"
    rejection = ruled("ab bc xy", "abc xy", end="c").rejection(name, **given)
    assert rejection == "step 2: the walk ends at 'y', and must come back to 'x'"


def test_open_routes_may_stop_anywhere_unless_an_end_is_asked_for(ruled):
    case = ruled("ab bc xy", "abc xy", open=True)
    assert case.verify()["trails"] == 2
    assert "must come back to 'a'" in case.rejection(open=False)
    assert "--end is 'a'" in ruled("ab bc", "abc", open=True).rejection(end="a")


def test_the_start_must_be_the_nearest_vertex(ruled):
    shapes = {"geometry": ["LINESTRING (0 0, 1000 0)", "LINESTRING (1000 0, 2000 0)"]}
    assert ruled("ab bc", "bcbab", shapes, start_near=[900, 5]).verify()["steps"] == 4
    rejection = ruled("ab bc", "abcba", shapes, start_near=[900, 5]).rejection()
    assert rejection == "step 0: it leaves 'a', and --start-near means 'b'"


def test_a_report_with_u_turns_is_held_to_them_and_to_the_earliest_traversal(ruled):
    case = ruled("ab bc", "abcba")
    case.report["u_turns"] = 0
    assert case.rejection() == "the report gives u_turns as 0, and the result has 1"
    case.report["u_turns"] = 1
    assert case.verify()["steps"] == 4
    case.rows[1]["repeat"], case.rows[2]["repeat"] = True, False
    assert case.rejection() == "step 1: it is the first along edge 1, and 'repeat' is true"
