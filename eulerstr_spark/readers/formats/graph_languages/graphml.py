"""GraphML, as OSMnx, NetworkX, Gephi and yEd write it."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.strings import text_array, text_scalar
from eulerstr_spark.readers.formats.edge_file import EdgeFile, Node
from eulerstr_spark.readers.formats.graph_languages.graphml_parser import (
    Element,
    GraphmlParser,
    Key,
)
from eulerstr_spark.readers.schema.direction import MIXED
from eulerstr_spark.readers.schema.values import typed_or_text
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.opening import opened_as_text
from eulerstr_spark.readers.text.rows import Columns, Rows
from eulerstr_spark.runtime.storage import Location

_TYPES = {"boolean": "bool", "int": "int64", "integer": "int64", "long": "int64"}
_TYPES |= {"float": "float64", "double": "float64"}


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
        yield from self.counted(batches, self._graph_line)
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
