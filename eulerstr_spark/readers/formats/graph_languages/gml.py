"""GML, through the parser of NetworkX."""

import re
from typing import Any

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.text.rows import Rows

_TOKEN = re.compile(r'#.*|"[^"]*"|(?<![\w.])(?:\d+[eE][-+]?\d+|Inf|NaN)\b')


class GmlFile(LoadedFile):
    title = "GML"
    bytes_per_byte = 25
    numbers_its_nodes = points_are_decimal = True

    def load(self) -> Rows:
        graph = self._parse()
        nodes, edges = (self._items(graph, kind) for kind in ("node", "edge"))
        self.directed = graph.get("directed") not in (None, 0, "0")
        self.set_nodes([(node.pop("id", None), node) for node in nodes])
        known = {str(node) for node, _ in self.nodes()}
        if len(known) < len(nodes):
            raise InputError(f"{self.label}: two nodes have the same id, or none")
        listed = [(edge.pop("source", None), edge.pop("target", None), edge) for edge in edges]
        rows = self.edge_rows(listed)
        for row, (src, dst, _) in enumerate(listed):
            if not known.issuperset((str(src), str(dst))):
                raise rows.error(row, f"its source {src!r} or its target {dst!r} is not a node")
        return rows

    def _parse(self) -> dict[str, Any]:
        """Parse the file into dicts, keeping the edges' order and direction, and parallel edges.

        NetworkX returns a graph's own attributes as written, so the file is wrapped as one.
        """
        require_extra("formats", "GML", "networkx")
        import networkx as nx

        content = _TOKEN.sub(_as_networkx_spells_it, self.read_whole())
        try:
            graph = nx.parse_gml(f"graph [ file [ {content}\n] ]".split("\n")).graph["file"][
                "graph"
            ]
        except (nx.NetworkXError, LookupError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"{self.label}: damaged or truncated GML: {error!s:.200}") from None
        if not isinstance(graph, dict):
            raise InputError(f"{self.label}: several graphs; an input holds one")
        return graph

    def _items(self, graph: dict[str, Any], kind: str) -> list[dict[str, Any]]:
        found = graph.get(kind, [])
        items = found if isinstance(found, list) else [found]
        if not all(isinstance(item, dict) for item in items):
            raise InputError(f"{self.label}: damaged GML: some {kind} is not a list in brackets")
        return items


def _as_networkx_spells_it(token: re.Match[str]) -> str:
    """Rewrite a token that NetworkX would misread, such as ``1e-05`` or a quote in a comment."""
    if token[0][0] in '#"':
        return "" if token[0][0] == "#" else token[0].replace("\n", "&#10;")
    return token[0].upper().replace("E", ".0E")
