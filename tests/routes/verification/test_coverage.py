import pytest


@pytest.fixture
def routed(toured):
    """From edges, and routes written as the vertices that they pass, to a postman Case."""

    def build(edges, routes, directed=False, weights=None, largest_component=False):
        pairs = edges.split()
        case = toured(pairs, "postman", directed, **({"length": weights} if weights else {}))
        index = {pair[::-1]: i for i, pair in enumerate(pairs)}
        index |= {pair: i for i, pair in enumerate(pairs)}
        case.walk(
            [
                [(*route[i : i + 2], index[route[i : i + 2]]) for i in range(len(route) - 1)]
                for route in routes.split()
            ]
        )
        walked = [(weights or [1] * len(pairs))[row["edge_index"]] for row in case.rows]
        case.report["options"]["largest_component"] = largest_component
        case.report |= {
            "weight_column": "length" if weights else None,
            "total_weight": sum(walked),
            "repeated_weight": sum(
                w for w, row in zip(walked, case.rows, strict=True) if row["repeat"]
            ),
            "left_out_edges": len(pairs) - case.report["edges"],
        }
        return case

    return build


def test_one_closed_route_for_each_component_is_accepted(routed):
    case = routed("ab bc ca cd xy", "abcdca xyx", weights=[0.1, 0.2, 0.3, 0.0, 7.0])
    assert case.verify() == {"mode": "postman", "steps": 7, "trails": 2, "edges": 5}


def test_any_traversal_may_be_the_one_that_is_no_repeat(routed):
    case = routed("ab", "aba")
    case.rows[0]["repeat"], case.rows[1]["repeat"] = True, False
    assert case.verify()["steps"] == 2


def test_an_edge_is_no_repeat_exactly_once(routed):
    case = routed("ab bc", "abcba")
    case.rows[2]["repeat"] = False
    assert case.rejection() == "step 2: edge 1 has been used before"
    case.rows[1]["repeat"] = case.rows[2]["repeat"] = True
    assert case.rejection() == "edge 1 (row 2) is missing"


def test_a_repeat_must_be_a_real_edge(routed):
    case = routed("ab bc", "abcba")
    case.rows[2:] = [case.rows[2] | {"dst": "a"}]
    assert case.rejection().startswith("step 2: it goes from 'c' to 'a'")


def test_a_repeat_carries_the_weight_of_its_edge(routed):
    case = routed("ab bc", "abcba", weights=[1.0, 5.0])
    case.rows[2]["attributes_of"] = 0
    assert case.rejection().startswith("step 2: 'length' is 1")


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("abc xyx", "step 1: the walk ends at 'c', and must come back to 'a'"),
        ("xyx abc", "step 3: the walk ends at 'c', and must come back to 'a'"),
        ("abcba xy pp", "step 4: the walk ends at 'y', and must come back to 'x'"),
    ],
)
def test_every_route_must_come_home(routed, routes, message):
    assert routed("ab bc xy pp", routes).rejection() == message


def test_a_component_has_only_one_route(routed):
    assert routed("ab bc", "aba bcb").rejection() == "the result has 2 routes, and 1 would do"


def test_no_component_may_be_left_out_unasked(routed):
    assert routed("ab bc xy", "abcba").rejection() == "edge 2 (row 3) is missing"


@pytest.mark.parametrize("total", ["total_weight", "repeated_weight", "left_out_edges"])
@pytest.mark.parametrize("weights", [None, [0.25, 1e3]])
def test_the_totals_in_the_report_must_add_up(routed, total, weights):
    case = routed("ab bc", "abcba", weights=weights)
    case.report[total] += 0.001
    assert case.rejection().startswith(f"the report gives {total} as")


@pytest.mark.parametrize("route", ["abcba", "xyzyx"])
def test_either_of_two_largest_components_will_do(routed, route):
    assert routed("pq ab bc xy yz", route, largest_component=True).verify()["steps"] == 4


@pytest.mark.parametrize(
    ("routes", "message"),
    [
        ("pqp", "step 0: its component has 1 edge, and the largest has 2"),
        ("aba", "edge 2 (row 3) is missing"),
        ("", "edge 1 (row 2) is missing"),
        ("abcba pqp", "step 4: edge 0 is outside the largest component"),
    ],
)
def test_exactly_the_largest_component_must_be_covered(routed, routes, message):
    assert routed("pq ab bc", routes, largest_component=True).rejection() == message


def test_the_largest_directed_component_is_a_strong_one(routed):
    edges = "ab bc ca cx xy yx yz"
    assert routed(edges, "abca", directed=True, largest_component=True).verify()["steps"] == 3
    assert "largest has 3" in routed(edges, "xyx", True, largest_component=True).rejection()


def test_a_directed_graph_without_a_cycle_leaves_nothing_to_cover(routed):
    assert routed("ab bc", "", directed=True, largest_component=True).verify()["steps"] == 0
