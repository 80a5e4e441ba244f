"""GEXF, Gephi's format, through the reader of NetworkX."""

import io
import re
from collections import defaultdict
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.extras import require_extra
from eulerstr_spark.io.formats.graphml import xml_root
from eulerstr_spark.io.formats.loaded import Edge, LoadedFile
from eulerstr_spark.io.text.rows import Rows

# Gephi's releases differ in their namespaces, and NetworkX knows only some.
_ROOT = re.compile(r"<gexf\b[^>]*>")
_NAMESPACE = re.compile(r"""\sxmlns\s*=\s*("[^"]*"|'[^']*')""")
_KNOWN_ROOT = '<gexf xmlns="http://www.gexf.net/1.2draft"'
_DAMAGE = (SyntaxError, LookupError, TypeError, ValueError, RecursionError)


class GexfFile(LoadedFile):
    title = "GEXF"
    signature = xml_root("gexf")
    bytes_per_byte = 25
    points_are_decimal = True

    def load(self) -> Rows:
        require_extra("formats", "GEXF", "networkx")
        import networkx as nx

        edges: list[Edge] = []
        kinds: list[bool] = []

        class Reader(nx.readwrite.gexf.GEXFReader):
            timeformat = property(lambda _: "string", lambda *_: None)  # a time may be open-ended

            def add_viz(self, data: Any, element: Any) -> Any:
                return data

            def add_edge(self, graph: Any, element: Any, keys: Any) -> None:
                """Each in a graph of its own, which keeps their order and their direction."""
                kind = element.attrib.pop("type", "directed" if graph.is_directed() else "")
                super().add_edge(alone := nx.DiGraph(), element, keys)
                [(src, dst, data)] = alone.edges(data=True)
                if data["key"] == data.get("id"):
                    del data["key"]
                edges.append((src, dst, graph.graph["edge_default"] | data))
                kinds.append(kind == "directed")

        reader = Reader()
        reader.python_type = defaultdict(lambda: str, reader.python_type)
        try:
            graph = reader(io.StringIO(self._document()))
        except (nx.NetworkXError, *_DAMAGE) as error:
            raise InputError(f"{self.label}: damaged or truncated GEXF: {error!s:.200}") from None
        self.declare_direction(kinds, graph.is_directed())
        self.set_nodes(list(graph.nodes(data=True)))
        return self.edge_rows(edges)

    def _document(self) -> str:
        content = self.read_whole().lstrip()
        root = _ROOT.search(content)
        if root is None or "<!DOCTYPE" in content[: root.start()]:
            cause = "a DOCTYPE is refused: entities are never expanded" if root else "not GEXF"
            raise InputError(f"{self.label}: {cause}")
        lines_above = "\n" * content.count("\n", 0, root.start())
        known = _KNOWN_ROOT + _NAMESPACE.sub("", root[0]).removeprefix("<gexf")
        return lines_above + known + content[root.end() :]
