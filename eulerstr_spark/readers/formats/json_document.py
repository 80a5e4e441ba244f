"""One JSON document: a graph as NetworkX, D3 or Cytoscape write it, or a table as pandas does."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any
from unicodedata import normalize

import numpy as np

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.json_lines import as_record, without_repeats
from eulerstr_spark.readers.formats.loaded import Edge, LoadedFile, as_text
from eulerstr_spark.readers.formats.matrices import matrix_rows
from eulerstr_spark.readers.formats.signatures import refuse_json_map
from eulerstr_spark.readers.schema.names import listed, named_endpoints
from eulerstr_spark.readers.schema.other_shapes import as_numbers, judge_square
from eulerstr_spark.readers.text.rows import Rows

_EDGE_LISTS = ("edges", "links", "arcs")
_WRAPPERS = ("graph", "elements", "network")
_NESTED_DATA = ("data", "attributes")  # Cytoscape's and Graphology's

_PAIR_KEY = re.compile("(?i)edge|link|arc|pair|end|node|vert|between|connect|ids|members")
_MOST_NAMELESS_COLUMNS = 3


class JsonFile(LoadedFile):
    title = "JSON"

    def load(self) -> Rows:
        if self.text.start.count(b"{") > self.text.start.count(b"["):
            self.bytes_per_byte = 30  # keys take text, and little memory
        try:
            return self._rows_of(json.loads(self.read_whole(), object_pairs_hook=without_repeats))
        except json.JSONDecodeError as error:
            raise self.text.error(error.lineno, f"damaged or truncated JSON: {error.msg}") from None
        except RecursionError:
            raise InputError(f"{self.label}: the JSON is nested too deeply") from None
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise InputError(f"{self.label}: JSON of no known form: {error!s:.200}") from None

    def _rows_of(self, document: Any) -> Rows:
        if isinstance(document, list):
            return self._from_list(document)
        if not isinstance(document, dict):
            raise ValueError("it is neither a list nor an object")
        refuse_json_map(self.text, document)
        if isinstance(flag := document.get("directed"), bool):
            self.directed = flag
        if isinstance(document.get("adjacency"), list) and "nodes" in document:
            return self._from_adjacency_data(document)
        keys = [key for key in document if key.lower() in _EDGE_LISTS]
        if len(keys) == 1 and are_all(document[keys[0]], dict | list):
            return self._from_node_link(document, document[keys[0]])
        if "id" in document and are_all(document.get("children"), dict):
            self.directed = True
            return self.edge_rows(list(_tree_edges(document)))
        if inner := _find_inner_graph(document):
            return self._rows_of(inner)
        if neighbours := _neighbours_beside_nodes(document):
            return self._from_neighbours(neighbours)
        if (records := as_table(document)) is not None:
            return self._from_list(records)
        return self._from_neighbours(document)

    def _from_list(self, items: list[Any]) -> Rows:
        if items and all(isinstance(item, dict) and "data" in item for item in items):
            elements = [_flatten(item) for item in items]  # Cytoscape's nodes and edges in one list
            if edges := [item for item in elements if "source" in item or "target" in item]:
                nodes = [item for item in elements if not ("source" in item or "target" in item)]
                return self._from_node_link({"nodes": nodes}, edges)
        if not are_all(items, dict) and not are_all(items, list):
            raise ValueError("a list of edges holds only objects, or only lists")
        if not items:
            return self.edge_rows([])
        if isinstance(items[0], list):
            if (cells := self._as_matrix(items)) is not None:
                vertices = to_arrow(np.arange(len(cells)))
                return matrix_rows(self, cells, vertices, vertices, np.ones(len(cells), int))
            items = self._from_lists(items)
        elif not has_named_ends(items[0]) and (key := _pair_key(items)):
            return self.edge_rows([(*item.pop(key), item) for item in items])
        self.endpoints = None
        return Rows(self.columns_of(items), self.label, range(1, len(items) + 1), "edge")

    def _as_matrix(self, rows: list[list[Any]]) -> np.ndarray | None:
        if self.options.dst or any(len(row) != len(rows) for row in rows):
            return None
        cells = as_numbers([list(map(str, row)) for row in rows])
        could_be_ids = all(type(cell) is int for row in rows for cell in row[:2])
        return (
            cells if cells is not None and judge_square(cells, could_be_ids) == "matrix" else None
        )

    def _from_lists(self, rows: list[list[Any]]) -> list[Any]:
        if len({len(row) for row in rows}) > 1:
            raise ValueError("its lists differ in length, so they are not edges")
        if are_all(rows[0], str) and named_endpoints(rows[0]):
            return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        self.named = False
        return [as_record(row) for row in rows]

    def _from_node_link(self, document: dict[str, Any], edges: list[Any]) -> Rows:
        nodes = document.get("nodes") or []
        if isinstance(nodes, dict):
            self.set_nodes([(node, data) for node, data in nodes.items() if isinstance(data, dict)])
        elif are_all(nodes, dict):
            flat = enumerate(map(_flatten, nodes))
            self.set_nodes([(node.pop("id", node.get("key", at)), node) for at, node in flat])
        if kind := document.get("options", {}).get("type"):
            self.directed = kind != "undirected"
        if not are_all(edges, dict) or not edges or not has_named_ends(_flatten(edges[0])):
            self.set_nodes([])
            return self._from_list(edges)
        records = [_flatten(edge) for edge in edges]
        names = list(records[0])
        src, dst = self.endpoints = tuple(names[at] for at in named_endpoints(names) or ())  # type: ignore[assignment]
        flags = (
            not e["undirected"] if "undirected" in e else e.get("directed", self.directed)
            for e in records
        )
        self.declare_direction((flag for flag in flags if isinstance(flag, bool)), self.directed)
        return self.edge_rows(
            [(edge.pop(src, None), edge.pop(dst, None), edge) for edge in records]
        )

    def _from_adjacency_data(self, document: dict[str, Any]) -> Rows:
        self.set_nodes([(node.pop("id"), node) for node in document["nodes"]])
        lists = zip(self.nodes(), document["adjacency"], strict=True)
        arcs = [(node, edge.pop("id"), edge) for (node, _), edges in lists for edge in edges]
        return self._from_arcs(arcs)

    def _from_neighbours(self, document: dict[str, Any]) -> Rows:
        """Read ``{"a": ["b"]}``, ``{"a": {"b": 3}}`` or ``{"a": {"b": {"weight": 3}}}``."""
        arcs: list[Edge] = []
        for node, others in document.items():
            if isinstance(others, dict):
                arcs += [
                    (node, o, data)
                    for o, value in others.items()
                    for data in _list_edge_data(value)
                ]
            elif are_all(others, str | int):
                arcs += [(node, str(other), {}) for other in others]
            else:
                raise ValueError(f"no edges among its keys {listed(list(document))}")
        if arcs and document.keys().isdisjoint(dst for _, dst, _ in arcs):
            raise ValueError(f"no edges among its keys {listed(list(document))}")
        if not all(isinstance(o, dict) and o.keys() == document.keys() for o in document.values()):
            return self._from_arcs(arcs)
        rows = self._from_arcs([arc for arc in arcs if arc[2].get("weight") != 0])
        if self.directed and are_all(
            [v for o in document.values() for v in o.values()], int | float
        ):
            raise ValueError("a matrix that does not say whether its keys are rows or columns")
        return rows

    def _from_arcs(self, arcs: list[Edge]) -> Rows:
        """Read arcs, as undirected edges if each has its reverse and the file does not object."""
        keys = [(as_text(src) or "", as_text(dst) or "", as_text(data)) for src, dst, data in arcs]
        is_mutual = Counter(keys) == Counter((dst, src, data) for src, dst, data in keys)
        if self.directed is None:
            if not is_mutual and self.options.directed is None:
                self._refuse_other_spelling({key[0] for key in keys}, {key[1] for key in keys})
            self.directed = not is_mutual
            reading = (
                "directed, since some edge is listed at one end only"
                if self.directed
                else "undirected, since each edge is listed at both ends (--directed keeps both)"
            )
            self.notes.add("direction", f"The graph is {reading}.")
        if is_mutual and not (self.directed or self.options.directed):
            arcs = [arc for arc, (src, dst, _) in zip(arcs, keys, strict=True) if src <= dst]
            self.is_halved = True
        return self.edge_rows(arcs)

    def _refuse_other_spelling(self, sources: set[str], targets: set[str]) -> None:
        """Refuse to call a graph directed because of a difference in a name that nobody can see."""
        known = {_as_seen(name): name for name in sources}
        for name in sorted(targets - sources):
            if twin := known.get(_as_seen(name)):
                raise InputError(
                    f"{self.label}: the neighbour {name!a:.80} looks like the vertex {twin!a:.80}: "
                    "spell them alike, or add --directed if they are two vertices"
                )


def _as_seen(name: str) -> str:
    return " ".join(normalize("NFKC", name).split())


def _find_inner_graph(document: dict[str, Any]) -> Any:
    """Return the graph if it stands under a key of its own, such as ``graph``."""
    if are_all(graphs := document.get("graphs"), dict) and graphs:
        if len(graphs) > 1:
            raise ValueError("it holds several graphs, and an input holds one")
        return graphs[0]
    found = (document.get(key) for key in _WRAPPERS)
    return next((item for item in found if isinstance(item, dict) or are_all(item, dict)), None)


def _neighbours_beside_nodes(document: dict[str, Any]) -> dict[str, Any] | None:
    """Return a map of neighbours under any key, if it stands beside only a list of its vertices."""
    nodes = document.get("nodes")
    others = [one for one in document.values() if one is not nodes and isinstance(one, dict | list)]
    if not are_all(nodes, str) or len(others) != 1 or not isinstance(others[0], dict):
        return None
    known, lists = set(nodes or ()), [list(others[0]), *others[0].values()]
    fits = are_all(lists, dict | list) and all(
        isinstance(name, str) and name in known for names in lists for name in names
    )
    return others[0] if fits else None


def _pair_key(records: list[dict[str, Any]]) -> str | None:
    """Find the only key under which each record lists two ids, and which is named so."""
    keys = []
    for key in filter(_PAIR_KEY.search, records[0]):
        pairs = [record.get(key) for record in records]
        if all(are_all(pair, str | int) and len(pair or ()) == 2 for pair in pairs):
            keys.append(key)
    return keys[0] if len(keys) == 1 else None


def _flatten(item: dict[str, Any]) -> dict[str, Any]:
    nested = [key for key in _NESTED_DATA if isinstance(item.get(key), dict)]
    own = {key: value for key, value in item.items() if key not in nested}
    return own | {
        name: value for key in nested for name, value in item[key].items() if name not in own
    }


def _list_edge_data(value: Any) -> list[dict[str, Any]]:
    """List the data of each edge to one neighbour. A multigraph numbers its parallel edges."""
    if not isinstance(value, dict):
        if not isinstance(value, int | float | None):
            raise ValueError(f"a neighbour has {value!r}, which is neither a weight nor an object")
        return [] if value is None else [{"weight": value}]
    if value and are_all([*value.values()], dict):
        return [{"key": key} | data for key, data in value.items()]
    return [value]


def _tree_edges(node: dict[str, Any]) -> Iterator[Edge]:
    for child in node.get("children", ()):
        yield node["id"], child["id"], {}
        yield from _tree_edges(child)


def as_table(document: dict[str, Any]) -> list[Any] | None:
    """Return a table's rows, or None for anything else, such as a map of neighbours."""
    values = list(document.values())
    if "columns" in document and are_all(document.get("data"), list):
        return _as_records(list(map(str, document["columns"])), document["data"])
    lists = [value for value in values if value and are_all(value, dict)]
    lists = [value for value in lists if has_named_ends(value[0]) or "schema" in document]
    if len(lists) == 1:
        return lists[0]
    if not values or any(not isinstance(value, type(values[0])) for value in values):
        return None
    if isinstance(values[0], list) and len({len(value) for value in values}) == 1:
        cells = {str(cell) for value in values for cell in value}
        are_names = has_named_ends(document) or (
            _count_from_0(document) and len(values[0]) > len(values)
        )
        is_table = len(values) > 1 and (
            cells.isdisjoint(document) or (are_names and not cells <= set(document))
        )
        return _as_records(list(document), zip(*values, strict=True)) if is_table else None
    if isinstance(values[0], dict) and all(value.keys() == values[0].keys() for value in values):
        return _from_objects(document)
    return None


