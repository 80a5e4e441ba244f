from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from eulerstr_spark import ResourceError, check
from eulerstr_spark.paper.circuit_find.circuits import find_circuits
from tests.support import PAPER_EXAMPLE, closed_walk, toured, triangle_chain, write_edges


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(("vertices", "edges"), [(5, 40), (300, 400), (200, 3000), (10**5, 60)])
def test_a_buffer_gives_one_circuit_for_each_component_and_a_residual_without_cycles(
    directed, vertices, edges
):
    ends = np.random.default_rng(edges).integers(vertices, size=2 * edges, dtype=np.int32)
    steps, bounds, residual = find_circuits(ends, vertices, directed)

    assert sorted([*(steps >> 1), *np.flatnonzero(residual)]) == list(range(edges))
    circuits = [steps[first:stop] for first, stop in pairwise(bounds)]
    assert all((ends[circuit ^ 1] == np.roll(ends[circuit], -1)).all() for circuit in circuits)
    pairs = ends.reshape(-1, 2)
    assert len(circuits) == nx.number_connected_components(nx.Graph(pairs[steps >> 1].tolist()))
    left = [tuple(pair) for pair in pairs[residual].tolist()]
    if directed:
        assert nx.is_directed_acyclic_graph(nx.DiGraph(left))
    else:
        assert nx.is_forest(nx.MultiGraph(left))


@pytest.mark.parametrize("triangles", [1, 2, 3, 8, 33])
def test_a_chain_of_circuits_is_rooted_at_its_centre(tmp_path, triangles):
    _, report = toured(tmp_path, triangle_chain(triangles), buffer_edges=3)
    assert (report["circuits"], report["tree_height"]) == (triangles, triangles // 2)


def test_the_example_of_the_paper_gives_its_five_circuits(tmp_path):
    _, report = toured(tmp_path, PAPER_EXAMPLE, buffer_edges=1, max_run=1)
    assert (report["circuits"], report["runs"], report["tree_height"]) == (5, 16, 2)


def test_a_pass_that_does_not_fit_says_how_much_it_needs_and_what_to_change(tmp_path):
    edges = closed_walk([0, 1, 2]) * 5000
    with pytest.raises(ResourceError, match=r"needs about 7\d\d\.\d kB .* lower buffer_edges="):
        toured(tmp_path, edges, memory_limit=200_000)
    assert toured(tmp_path, edges, memory_limit=200_000, buffer_edges=1000)[1]["steps"] == 15_000


def test_a_directed_residual_that_does_not_fit_suggests_shuffling(tmp_path):
    edges = sorted(closed_walk([0, 1]) * 5000)
    with pytest.raises(ResourceError, match="shuffle the input"):
        toured(tmp_path, edges, directed=True, memory_limit=200_000, buffer_edges=500)


@pytest.mark.parametrize(
    ("edges", "expected"),
    [([(1, 2), (3, 3), (2, 1)], True), ([(1, 2), (2, 1), (1, 2)], False), ([(1, 1)], False)],
)
def test_edges_listed_both_ways_are_noticed(tmp_path, edges, expected):
    found = check(write_edges(tmp_path / "edges.parquet", edges))
    assert found.listed_both_ways == ("symmetric=True" in str(found)) == expected
