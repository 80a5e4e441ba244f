"""GraphML, as OSMnx, NetworkX, Gephi and yEd write it. No entity is expanded, nothing fetched."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import excerpt, text_array, text_scalar
from eulerstr_spark.readers.formats.edge_file import EdgeFile, Node
from eulerstr_spark.readers.schema.edge_schema import MIXED
from eulerstr_spark.readers.schema.values import typed_or_text
from eulerstr_spark.readers.text.rows import Columns, Notes, Rows
from eulerstr_spark.readers.text.text_file import MAX_LINE_BYTES, TextFile, opened_as_text
from eulerstr_spark.runtime.storage import Location

MAX_DEPTH = 256
CHUNK_BYTES = 1 << 20

_OWN_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.-]*;")
_DRAWN_LABEL = "yfiles label"  # the key that we give to the text that yEd draws on a node
_UNSUPPORTED = {
    "hyperedge": "a hyperedge has no place in an Euler tour",
    "locator": "a locator points to another document, and none is ever fetched",
}

_TYPES = {"boolean": "bool", "int": "int64", "integer": "int64", "long": "int64"}
_TYPES |= {"float": "float64", "double": "float64"}


@dataclass
class Key:
    name: str
    domain: str
    type: str
    default: str | None = None


class Element(NamedTuple):
    line: int
    attributes: dict[str, str]
    data: dict[str, str]
    """Values by the id of their key."""
    edge_default: str


@dataclass
class _Open:
    tag: str
    element: Element
    text: list[str] = field(default_factory=list)
    is_plain: bool = True
    """It holds only text, unlike yEd's drawing instructions."""


class GraphmlFile(EdgeFile):
    title = "GraphML"
    endpoints = ("source", "target")
    points_are_decimal = True

    def read_header(self) -> None:
        parser = GraphmlParser(self.text, "edge")
        edges = next(parser.batches())
        graph = parser.graph
        self.node_keys = [
            *{key.name: 0 for key in parser.keys.values() if key.domain in ("node", "all")}
        ]
        self._graph_line = graph.line if graph else 1
        if graph:
            self.directed = _is_directed(edges[0] if edges else graph)
            declared = graph.attributes.get("parse.edges", "")
            self.edge_count = int(declared[:30]) if declared.isdecimal() else None

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        parser = GraphmlParser(self.text, "edge")
        batches = (self._rows(edges, parser.keys) for edges in parser.batches())
        yield from self.check_count(batches, self._graph_line)
        declared = parser.graph.attributes.get("parse.nodes", "")[:30] if parser.graph else ""
        nodes = parser.nodes_by_depth
        # The count may or may not take in the nodes of nested graphs.
        if declared.isdecimal() and int(declared) != nodes[min(nodes, default=0)]:
            self.require_count(int(declared), nodes.total(), "nodes", self._graph_line)

    def nodes(self) -> Iterator[Node]:
        parser = GraphmlParser(self.text, "node")
        for node in chain.from_iterable(parser.batches()):
            data = {
                parser.keys[key].name: node.data[key].strip()
                for key in node.data
                if key in parser.keys
            }
            yield node.attributes.get("id"), data

    def _rows(self, edges: list[Element], keys: dict[str, Key]) -> Rows:
        if self.options.directed is None and not self.options.symmetric:
            for edge in edges:
                if _is_directed(edge) != bool(self.directed):
                    raise self.text.error(edge.line, MIXED)
        columns = {name: _attribute(edges, name) for name in self.endpoints}
        columns |= _data_columns(edges, keys, "edge", taken=self.endpoints)
        if any("id" in edge.attributes for edge in edges):
            columns["edge_id" if "id" in columns else "id"] = _attribute(edges, "id")
        return Rows(columns, self.label, np.array([edge.line for edge in edges]))


def node_attributes(location: Location) -> pa.Table:
    """Read a table of each node's ``id``, as text, and its data."""
    with opened_as_text(location, str(location), None, Notes()) as text:
        parser = GraphmlParser(text, "node")
        nodes = [node for batch in parser.batches() for node in batch]
    columns = {"id": _attribute(nodes, "id")} | _data_columns(nodes, parser.keys, "node", ("id",))
    return pa.Table.from_arrays(list(columns.values()), list(columns))


