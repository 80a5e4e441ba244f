"""A program that parses DOT from standard input, and prints its nodes and edges as JSON.

Graphviz reports trouble only on the standard error of its process, and may still return the part
of the graph that it had read. In a process of its own, what it prints can be told from the rest.
"""

import json
import sys
from typing import Any


def main() -> None:
    import pygraphviz

    graph = pygraphviz.AGraph(string=sys.stdin.buffer.read().decode())
    node_keys, edge_keys = list(graph.node_attr), list(graph.edge_attr)
    nodes = [(node, _attributes(node, node_keys)) for node in graph.nodes_iter()]
    edges = [(*edge, _attributes(edge, edge_keys)) for edge in graph.edges_iter()]
    print(json.dumps([graph.directed, nodes, edges]))


def _attributes(item: Any, keys: list[str]) -> dict[str, str]:
    return {key: value for key in keys if (value := item.attr[key]) not in (None, "", r"\N")}


if __name__ == "__main__":
    main()
