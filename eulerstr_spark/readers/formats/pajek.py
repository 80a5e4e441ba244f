"""Pajek: numbered vertices, and sections of arcs (directed) and edges (undirected).

The libraries misread ordinary files here. NetworkX takes every section for the first one's kind,
and igraph for the last one's, and stops at a blank line. A line is only words, so we split it.
"""

import re
from typing import Any, NamedTuple

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.loaded import Edge, LoadedFile
from eulerstr_spark.readers.schema.names import find_column, listed
from eulerstr_spark.readers.text.rows import Rows

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|nan|inf")
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OTHER_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    kind: str
    line: int
    arguments: list[str]
    rows: list[tuple[int, list[str]]]
    """The number and the words of each line below the section's first."""


class PajekFile(LoadedFile):
    title = "Pajek"
    has_layers = numbers_its_nodes = points_are_decimal = True

    def load(self) -> Rows:
        self._order = 0
        self._first_mode = 0  # the vertices on one side of a two-mode network, a bipartite graph
        nodes: dict[int, dict[str, Any]] = {}
        edges: list[Edge] = []
        lines, kinds = [], set()
        for section in self._chosen_network():
            if section.kind == "vertices":
                self._declare_vertices(section)
                nodes |= {self._vertex(w[0], line): _node_data(w[1:]) for line, w in section.rows}
                continue
            self._require_whole(section)
            for position, (line, words) in enumerate(section.rows, 1):
                found = self._edges(section.kind, position, line, words)
                edges += found
                lines += [line] * len(found)
                is_square = section.kind == "matrix" and not self._first_mode
                kinds.add(section.kind.startswith("arcs") or is_square)
        self.declare_direction(kinds)
        for src, dst, _ in edges:
            nodes.setdefault(src, {})
            nodes.setdefault(dst, {})
        self.set_nodes(list(nodes.items()))
        return self.edge_rows(edges, lines)

    def _sections(self) -> list[_Section]:
        sections: list[_Section] = []
        for line, content in enumerate(self.read_whole().split("\n"), 1):
            words = [quoted or bare for quoted, bare in _WORD.findall(content)]
            if not words or content.lstrip().startswith("%"):
                continue
            if content.lstrip().startswith("*"):
                sections.append(
                    _Section(words[0][1:].lower().partition(":")[0], line, words[1:], [])
                )
            elif sections and sections[-1].kind != "network":
                sections[-1].rows.append((line, words))
            else:
                raise self.text.error(line, f"expected *Vertices, found {excerpt(content)}")
        return sections

    def _networks(self) -> list[tuple[str, list[_Section]]]:
        """Return each network's name and sections, without a project's partitions and the like."""
        networks: list[tuple[str, list[_Section]]] = []
        is_inside = True
        for section in self._sections():
            if section.kind == "network":
                networks.append((" ".join(section.arguments), []))
                is_inside = True
            elif section.kind in _OTHER_SECTIONS:
                is_inside = False
            elif section.kind in _EDGE_SECTIONS or (section.kind == "vertices" and is_inside):
                if not networks or (section.kind == "vertices" and networks[-1][1]):
                    networks.append(("", []))
                networks[-1][1].append(section)
                is_inside = True
            elif is_inside:
                raise self.text.error(section.line, f"an unknown section {excerpt(section.kind)}")
        return [network for network in networks if network[1]]

    def _chosen_network(self) -> list[_Section]:
        networks = self._networks()
        names = [name for name, _ in networks]
        choices = f"--layer chooses among {listed(names)}, by name or by position from 1"
        if self.options.layer is None:
            if len(networks) > 1:
                raise self.text.error(networks[1][1][0].line, f"a second network; {choices}")
            return networks[0][1] if networks else []
        if (position := find_column(self.options.layer, names)) is None:
            raise InputError(f"{self.label}: no network {self.options.layer!r}; {choices}")
        return networks[position][1]

    def _declare_vertices(self, section: _Section) -> None:
        counts = section.arguments[:2]
        if not re.fullmatch("[0-9]{1,18}( [0-9]{1,18})?", " ".join(counts)):
            raise self.text.error(section.line, "expected the number of vertices")
        self._order, self._first_mode = int(counts[0]), int("".join(counts[1:]) or 0)

    def _require_whole(self, section: _Section) -> None:
        """Check the rows of a matrix, and the count that some programs write after ``*Edges``."""
        rows, count = len(section.rows), " ".join(section.arguments)
        if section.kind == "matrix" and rows != (expected := self._first_mode or self._order):
            raise self.text.error(section.line, f"expected a matrix of {expected:,} rows")
        if section.kind in ("arcs", "edges") and re.fullmatch("[0-9]{1,18}", count):
            self.require_count(int(count), rows, section.kind, section.line)

    def _edges(self, section: str, position: int, line: int, words: list[str]) -> list[Edge]:
        if section == "matrix":
            if len(words) != (expected := self._order - self._first_mode):
                raise self.text.error(line, f"expected a row of {expected:,} entries")
            weights = enumerate((self._weight(word, line) for word in words), self._first_mode + 1)
            return [(position, dst, {"weight": weight}) for dst, weight in weights if weight]
        if section.endswith("list"):
            src, *others = (self._vertex(word.lstrip("-"), line) for word in words)
            return [(src, dst, {}) for dst in others]
        if re.fullmatch(r"\d+:", words[0]):  # the number of the edge's relation
            words = words[1:]
        if len(words) < 2:
            raise self.text.error(line, f"expected an edge, found {excerpt(' '.join(words))}")
        rest = words[2:]
        data = {"weight": self._weight(rest.pop(0), line)} if len(rest) % 2 else {}
        return [(self._vertex(words[0], line), self._vertex(words[1], line), data | _pairs(rest))]

    def _vertex(self, word: str, line: int) -> int:
        if not (re.fullmatch("[0-9]{1,18}", word) and int(word) <= self._order):
            cause = f"the vertex {excerpt(word)} is not among the {self._order:,} declared"
            raise self.text.error(line, cause)
        return int(word)

    def _weight(self, word: str, line: int) -> float:
        if not _NUMBER.fullmatch(word):
            raise self.text.error(line, f"the weight {excerpt(word)} is not a number")
        return float(word)


def _node_data(words: list[str]) -> dict[str, Any]:
    """Parse a vertex's label, its coordinates, perhaps a shape, and then keys with values."""
    data: dict[str, Any] = {"label": words.pop(0)} if words else {}
    for axis in "xyz":
        if words and _NUMBER.fullmatch(words[0]):
            data[axis] = float(words.pop(0))
    return _pairs(words[len(words) % 2 :]) | data


def _pairs(words: list[str]) -> dict[str, Any]:
    return dict(zip(words[::2], words[1::2], strict=True))
