"""Every combination of rules, on small random streets.

The first routes of each combination go through the whole job and the verifier. The others ask only
the planner, which is much quicker. ``make test-graphs`` tries far more of those.
"""

import math
import os
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from eulerstr_spark import NotEulerianError
from eulerstr_spark.core.options import ReadOptions, split_options
from eulerstr_spark.readers.sources import open_source
from eulerstr_spark.routes.options import RouteOptions
from eulerstr_spark.routes.planning import plan_route
from tests.routes.brute_force import (
    DIRECTIONS,
    legal_steps,
    random_streets,
    shortest_total,
    write_streets,
)
from tests.support import read_rows, trails_of

ENDS = ["", "start", "start end", "end", "start open", "open"]
TOURED_ROUTES = 2
PLANNED_ROUTES = int(os.environ.get("EULERSTR_GRAPHS", 60)) // 10


def plan(source, **options):
    """Return the report and the rows of a route, without the job around it."""
    reading, touring = split_options(options, ReadOptions, RouteOptions)
    planned = plan_route(open_source(source, reading), reading, touring, None)
    trail = np.searchsorted(planned.walk_starts, np.arange(len(planned.steps)), "right") - 1
    rows = planned.steps.append_column("edge_index", [planned.edge_index])
    return planned.report, rows.append_column("trail", [trail]).to_pylist()


def agrees(find, folder, random, options, ends):
    """Returns whether these random streets have a route."""
    vertices = random.randint(2, 7)
    streets = random_streets(random, vertices, random.randint(2, 9))
    for name in ends.split():
        options = options | {name: name == "open" or random.choice(random.choice(streets)[:2])}
    source = write_streets(folder / "streets.parquet", streets)
    shortest = shortest_total(streets, options)
    if shortest == math.inf:
        with pytest.raises(NotEulerianError):
            find(source, weight="cost", **options)
        return False

    report, rows = find(source, weight="cost", **options)
    price = {(*step[:2], *step[3:]): step[2] for step in legal_steps(streets, options)}
    walked = [price[row["src"], row["dst"], row["edge_index"], row["reversed"]] for row in rows]
    assert sum(walked) == report["total_weight"] == report["lower_bound"] == shortest
    assert report["optimal"]
    first, seen = trails_of(rows)[0], set()
    for trail in trails_of(rows):
        assert all(one["dst"] == following["src"] for one, following in pairwise(trail))
        is_open = "open" in options or ("end" in options and trail == first)
        assert is_open or trail[0]["src"] == trail[-1]["dst"]
    assert options.get("start", first[0]["src"]) == first[0]["src"]
    assert options.get("end", first[-1]["dst"]) == first[-1]["dst"]
    for row in rows:
        is_optional = options.get("required") and not row["required"]
        assert row["repeat"] == bool(is_optional or row["edge_index"] in seen)
        seen.add(row["edge_index"])
    assert seen >= {i for i, one in enumerate(streets) if one.required or not options["required"]}
    return True


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("required", [None, "required"])
@pytest.mark.parametrize("directions", DIRECTIONS)
def test_the_route_is_the_shortest_or_there_is_none(route, tmp_path, directions, required, ends):
    def tour(source, **options):
        return route(source, **options), read_rows(tmp_path / "route")

    random = Random(f"{directions} {required} {ends}")
    options = DIRECTIONS[directions] | {"required": required}
    for find in [tour] * TOURED_ROUTES + [plan] * PLANNED_ROUTES:
        while not agrees(find, tmp_path, random, options, ends):
            pass
