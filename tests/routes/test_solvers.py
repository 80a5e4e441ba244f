"""The solvers against NetworkX, and on shapes that strain their number ranges."""

import networkx as nx
import numpy as np
import pytest

from benchmarks.postman import networkx_total, street_grid
from eulerstr_spark.routes.solvers import directed, undirected
from eulerstr_spark.routes.solvers.directed import solve_by_flow
from eulerstr_spark.routes.solvers.forest import bridges, lightest_forest
from eulerstr_spark.routes.solvers.graph import Graph, as_costs
from eulerstr_spark.routes.solvers.problem import CLOSED, FORWARD, REQUIRED, Problem, Solution
from eulerstr_spark.routes.solvers.undirected import sweep

WEIGHTS = {
    "unit": lambda random, count: np.ones(count),
    "often zero": lambda random, count: random.integers(0, 3, count).astype(float),
    "decimal": lambda random, count: random.integers(0, 10_000, count) / 1000,
    "any double": lambda random, count: random.random(count),
    "huge": lambda random, count: random.integers(1, 50, count) * 1e15,
    "tiny": lambda random, count: random.integers(1, 50, count) * 1e-15,
}


def undirected_repeats(graph, time_limit=None):
    return Solution(*undirected.undirected_repeats(graph, graph.odd_vertices(), time_limit))


def directed_repeats(graph):
    cost = np.stack([graph.weight, np.full(graph.edges, CLOSED)])
    role = np.full(graph.edges, REQUIRED)
    counts, method, excess = solve_by_flow(
        Problem(graph.vertices, graph.tail, graph.head, cost, role)
    )
    return Solution(counts[FORWARD] - 1, method, excess)


def random_multigraphs(weights, count):
    random = np.random.default_rng(1)
    for _ in range(count):
        vertices, edges = random.integers(1, 14), random.integers(1, 26)
        tail, head = random.integers(vertices, size=(2, edges))
        yield Graph(vertices, tail, head, WEIGHTS[weights](random, edges))


def graph_of(*edges):
    tail, head, weight = map(np.array, zip(*edges, strict=True))
    return Graph(max(*tail, *head) + 1, tail, head, weight.astype(float))


def total_after(graph, repeats, directed=False):
    """The route's weight, once it is shown that the repeats balance every vertex."""
    walked = graph.only(np.repeat(np.arange(graph.edges), 1 + repeats.counts))
    if directed:
        assert (walked.count_at(walked.tail) == walked.count_at(walked.head)).all()
    else:
        assert not walked.odd_vertices().any()
    return walked.weight.sum()


def networkx_directed_total(graph):
    """In Python's integers, which hold these doubles exactly once they are scaled."""
    network, scale = nx.MultiDiGraph(), 2**120
    for tail, head, weight in zip(graph.tail, graph.head, graph.weight, strict=True):
        network.add_edge(tail, head, weight=int(weight * scale))
    for vertex in network:
        network.nodes[vertex]["demand"] = network.out_degree(vertex) - network.in_degree(vertex)
    return graph.weight.sum() + nx.min_cost_flow_cost(network) / scale


@pytest.mark.parametrize("weights", WEIGHTS)
def test_undirected_totals_equal_those_of_a_networkx_matching(weights):
    for graph in random_multigraphs(weights, 80):
        repeats = undirected_repeats(graph)
        assert total_after(graph, repeats) == pytest.approx(networkx_total(graph), 1e-12, 0)
        assert repeats.excess == 0


@pytest.mark.parametrize("weights", WEIGHTS)
def test_directed_totals_equal_those_of_a_networkx_flow(weights):
    for whole in random_multigraphs(weights, 80):
        component = whole.components(strong=True)
        graph = whole.only(component[whole.tail] == component[whole.head])
        if graph.edges:
            repeats = directed_repeats(graph)
            total = total_after(graph, repeats, directed=True)
            assert total == pytest.approx(networkx_directed_total(graph), 1e-12, 0)
            assert repeats.excess <= 1e-12 * total


def test_the_stated_excess_holds_when_weights_differ_by_less_than_the_solver_can_see():
    random, unproved = np.random.default_rng(2), 0
    for shape in random_multigraphs("unit", 80):
        weight = (1 << 30) + random.integers(0, 30, shape.edges).astype(float)
        graph = Graph(shape.vertices, shape.tail, shape.head, weight)
        repeats = undirected_repeats(graph)
        assert total_after(graph, repeats) - networkx_total(graph) <= repeats.excess + 1e-3
        unproved += repeats.excess > 0
    assert unproved > 0