class GraphmlParser:
    """Streams the elements with one tag, ``node`` or ``edge``, from graphs nested or not."""

    def __init__(self, text: TextFile, tag: str) -> None:
        self.text, self.tag = text, tag
        self.keys: dict[str, Key] = {}
        self.graph: Element | None = None
        self.nodes_by_depth: Counter[int] = Counter()
        self._open: list[_Open] = []
        self._found: list[Element] = []
        self._depth_in_data = 0
        self._in_label = self._has_doctype = False
        self._lines_before = 0
        self._last_event_at = 0
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = self._doctype

    def batches(self) -> Iterator[list[Element]]:
        """Stream the elements in at least one batch, of which the last may be empty."""
        fed, tail = 0, b""
        try:
            for data, _, line_feeds in self.text.chunks(CHUNK_BYTES):
                if not fed:  # XML allows nothing before its declaration, but editors add blanks
                    data = data.lstrip()
                    self._lines_before += line_feeds - data.count(b"\n")
                self._parser.Parse(data, False)
                fed += len(data)
                # Behind a DOCTYPE, expat drops an unknown entity without a word.
                if self._has_doctype and (entity := _OWN_ENTITY.search(tail + data)):
                    self._refuse(f"the entity {entity[0].decode()} is not expanded")
                if fed - self._last_event_at > MAX_LINE_BYTES:
                    self._refuse(f"a tag or text beyond the limit of {MAX_LINE_BYTES >> 20} MiB")
                tail = data[-256:]
                if self._found:
                    found, self._found = self._found, []
                    yield found
            self._parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = f"damaged or truncated XML: {expat.ErrorString(error.code)}"
            raise self.text.error(error.lineno + self._lines_before, cause) from None
        yield self._found

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._lines_before

    def _refuse(self, cause: str) -> NoReturn:
        raise self.text.error(self._line, cause)

    def _doctype(self, name: str, system: str | None, public: str | None, subset: int) -> None:
        if subset:
            self._refuse("a DOCTYPE with declarations is refused: entities are never expanded")
        self._has_doctype = True

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._last_event_at = self._parser.CurrentByteIndex
        tag, parent = name.rpartition(":")[2], self._open[-1] if self._open else None
        if len(self._open) + self._depth_in_data >= MAX_DEPTH:
            self._refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if parent is None and tag != "graphml":
            self._refuse(f"not GraphML: the root element is {excerpt(name)}")
        if parent and parent.tag in ("data", "default", "desc"):
            parent.is_plain = False
            self._depth_in_data += 1
            self._in_label = tag == "NodeLabel" and _DRAWN_LABEL not in self._open[-2].element.data
            return
        if tag in _UNSUPPORTED:
            self._refuse(_UNSUPPORTED[tag])
        inherited = parent.element.edge_default if parent else "undirected"
        element = Element(self._line, attributes, {}, attributes.get("edgedefault", inherited))
        if tag == "key":
            self._declare(attributes)
        elif tag == "node":
            self.nodes_by_depth[len(self._open)] += 1
        elif tag == "graph" and len(self._open) == 1:
            if self.graph:
                self._refuse("a second graph; an input holds one")
            self.graph = element
        self._open.append(_Open(tag, element))

    def _declare(self, key: dict[str, str]) -> None:
        is_drawing = "yfiles.type" in key
        domain = "drawing" if is_drawing else key.get("for", "all")
        identifier = key.get("id", "")
        name = key.get("attr.name") or identifier
        self.keys[identifier] = Key(name, domain, key.get("attr.type", "string").lower())
        if key.get("yfiles.type") == "nodegraphics":
            self.keys[_DRAWN_LABEL] = Key("label", "node", "string")

    def _characters(self, text: str) -> None:
        if self._in_label and text.strip():
            data = self._open[-2].element.data
            data[_DRAWN_LABEL] = data.get(_DRAWN_LABEL, "") + text
        elif self._open and self._open[-1].is_plain and self._open[-1].tag in ("data", "default"):
            self._open[-1].text.append(text)

    def _end(self, name: str) -> None:
        if self._depth_in_data:
            self._depth_in_data -= 1
            self._in_label = False
            return
        closed = self._open.pop()
        if closed.tag == self.tag:
            self._found.append(closed.element)
        elif closed.tag in ("data", "default") and closed.is_plain:
            parent, value = self._open[-1], "".join(closed.text)
            if closed.tag == "data":
                parent.element.data[closed.element.attributes.get("key", "")] = value
            elif parent.tag == "key":
                self.keys[parent.element.attributes.get("id", "")].default = value


def _is_directed(element: Element) -> bool:
    if "directed" in element.attributes:
        return element.attributes["directed"].strip().lower() in ("true", "1")
    return element.edge_default.strip().lower() == "directed"


def _attribute(elements: list[Element], name: str) -> pa.Array:
    return text_array([element.attributes.get(name) for element in elements])


def _data_columns(
    elements: list[Element], keys: dict[str, Key], domain: str, taken: tuple[str, ...]
) -> Columns:
    """Make one column for each name, which NetworkX declares once for each type of its values."""
    used = dict.fromkeys(identifier for element in elements for identifier in element.data)
    undeclared = {name: Key(name, domain, "string") for name in used if name not in keys}
    by_name: dict[str, dict[str, Key]] = {}
    for identifier, key in (keys | undeclared).items():
        if key.domain in (domain, "all") or (identifier in used and key.domain != "drawing"):
            name = f"{key.name}_data" if key.name in taken else key.name or "data"
            by_name.setdefault(name, {})[identifier] = key
    return {name: _column(elements, alike) for name, alike in by_name.items()}


def _column(elements: list[Element], keys: dict[str, Key]) -> pa.Array:
    """Return the values in their declared type, or as text if some do not have it."""
    given = [text_array([element.data.get(key) for element in elements]) for key in keys]
    text = pc.coalesce(*given, *(text_scalar(key.default) for key in keys.values()))
    types = {_TYPES.get(key.type, "string") for key in keys.values()}
    types = {"float64"} if types == {"int64", "float64"} else types
    return typed_or_text(text, *types) if len(types) == 1 and "string" not in types else text
