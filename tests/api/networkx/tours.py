"""An oracle for the backend's results. As a plugin, it checks each one that pytest sees made."""

from collections import Counter
from itertools import pairwise

import networkx as nx


class InvalidResult(Exception):
    """This is no AssertionError, so that it is told from a test that expects another tour."""


def is_tour(graph, steps, source, keys):
    def edge(src, dst, *key):
        return ((src, dst) if graph.is_directed() else frozenset((src, dst))), *key

    listed = graph.edges(keys=True) if keys and graph.is_multigraph() else graph.edges()
    return (
        Counter(edge(*step) for step in steps) == Counter(edge(*one) for one in listed)
        and all(one[1] == following[0] for one, following in pairwise(steps))
        and (source is None or not steps or steps[0][0] == source)
    )


def is_eulerized(graph, result):
    theirs = nx.eulerize(graph, backend="networkx")
    return (
        nx.is_eulerian(result, backend="networkx")
        and result.size() <= theirs.size()
        and all(graph.has_edge(*edge) for edge in result.edges())
        and all(result.number_of_edges(*e) >= graph.number_of_edges(*e) for e in graph.edges())
    )


def pytest_configure():
    from eulerstr_spark.api.networkx import backend

    def checked_walk(walk):
        def checked(G, source=None, keys=False):
            if not is_tour(G, steps := list(walk(G, source, keys)), source, keys):
                raise InvalidResult(steps)
            yield from steps

        return checked

    def checked_eulerize(G, eulerize=backend.eulerize):
        if not is_eulerized(G, result := eulerize(G)):
            raise InvalidResult(result.edges)
        return result

    backend.eulerian_circuit = checked_walk(backend.eulerian_circuit)
    backend.eulerian_path = checked_walk(backend.eulerian_path)
    backend.eulerize = checked_eulerize