@pytest.mark.parametrize(
    "outliers", [[(1, 4)], [(0, 4), (4, 2), (0, 5), (5, 2)]], ids=["a dead end", "detours"]
)
def test_an_enormous_weight_does_not_blur_the_small_ones(outliers):
    square = [(0, 1, 0.1), (1, 2, 0.1), (2, 3, 0.15), (3, 0, 0.15), (0, 2, 0.21)]
    graph = graph_of(*square, *[(*ends, 1e15) for ends in outliers])
    repeats = undirected_repeats(graph)
    small = graph.weight < 1
    assert graph.weight[small] @ repeats.counts[small] == pytest.approx(0.2)
    assert repeats.excess == 0


def test_long_chains_of_heavy_edges_do_not_overflow_the_matching():
    coarse, segments = street_grid(5, seed=1), 100
    inner = coarse.vertices + np.arange(coarse.edges * (segments - 1)).reshape(coarse.edges, -1)
    chains = np.column_stack([coarse.tail, inner, coarse.head])
    weight = np.repeat(coarse.weight * np.pi, segments)
    graph = Graph(inner.max() + 1, chains[:, :-1].ravel(), chains[:, 1:].ravel(), weight)
    repeats = undirected_repeats(graph, time_limit=60)
    assert repeats.method == "matching"
    assert total_after(graph, repeats) == pytest.approx(networkx_total(coarse) * np.pi * segments)


def test_a_long_one_way_ring_of_heavy_edges_does_not_overflow_the_flow():
    ring = np.arange(1000)
    weight = np.append(np.pi + ring / 7e3, [1.0, 1.0])
    graph = Graph(1000, np.append(ring, [0, 0]), np.append(np.roll(ring, -1), [1, 1]), weight)
    assert directed_repeats(graph).counts.tolist() == [0] + [2] * 999 + [0, 0]


def test_a_flow_too_large_for_the_drivers_own_process_is_solved_all_the_same(monkeypatch):
    monkeypatch.setattr(directed, "SMALL_GRAPH_EDGES", 1)
    graph = graph_of(*[(0, 1, 2)] * 10, (1, 0, 3))
    assert total_after(graph, directed_repeats(graph), directed=True) == 50


@pytest.mark.parametrize("solve", [undirected_repeats, directed_repeats])
def test_no_cycle_is_repeated_just_because_it_is_free(solve):
    directed = solve is directed_repeats
    for whole in random_multigraphs("often zero", 80):
        component = whole.components(strong=directed)
        graph = whole.only(component[whole.tail] == component[whole.head])
        repeated = graph.only(solve(graph).counts > 0)
        network = nx.MultiDiGraph() if directed else nx.MultiGraph()
        network.add_edges_from(zip(repeated.tail, repeated.head, strict=True))
        assert not list(nx.simple_cycles(network))


def test_bridges_are_those_that_networkx_finds():
    for whole in random_multigraphs("decimal", 80):
        graph = whole.only(whole.worth_repeating(directed=False))
        found = graph.only(bridges(graph, lightest_forest(graph)))
        expected = nx.bridges(nx.Graph(zip(graph.tail, graph.head, strict=True)))
        pairs = zip(found.tail, found.head, strict=True)
        assert set(map(frozenset, pairs)) == set(map(frozenset, expected))


@pytest.mark.parametrize("region_vertices", [1, 3, 6])
def test_sweeps_balance_any_graph_whatever_the_size_of_a_region(region_vertices):
    for whole in random_multigraphs("often zero", 25):
        graph = whole.only(whole.worth_repeating(directed=False))
        if graph.odd_vertices().any():
            repeats = Solution(*sweep(graph, graph.odd_vertices(), region_vertices))
            assert total_after(graph, repeats) >= networkx_total(graph)
            assert total_after(graph, repeats) - repeats.excess <= networkx_total(graph)


@pytest.mark.parametrize("missing", [0.01, 0.2])
def test_sweeps_come_within_a_thousandth_of_the_optimum_on_a_street_grid(missing):
    graph = street_grid(100, missing)
    exact = undirected_repeats(graph, time_limit=600)
    assert exact.excess == 0
    swept = total_after(graph, Solution(*sweep(graph, graph.odd_vertices())))
    assert 1 - 1e-12 <= swept / total_after(graph, exact) < 1.001


def test_decimals_become_exact_costs_despite_floating_point_noise():
    costs = as_costs(np.array([122.23500000000001, 0.1 + 0.2, 0.0]), most=10**6)
    assert costs.whole.tolist() == [8149, 20, 0]
    assert not costs.lost.any()
