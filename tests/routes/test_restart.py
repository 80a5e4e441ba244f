"""``--restart``: several walks from one start."""

import heapq
import math
from random import Random

import pyarrow.parquet as pq
import pytest

from eulerstr_spark import InputError, NotEulerianError, VerificationError, euler_tour, verify
from tests.routes.brute_force import DIRECTIONS, legal_steps, random_streets, write_streets
from tests.support import read_rows, trails_of

MACHINE = "new,open open,paid open,lost paid,open paid,sent"


def best_walks(streets, options):
    """Return the least total and then the fewest walks, by Dijkstra's search over what is left."""
    steps, start = list(legal_steps(streets, options)), options["start"]
    wanted = (i for i, one in enumerate(streets) if one.required or not options["required"])
    heap, settled = [(0, 1, start, tuple(wanted))], set()
    while heap:
        total, walks, vertex, left = heapq.heappop(heap)
        if not left:
            return total, walks
        if (vertex, left) not in settled:
            settled.add((vertex, left))
            heapq.heappush(heap, (total, walks + 1, start, left))
            for src, dst, cost, index, _ in steps:
                if src == vertex:
                    rest = tuple(other for other in left if other != index)
                    heapq.heappush(heap, (total + cost, walks, dst, rest))
    return math.inf, 0


def compare_with_brute_force(route, folder, random, rules):
    streets = random_streets(random, random.randint(2, 5), random.randint(3, 8))
    options = rules | {"start": streets[0].src, "required": random.choice([None, "required"])}
    source, best = write_streets(folder / "streets.parquet", streets), best_walks(streets, options)
    if best[0] == math.inf:
        with pytest.raises(NotEulerianError):
            route(source, weight="cost", restart=True, **options)
    else:
        report = route(source, weight="cost", restart=True, **options)
        assert (report["total_weight"], report["trails"]) == best
        assert report["optimal"]


@pytest.mark.parametrize("directions", DIRECTIONS)
def test_the_total_is_least_and_then_the_walks_are_fewest(route, tmp_path, directions):
    random = Random(directions)
    for _ in range(4):
        compare_with_brute_force(route, tmp_path, random, DIRECTIONS[directions])


def test_each_final_state_ends_a_walk(route, tmp_path):
    assert route(MACHINE, directed=True, start="new", restart=True)["steps"] == 7
    walks = trails_of(read_rows(tmp_path / "route"))
    assert sorted((walk[0]["src"], walk[-1]["dst"]) for walk in walks) == [
        ("new", "lost"),
        ("new", "sent"),
    ]


@pytest.mark.parametrize("options", [{"mode": "circuit"}, {}, {"start": "new", "open": True}])
def test_the_refusals_of_such_a_graph_name_the_option(options):
    edges = [edge.split(",") for edge in MACHINE.split()]
    with pytest.raises(NotEulerianError, match="restart=True"):
        euler_tour(edges, directed=True, **{"mode": "postman"} | options)


def test_what_no_walk_can_reach_is_named_and_a_start_is_needed(route):
    with pytest.raises(NotEulerianError, match="No walk from 'open' can reach 1 edge: 'new' ->"):
        route(MACHINE, directed=True, start="open", restart=True)
    with pytest.raises(InputError, match="needs the vertex to start from"):
        route(MACHINE, restart=True)
    with pytest.raises(InputError, match="exclude each other"):
        route(MACHINE, restart=True, start="new", end="sent")


def test_verify_rejects_a_walk_from_elsewhere_or_one_too_many(route, tmp_path):
    files = tmp_path / "edges.csv", tmp_path / "route"
    route("a,b c,d", start="a")
    with pytest.raises(VerificationError, match="walk 1 does not leave from the start"):
        verify(*files, restart=True)
    route("a,b a,c", start="a", max_length=2)
    steps = pq.read_table(files[1])
    with pytest.raises(VerificationError, match="one walk fewer would do"):
        verify(files[0], steps, start="a", restart=True)
