"""What NetworkX's dispatcher calls: the six functions of its module ``euler``.

They keep NetworkX's conventions, which are not those of ``euler_tour``: a node without edges
disconnects a graph, the null graph is refused, and a tour's errors wait for its first step.
The kernels are imported only when a call is accepted.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import networkx as nx

if TYPE_CHECKING:
    from eulerstr_spark.api.networkx.numbered import NumberedGraph

FEWEST_EDGES = {"eulerian_circuit": 200, "eulerian_path": 200, "eulerize": 200}
"""From these sizes on the backend is the faster. NetworkX's own tests of a graph stop early."""


def convert_from_nx(graph: Any, *args: Any, **kwargs: Any) -> Any:
    """Return the graph itself: each function reads just what it needs."""
    return graph


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result


def can_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    if name == "eulerize" and not (find_spec("pymatching") and find_spec("scipy")):
        return "it needs: pip install 'eulerstr-spark[postman]'"
    return True


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    """Decline what NetworkX does faster. Only a call that names no backend asks this."""
    if name not in FEWEST_EDGES:
        return "NetworkX answers this in less time than it takes to list the edges"
    graph = args[0] if args else kwargs["G"]
    is_large = len(graph) > FEWEST_EDGES[name] or graph.number_of_edges() >= FEWEST_EDGES[name]
    return is_large or "NetworkX is faster on so small a graph"


def is_eulerian(G: Any) -> bool:
    return _numbered(G).has_circuit


def is_semieulerian(G: Any) -> bool:
    graph = _numbered(G)
    return graph.has_path and not graph.has_circuit


def has_eulerian_path(G: Any, source: Hashable = None) -> bool:
    return _numbered(G).has_path_from(source)


def eulerian_circuit(G: Any, source: Hashable = None, keys: bool = False) -> Iterator[tuple]:
    graph = _numbered(G)
    if not graph.has_circuit:
        raise nx.NetworkXError("G is not Eulerian.")
    yield from graph.walk(source, keys)


def eulerian_path(G: Any, source: Hashable = None, keys: bool = False) -> Iterator[tuple]:
    graph = _numbered(G)
    if not graph.has_path_from(source):
        raise nx.NetworkXError("Graph has no Eulerian paths.")
    yield from graph.walk(source, keys)


def eulerize(G: Any) -> Any:
    if not len(G):
        raise nx.NetworkXPointlessConcept("Cannot Eulerize null graph")
    graph = _numbered(G)
    if not graph.is_connected:
        raise nx.NetworkXError("G is not connected")
    result = nx.MultiGraph(G)
    result.add_edges_from(graph.fewest_repeats())
    return result


def _numbered(graph: Any) -> NumberedGraph:
    from eulerstr_spark.api.networkx.numbered import NumberedGraph

    # The dispatcher has cached the graph as its own conversion, and would warn of that next time.
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("eulerstr", None)
    if not len(graph):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return NumberedGraph(graph)