def _from_objects(document: dict[str, dict[str, Any]]) -> list[Any] | None:
    """Return the rows of an object of objects, which may list either rows or columns."""
    outer, inner = list(document), list(next(iter(document.values())))
    cells = [cell for value in document.values() for cell in value.values()]
    if not inner or any(isinstance(cell, dict) for cell in cells):
        return None
    if set(inner) == set(outer):
        if _count_from_0(outer) and len(outer) <= _MOST_NAMELESS_COLUMNS:
            raise ValueError("a square that does not say which side holds the edges")
        return None
    by_column = [[document[name][index] for name in outer] for index in inner]
    by_row = [[row[name] for name in inner] for row in document.values()]
    outer_numbers, inner_numbers = ("".join(keys).isdigit() for keys in (outer, inner))
    fewer, more = sorted((len(outer), len(inner)))
    if has_named_ends(outer) or has_named_ends(inner):
        is_by_column = has_named_ends(outer)
    elif outer_numbers != inner_numbers:
        is_by_column = inner_numbers
    elif outer_numbers and fewer <= _MOST_NAMELESS_COLUMNS < more:
        is_by_column = len(outer) < len(inner)
    else:
        raise ValueError("a table that does not say which side holds the edges")
    return _as_records(outer, by_column) if is_by_column else _as_records(inner, by_row)


def _as_records(names: list[str], rows: Iterable[Iterable[Any]]) -> list[Any]:
    return [dict(zip(names, row, strict=True)) for row in rows]


def _count_from_0(keys: Iterable[str]) -> bool:
    return all(key == str(at) for at, key in enumerate(keys))


def has_named_ends(keys: Iterable[str]) -> bool:
    return named_endpoints(list(keys)) is not None


def are_all(items: Any, kind: Any) -> bool:
    return isinstance(items, list) and all(isinstance(item, kind) for item in items)
