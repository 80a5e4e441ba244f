import random
import re
import warnings

import networkx as nx
import pytest

from eulerstr_spark.api.networkx import backend, backend_info
from tests.api.networkx.tours import is_eulerized, is_tour
from tests.support import ENVIRONMENT, ROOT, closed_walk, run

CLASSES = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
NODES = [0, 1, "two", (3,), 4.5, frozenset()]
EXPECT_ONE_TOUR = {
    "test_eulerian_circuit_cycle",
    "test_multigraph",
    "test_multigraph_with_keys",
    "test_eulerian_with_keys",
    "test_on_complete_graph",  # The dispatcher demands NetworkX's own choice among three matchings.
}


def random_graph(kind, rng):
    """Most are nearly Eulerian. Some have a loop, a lone node or no node at all."""
    nodes = rng.sample(NODES, rng.randrange(len(NODES) + 1))
    graph = kind()
    graph.add_nodes_from(nodes[: rng.randrange(3)])
    if nodes:
        edges = closed_walk(rng.choices(nodes, k=rng.randint(1, 9)))[rng.choice([0, 0, 1, 2]) :]
        graph.add_edges_from(rng.sample(edges, len(edges)), km=1)
    return graph


def outcome(name, backend, *arguments):
    try:
        found = getattr(nx, name)(*arguments, backend=backend)
        return list(found) if name.startswith("eulerian") else found
    except (nx.NetworkXException, KeyError) as error:
        return type(error), str(error)


@pytest.mark.parametrize("kind", CLASSES)
def test_it_agrees_with_networkx_on_random_graphs(kind):
    rng, tours = random.Random(kind.__name__), 0
    for _ in range(120):
        graph = random_graph(kind, rng)
        source, keys = rng.choice([None, None, *graph, 99]), rng.random() < 0.5
        for name, *more in [("is_eulerian",), ("is_semieulerian",), ("has_eulerian_path", source)]:
            ours, theirs = (outcome(name, by, graph, *more) for by in ("eulerstr", "networkx"))
            assert ours == theirs, (name, graph.adj, source)
        for name in ("eulerian_circuit", "eulerian_path"):
            ours, theirs = (
                outcome(name, by, graph, source, keys) for by in ("eulerstr", "networkx")
            )
            if isinstance(theirs, tuple):
                assert ours[0] == theirs[0], (name, graph.adj, source)
            else:
                assert is_tour(graph, ours, theirs[0][0] if theirs else None, keys)
                tours += bool(theirs)
    assert tours > 40


@pytest.mark.parametrize("kind", CLASSES)
def test_eulerize_adds_no_more_than_networkx(kind):
    rng = random.Random(kind.__name__)
    for _ in range(30):
        graph = random_graph(kind, rng)
        ours, theirs = (outcome("eulerize", by, graph) for by in ("eulerstr", "networkx"))
        if isinstance(theirs, tuple):
            assert ours == theirs
        else:
            assert is_eulerized(graph, ours)
            assert ours.size("km") == theirs.size("km")


def test_a_second_call_sees_a_change_and_does_not_warn():
    graph = nx.cycle_graph(4)
    with warnings.catch_warnings(action="error"):
        assert nx.is_eulerian(graph, backend="eulerstr")
        assert nx.is_eulerian(graph, backend="eulerstr")
        graph.remove_edge(0, 1)
        assert not nx.is_eulerian(graph, backend="eulerstr")


def test_with_priority_it_takes_only_large_graphs(monkeypatch):
    taken = []
    for name in backend_info()["functions"]:
        monkeypatch.setattr(backend, name, lambda G, *_, **__: taken.append(len(G)) or [])
    with nx.config.backend_priority(algos=["eulerstr"]):
        for size in (5, 1000):
            assert nx.is_eulerian(nx.cycle_graph(size))
            list(nx.eulerian_circuit(nx.cycle_graph(size)))
    assert taken == [1000]


def test_importing_networkx_loads_next_to_nothing_of_ours():
    script = "import sys, networkx; print(*(m for m in sys.modules if 'euler' in m or 'num' in m))"
    loaded = set(run("python", "-c", script).stdout.split())
    assert "eulerstr_spark.api.networkx" in loaded
    assert not loaded & {"numpy", "numba", "eulerstr_spark.core.options"}


@pytest.mark.process
def test_the_tests_of_networkx_pass_but_for_those_that_expect_one_tour(tmp_path):
    settings = {"NETWORKX_TEST_BACKEND": "eulerstr", "NETWORKX_FALLBACK_TO_NX": "True"}
    settings["PYTHONPATH"] = f"{ROOT}:{ENVIRONMENT.get('PYTHONPATH', '')}"
    options = ["-rfE", "--tb=no", "-p", "tests.api.networkx.tours", "-p", "no:cacheprovider"]
    suite = ["--pyargs", "networkx.algorithms.tests.test_euler"]
    environment = ENVIRONMENT | settings | {"COLUMNS": "300"}
    printed = run("pytest", *options, *suite, cwd=tmp_path, env=environment).stdout
    failures = dict(re.findall(r"^(?:FAILED|ERROR) \S*::(\w+)\S* - (.*)", printed, re.MULTILINE))
    assert int(re.search(r"(\d+) passed", printed)[1]) >= 25, printed
    assert set(failures) <= EXPECT_ONE_TOUR, printed
    assert all(cause.lower().startswith("assert") for cause in failures.values()), printed
    assert "xfailed" not in printed
