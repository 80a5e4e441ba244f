"""A seed gives a random tour: on the driver and for a directed graph, each equally often."""

import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import chisquare

from eulerstr_spark import InputError, tour, verify
from eulerstr_spark.core.rng import seeded_rng
from eulerstr_spark.paper.circuit_find import uniform
from eulerstr_spark.paper.circuit_find.circuits import find_circuits
from tests.support import (
    PAPER_EXAMPLE,
    ROOT,
    closed_walk,
    read_rows,
    toured,
    trails_of,
    triangle_chain,
    windmill,
)

GRAPHS = {
    "letter pairs": closed_walk([0, 1, 2, 2, 1, 3, 1, 0, 3]),
    "two-way square": closed_walk([0, 1, 2, 3]) + closed_walk([3, 2, 1, 0]),
    "blocks": closed_walk([0, 1, 2, 3, 4, 2, 4, 3, 2, 1]) + closed_walk([0, 5]),
    "parallel edges": closed_walk([0, 1, 0, 1, 2, 0, 2]),
}
DRAWS_FOR_EACH = 20


def all_trails(edges, vertex, left):
    """Every order of the edges that are left, by brute force."""
    if not left:
        return [()]
    exits = [edge for edge in left if edges[edge][0] == vertex]
    return [
        (one, *rest) for one in exits for rest in all_trails(edges, edges[one][1], left - {one})
    ]


def chance_if_uniform(drawn, possible):
    counts = Counter(drawn)
    assert counts.keys() <= set(possible)
    return chisquare([counts[one] for one in possible]).pvalue


@pytest.mark.parametrize("start", [None, 1])
@pytest.mark.parametrize("name", GRAPHS)
def test_every_circuit_is_drawn_equally_often(name, start):
    edges = GRAPHS[name]
    ends, starts = np.array(edges, np.int32).ravel(), range(6) if start is None else [start]
    possible = [one for at in starts for one in all_trails(edges, at, set(range(len(edges))))]
    drawn = [
        tuple(uniform.uniform_circuits(ends, 6, start, seeded_rng(seed)).steps >> 1)
        for seed in range(DRAWS_FOR_EACH * len(possible))
    ]
    assert chance_if_uniform(drawn, possible) > 0.001


def test_a_plain_shuffle_of_the_input_fails_that_test():
    edges, rng = GRAPHS["letter pairs"], np.random.default_rng(0)
    possible = [one for one in all_trails(edges, 0, set(range(len(edges)))) if one[0] == 0]

    def after_a_shuffle():
        order = rng.permutation(len(edges))
        circuit = order[find_circuits(np.array(edges, np.int32)[order].ravel(), 6, True).steps >> 1]
        return tuple(np.roll(circuit, -np.argmin(circuit)))  # where it begins does not count

    drawn = [after_a_shuffle() for _ in range(5 * DRAWS_FOR_EACH * len(possible))]
    assert chance_if_uniform(drawn, possible) < 1e-6


@pytest.mark.parametrize("letters", ["ABACBCB", "ABACBCA"], ids=["open", "closed"])
def test_the_job_draws_uniformly_in_each_of_many_copies_of_a_graph(tmp_path, letters):
    edges, copies = list(pairwise(letters)), 2000
    copied = [(f"{u}{copy}", f"{v}{copy}") for copy in range(copies) for u, v in edges]
    rows, report = toured(tmp_path, copied, mode="trails", directed=True, seed=0)
    drawn = [tuple(row["edge_index"] % len(edges) for row in one) for one in trails_of(rows)]
    possible = [one for at in "ABC" for one in all_trails(edges, at, set(range(len(edges))))]
    assert report["uniform"]
    assert chance_if_uniform(drawn, possible) > 0.001


@pytest.mark.parametrize(
    ("options", "is_uniform"),
    [
        ({"directed": True}, True),
        ({"directed": True, "buffer_edges": 20}, False),
        ({"directed": False}, False),
        ({"directed": True, "circuit_find": "executors", "buffer_edges": 20}, False),
        ({"directed": False, "circuit_find": "executors"}, False),
    ],
)
def test_a_seed_decides_the_tour_and_the_report_says_how(tmp_path, options, is_uniform):
    edges, tours = PAPER_EXAMPLE + windmill(6), []
    for seed in (0, 1, 0):
        rows, report = toured(tmp_path, edges, seed=seed, start=7, **options)
        assert (rows[0]["src"], report["uniform"]) == (7, is_uniform)
        tours.append(rows)
    assert tours[0] == tours[2] != tours[1]


def test_any_graph_gets_its_fewest_trails(tmp_path):
    rng = random.Random(0)
    for seed in range(8):
        edges = [(rng.randrange(12), rng.randrange(12)) for _ in range(rng.randrange(1, 30))]
        options = {"circuit_find": rng.choice(["driver", "executors"]), "directed": seed % 3 > 0}
        toured(tmp_path, edges, mode="trails", seed=seed, **options)


def test_a_chain_is_crossed_at_once_and_a_corridor_is_given_up(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(uniform, "LEAST_STEPS", 0)
    assert toured(tmp_path, triangle_chain(2000), directed=True, seed=1)[1]["uniform"]
    corridor = closed_walk(range(3000)) + closed_walk(range(3000)[::-1])
    assert not toured(tmp_path, corridor, directed=True, seed=1)[1]["uniform"]
    assert "long and thin" in caplog.text


def test_a_seed_gives_another_route_of_the_same_length(tmp_path):
    streets, outputs = ROOT / "examples" / "town-streets.csv", [tmp_path / "0", tmp_path / "1"]
    one, other = (
        tour(streets, output, mode="postman", weight="length", seed=seed, engine="local")
        for seed, output in enumerate(outputs)
    )
    assert one["total_weight"] == pytest.approx(other["total_weight"])
    assert read_rows(outputs[0]) != read_rows(outputs[1])
    assert verify(streets, outputs[1])["steps"] == one["steps"]


@pytest.mark.parametrize("seed", [-1, 1 << 63, 1.5, "7"])
def test_a_seed_is_a_whole_number(tmp_path, seed):
    with pytest.raises(InputError, match=r"seed=? must be"):
        toured(tmp_path, PAPER_EXAMPLE, seed=seed)
