"""A NetworkX graph as the engine sees it, with its nodes numbered in the graph's own order."""

from collections.abc import Hashable, Iterator
from typing import Any

import networkx as nx
import numpy as np

from eulerstr_spark.api.adapters.adapter import objects
from eulerstr_spark.api.adapters.graphs import networkx_edges
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.paper.circuit_find.graph_stats import diagnose
from eulerstr_spark.paper.in_memory import order_steps
from eulerstr_spark.readers.sources.in_memory import EndpointSource


class NumberedGraph:
    def __init__(self, graph: Any) -> None:
        self._graph, self._listed = graph, networkx_edges(graph)
        self._nodes, self._ends = objects(self._listed.nodes), self._listed.ends
        src, dst = map(to_arrow, self._ends.T)
        self._source = EndpointSource(src, dst, graph.is_directed(), None)
        found = self._diagnosis = diagnose(self._source)
        self.is_connected = found.components + len(graph) - found.vertices == 1
        self.has_path = self.is_connected and found.has_path
        self.has_circuit = self.is_connected and found.has_circuit

    def has_path_from(self, source: Hashable) -> bool:
        """Answer as NetworkX does: an absent node is a KeyError, unless the graph is Eulerian."""
        if self.has_circuit or source is None:
            return self.has_path
        if self._graph.is_directed():
            may_start = self._graph.out_degree[source] - self._graph.in_degree[source] == 1
        else:
            may_start = self._graph.degree[source] % 2 == 1
        return may_start and self.has_path

    def walk(self, source: Hashable, keys: bool) -> Iterator[tuple]:
        """List the edges of a walk that exists. It starts at the first node that it can."""
        if source is not None and source not in self._graph:
            raise nx.NetworkXError(f"Node {source} is not in the graph.")
        if not len(self._ends):
            return iter(())
        start = self._first_start() if source is None else self._listed.numbers[source]
        order, _ = order_steps(self._source, TourOptions("path", start))
        ends = self._ends[order.edge_index]
        ends[order.reversed] = ends[order.reversed, ::-1]
        columns = [self._nodes[side].tolist() for side in ends.T]
        if keys and self._graph.is_multigraph():
            columns.append(objects(self._listed.keys())[order.edge_index].tolist())
        return zip(*columns, strict=True)

    def fewest_repeats(self) -> list[list[Hashable]]:
        """List the fewest edges that, walked once more, make every degree even."""
        from eulerstr_spark.routes.solvers.graph import Graph
        from eulerstr_spark.routes.solvers.undirected import undirected_repeats

        if self.has_circuit:
            return []
        tail, head = np.ascontiguousarray(self._ends.T, np.int32)
        graph = Graph(len(self._nodes), tail, head, np.ones(len(tail)))
        repeated = undirected_repeats(graph, graph.odd_vertices()).mask
        return self._nodes[self._ends[repeated]].tolist()

    def _first_start(self) -> int:
        unbalanced = self._diagnosis.unbalanced_examples
        return min((node for node, degree in unbalanced if degree > 0), default=0)
