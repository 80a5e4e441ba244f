"""Every combination of rules, on small random streets."""

import math
from itertools import pairwise
from random import Random

import pytest

from eulerstr_spark import NotEulerianError
from tests.routes.brute_force import legal_steps, random_streets, shortest_total, write_streets
from tests.support import read_rows, trails_of

DIRECTIONS = {
    "two-way": {},
    "directed": {"directed": True},
    "mixed": {"oneway": "oneway"},
    "windy": {"reverse_weight": "reverse_cost"},
    "mixed and windy": {"oneway": "oneway", "reverse_weight": "reverse_cost"},
}
ENDS = ["", "start", "start end", "end", "start open", "open"]


def agrees(route, folder, random, options, ends):
    """Returns whether these random streets have a route."""
    vertices = random.randint(2, 7)
    streets = random_streets(random, vertices, random.randint(2, 9))
    for name in ends.split():
        options = options | {name: name == "open" or random.choice(random.choice(streets)[:2])}
    source = write_streets(folder / "streets.parquet", streets)
    shortest = shortest_total(streets, options)
    if shortest == math.inf:
        with pytest.raises(NotEulerianError):
            route(source, weight="cost", **options)
        return False

    report, rows = route(source, weight="cost", **options), read_rows(folder / "route")
    price = {(*step[:2], *step[3:]): step[2] for step in legal_steps(streets, options)}
    walked = [price[row["src"], row["dst"], row["edge_index"], row["reversed"]] for row in rows]
    assert sum(walked) == report["total_weight"] == report["lower_bound"] == shortest
    assert report["optimal"]
    first, seen = trails_of(rows)[0], set()
    assert all(one["dst"] == following["src"] for one, following in pairwise(first))
    assert options.get("start", first[0]["src"]) == first[0]["src"]
    assert options.get("end", first[-1]["dst"]) == first[-1]["dst"]
    for row in rows:
        is_optional = options.get("required") and not row["required"]
        assert row["repeat"] == bool(is_optional or row["edge_index"] in seen)
        seen.add(row["edge_index"])
    return True


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("required", [None, "required"])
@pytest.mark.parametrize("directions", DIRECTIONS)
def test_the_route_is_the_shortest_or_there_is_none(route, tmp_path, directions, required, ends):
    random, routes = Random(f"{directions} {required} {ends}"), 0
    while routes < 2:
        routes += agrees(
            route, tmp_path, random, DIRECTIONS[directions] | {"required": required}, ends
        )
