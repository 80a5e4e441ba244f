"""The executors' method against the NetworkX oracle, and against the pass's diagnosis."""

import os
import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pyarrow as pa
import pytest

from eulerstr_spark import InputError, NotEulerianError
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.executors.pairing import EITHER
from eulerstr_spark.executors.walks import find_walks
from eulerstr_spark.paper.circuit_find.graph_stats import GraphStats, plan_trail_ends
from tests.executors.memory import loaded, placed
from tests.support import assert_valid, closed_walk, trails_of, triangle_chain, windmill

GRAPHS = int(os.environ.get("EULERSTR_GRAPHS", 200))
ID_STYLES = [int, lambda vertex: (vertex * 0x9E3779B97F4A7C15) % 2**64 - 2**63, "v{}".format]


def random_graph(draw):
    """Closed walks, so that many are Eulerian, and at times a few stray edges."""
    vertices, edges = draw.randint(1, 14), []
    for _ in range(draw.randint(1, 6)):
        edges += closed_walk(draw.choices(range(vertices), k=draw.randint(1, 5)))
    for _ in range(draw.choice([0, 0, 1, 2, 6])):
        edges.append((draw.randrange(vertices + 3), draw.randrange(vertices + 3)))
    draw.shuffle(edges)
    name = draw.choice(ID_STYLES)
    return [(name(src), name(dst)) for src, dst in edges], name(draw.randrange(vertices))


def outcome(action):
    try:
        return action()
    except (InputError, NotEulerianError) as error:
        return type(error), str(error)


@pytest.mark.parametrize("directed", [False, True])
def test_random_multigraphs(directed):
    kinds = Counter()
    for seed in range(GRAPHS // 2):
        draw = random.Random(2 * seed + directed)
        edges, start = random_graph(draw)
        options = TourOptions(
            draw.choice(["circuit", "path", "trails"]), draw.choice([None, start])
        )
        src, dst = map(pa.array, zip(*edges, strict=True))
        stats = GraphStats(src.type, directed)
        stats.add(src, dst)
        expected = outcome(lambda: plan_trail_ends(stats, options).diagnosis)  # noqa: B023
        exchange, graph = loaded(edges, draw.choice([3, 4, 6, 9, 15, 100]), directed)
        try:
            walks = find_walks(exchange, graph, options)
            walks.require()
        except (InputError, NotEulerianError) as refusal:
            assert (type(refusal), str(refusal)) == expected, seed  # noqa: PT017
            kinds[str(refusal).split()[0]] += 1
            continue
        assert walks.diagnosis() == replace(expected, look_alike_ids=[]), seed
        rows = placed(exchange, graph, walks, src.type)
        assert_valid(rows, edges, directed)
        assert options.start in (None, rows[0]["src"])
        kinds["toured"] += 1
    assert len(kinds) == 4  # no such tour, no such start, a wrong start, and a tour


def test_bidirected_walks_leave_by_the_other_side_and_are_the_fewest():
    for seed in range(GRAPHS // 8):
        draw = random.Random(seed)
        edges = [(draw.randrange(7), draw.randrange(7)) for _ in range(draw.randint(1, 20))]
        sides = [[draw.randrange(2) if end else EITHER for end in edge] for edge in edges]
        exchange, graph = loaded(edges, draw.choice([3, 5, 100]), sides=sides)
        rows = placed(exchange, graph, find_walks(exchange, graph), extra=["src_side", "dst_side"])

        assert sorted(row["edge_index"] for row in rows) == list(range(len(edges)))
        for trail in trails_of(rows):
            for before, after in pairwise(trail):
                enters = before["src_side" if before["reversed"] else "dst_side"]
                leaves = after["dst_side" if after["reversed"] else "src_side"]
                assert before["dst"] == after["src"]
                assert enters != leaves or enters == EITHER
        halves = Counter(
            half for pair in zip(edges, sides, strict=True) for half in zip(*pair, strict=True)
        )
        loose = {v: abs(halves[v, 0] - halves[v, 1]) + halves[v, EITHER] % 2 for v in range(7)}
        parts = nx.connected_components(nx.Graph(edges))
        assert len(trails_of(rows)) == sum(max(1, sum(map(loose.get, p)) // 2) for p in parts)


def shuffled(edges):
    return random.Random(0).sample(edges, len(edges))


HARD_SHAPES = {
    "a hub": shuffled(windmill(2000)),
    "a hub, sorted by source": sorted(windmill(2000)),
    "one long cycle": closed_walk(range(6000)),
    "many components": shuffled([e for i in range(3000) for e in closed_walk([2 * i, 2 * i + 1])]),
    "a chain of triangles": shuffled(triangle_chain(2000)),
    "loops at one vertex": [(7, 7)] * 6000,
}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("shape", HARD_SHAPES)
def test_no_task_gets_more_than_a_few_shares(shape, directed):
    edges, share = HARD_SHAPES[shape], 500
    exchange, graph = loaded(edges, share, directed)
    walks = find_walks(exchange, graph)
    assert walks.diagnosis().components == nx.number_connected_components(nx.Graph(edges))
    assert_valid(placed(exchange, graph, walks), edges, directed)
    assert exchange.engine.most_rows <= 5 * share
