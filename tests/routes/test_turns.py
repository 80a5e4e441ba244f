"""U-turns, against the floor that each junction forces."""

from itertools import pairwise

import numpy as np
import pyarrow.parquet as pq
import pytest

from benchmarks.postman import save, street_grid
from benchmarks.towns import mixed_town
from benchmarks.u_turns import u_turns_and_floor
from eulerstr_spark.routes.solvers.graph import Graph
from tests.routes.map_support import collection, degrees, feature
from tests.support import read_rows


def both_ways(graph):
    tail, head = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
    return Graph(graph.vertices, tail, head, np.tile(graph.weight, 2))


@pytest.mark.parametrize("seed", range(8))
def test_two_way_streets_need_no_more_than_the_floor(route, tmp_path, seed):
    random = np.random.default_rng(seed)
    tangle = Graph(40, *random.integers(40, size=(2, 60)), random.random(60))
    graph = tangle if seed % 2 else street_grid(15, missing=0.3, seed=seed)
    report = route(save(graph, tmp_path / "in.parquet"), weight="length", largest_component=True)
    made, floor = u_turns_and_floor(tmp_path / "route", directed=False)
    assert report["u_turns"] == made <= floor


@pytest.mark.parametrize("missing", [0, 0.15, 0.3])
def test_both_sides_of_every_street_come_near_the_floor(route, tmp_path, missing):
    report = route(
        save(both_ways(street_grid(20, missing)), tmp_path / "in.parquet"), directed=True
    )
    made, floor = u_turns_and_floor(tmp_path / "route", directed=True)
    assert report["u_turns"] == made <= max(2, 1.2 * floor)


def test_a_town_with_one_way_streets_comes_near_the_floor(route, tmp_path):
    pq.write_table(mixed_town(12), tmp_path / "in.parquet")
    report = route(tmp_path / "in.parquet", weight="cost", oneway="oneway", largest_component=True)
    made, floor = u_turns_and_floor(tmp_path / "route", directed=False)
    assert report["u_turns"] == made <= 1.2 * floor


def test_a_ring_of_two_way_streets_turns_round_once_or_at_its_start(route):
    ring = "a,b b,c c,a b,a c,b a,c"
    assert (
        route(ring, directed=True)["u_turns"]
        == route(ring, directed=True, start="b")["u_turns"]
        == 1
    )


def test_a_busy_junction_is_passed_like_any_other(route):
    spokes = [f"hub,{tip} {tip},hub" for tip in range(200)]
    assert route(" ".join(spokes * 3), directed=True, start="hub")["u_turns"] == 600


def test_piedmont_needs_few_u_turns(route, datasets):
    report = route(datasets / "piedmont.graphml", weight="length", largest_component=True)
    assert report["u_turns"] <= 60


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_crossing_is_passed_without_a_hairpin(route, tmp_path, seed):
    tips = [(-3, 0.5), (3, -0.5), (3, 0.5), (-3, -0.5)]
    lines = [((0, 0), tip) for tip in tips] + [(tips[1], tips[2]), (tips[3], tips[0])]
    features = [feature(degrees(*line)) for line in lines]
    (source := tmp_path / "bow-tie.geojson").write_text(collection(*features))
    route(source, seed=seed)
    edges = [row["edge_index"] for row in read_rows(tmp_path / "route")]
    assert not [pair for pair in pairwise(edges + edges[:1]) if {*pair} in ({0, 3}, {1, 2})]
