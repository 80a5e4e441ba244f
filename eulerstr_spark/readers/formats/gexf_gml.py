"""GEXF and GML, through the parsers of NetworkX, kept to the edges' order and direction."""

import io
import re
from collections import defaultdict
from typing import Any
from xml.etree.ElementTree import Element

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.readers.formats.loaded import Edge, LoadedFile
from eulerstr_spark.readers.text.rows import Rows

# Gephi's releases differ in their namespaces, and NetworkX knows only some.
_ROOT = re.compile(r"<gexf\b[^>]*>")
_NAMESPACE = re.compile(r"""\sxmlns\s*=\s*("[^"]*"|'[^']*')""")
_KNOWN_NAMESPACE = "http://www.gexf.net/1.2draft"
_KNOWN_ROOT = f'<gexf xmlns="{_KNOWN_NAMESPACE}"'
_TAG = f"{{{_KNOWN_NAMESPACE}}}"
_OLD_EDGE_TYPES = {"dir": "directed", "sim": "undirected", "und": "undirected", "dou": "mutual"}
_DAMAGE = (SyntaxError, LookupError, TypeError, ValueError, RecursionError)

_TOKEN = re.compile(r'#.*|"[^"]*"|(?<![\w.])(?:\d+[eE][-+]?\d+|Inf|NaN)\b')


class GexfFile(LoadedFile):
    """Gephi's format. Times are ignored, so every edge counts; a ``mutual`` one is undirected."""

    title = "GEXF"
    bytes_per_byte = 25
    points_are_decimal = True

    def load(self) -> Rows:
        require_extra("formats", "GEXF", "networkx")
        import networkx as nx

        edges: list[Edge] = []
        kinds: list[bool] = []
        gather = self._gather

        class Reader(nx.readwrite.gexf.GEXFReader):
            timeformat = property(lambda _: "string", lambda *_: None)  # a time may be open-ended

            def make_graph(self, element: Any, **_: Any) -> Any:  # NetworkX 3.7 adds the metadata
                _modernise(element)
                gather(element, "edge")
                gather(element, "node")
                return super().make_graph(element)

            def add_viz(self, data: Any, element: Any) -> Any:
                return data

            def add_edge(self, graph: Any, element: Any, keys: Any) -> None:
                """Parse each edge into a graph of its own, which keeps order and direction."""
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
        if len(reader.xml.findall(f"{_TAG}graph")) > 1:
            raise InputError(f"{self.label}: several graphs; an input holds one")
        self.declare_direction(kinds, graph.is_directed())
        self.set_nodes(list(graph.nodes(data=True)))
        return self.edge_rows(edges)

    def _gather(self, graph: Element, kind: str) -> None:
        """Check the declared counts, and put all nodes or edges in the one list NetworkX reads."""
        whole = Element(f"{_TAG}{kind}s")
        for group in list(graph.iter(whole.tag)):
            members = group.findall(f"{_TAG}{kind}")
            declared, nested = group.get("count", "")[:30], len(list(group.iter(f"{_TAG}{kind}")))
            if declared.isdecimal() and int(declared) != nested:
                self.require_count(int(declared), len(members), f"{kind}s", None)
            if kind == "edge" or group in graph:  # NetworkX itself finds nested nodes
                whole.extend(members)
        graph.insert(0, whole)

    def _document(self) -> str:
        content = self.read_whole().lstrip()
        root = _ROOT.search(content)
        if root is None or "<!DOCTYPE" in content[: root.start()]:
            cause = "a DOCTYPE is refused: entities are never expanded" if root else "not GEXF"
            raise InputError(f"{self.label}: {cause}")
        lines_above = "\n" * content.count("\n", 0, root.start())
        known = _KNOWN_ROOT + _NAMESPACE.sub("", root[0]).removeprefix("<gexf")
        return lines_above + known + content[root.end() :]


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
            wrapped = nx.parse_gml(f"graph [ file [ {content}\n] ]".split("\n"))
            graph = wrapped.graph["file"]["graph"]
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


def _modernise(graph: Element) -> None:
    """Rewrite the spellings of GEXF 1.0 and early Gephi as those of today's GEXF."""
    for value in graph.iter(f"{_TAG}attvalue"):
        value.attrib.setdefault("for", value.get("id", ""))
    edges = [(edge, "type") for edge in graph.iter(f"{_TAG}edge")]
    for element, key in [(graph, "defaultedgetype"), *edges]:
        if kind := _OLD_EDGE_TYPES.get(element.get(key, "")[:3].lower()):
            element.set(key, kind)
        if "cardinal" in element.attrib:
            element.attrib.setdefault("weight", element.attrib["cardinal"])
    for group in graph.findall(f"{_TAG}attributes"):
        if group.get("class") not in ("node", "edge"):
            graph.remove(group)


def _as_networkx_spells_it(token: re.Match[str]) -> str:
    """Rewrite a token that NetworkX would misread, such as ``1e-05`` or a quote in a comment."""
    if token[0][0] in '#"':
        return "" if token[0][0] == "#" else token[0].replace("\n", "&#10;")
    return token[0].upper().replace("E", ".0E")
