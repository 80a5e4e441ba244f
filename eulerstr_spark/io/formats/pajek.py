"""Pajek: numbered vertices, and sections of arcs (directed) and edges (undirected).

The libraries misread ordinary files here. NetworkX takes every section for the first one's kind,
and igraph for the last one's, and stops at a blank line. A line is only words, so we split it.
"""

import re
from collections.abc import Iterator
from typing import Any

from eulerstr_spark.core.strings import excerpt
from eulerstr_spark.io.formats.loaded import Edge, LoadedFile
from eulerstr_spark.io.text.rows import Rows

_WORD = re.compile(r'"([^"]*)"|(\S+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|nan|inf")
_EDGE_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_OTHER_SECTIONS = ("partition", "vector", "permutation", "cluster", "hierarchy")


class PajekFile(LoadedFile):
    title = "Pajek"
    signature = rb"(?:%.*\s+)*+\*(?:vertices\s+\d|network\b)"
    numbers_its_nodes = points_are_decimal = True

    def load(self) -> Rows:
        self._order = 0
        self._first_mode = 0  # the vertices on one side of a two-mode network, a bipartite graph
        nodes: dict[int, dict[str, Any]] = {}
        edges: list[Edge] = []
        lines, kinds = [], set()
        for section, position, line, words in self._sections():
            if section == "vertices":
                nodes[self._vertex(words[0], line)] = _node_data(words[1:])
                continue
            found = self._edges(section, position, line, words)
            edges += found
            lines += [line] * len(found)
            kinds.add(section.startswith("arcs") or (section == "matrix" and not self._first_mode))
        self.declare_direction(kinds)
        for src, dst, _ in edges:
            nodes.setdefault(src, {})
            nodes.setdefault(dst, {})
        self.set_nodes(list(nodes.items()))
        return self.edge_rows(edges, lines)

    def _sections(self) -> Iterator[tuple[str, int, int, list[str]]]:
        """Each line of the network: its section, its place in that from 1, its number and words."""
        section, position, is_past_network = "", 0, False
        for line, content in enumerate(self.read_whole().split("\n"), 1):
            words = [quoted or bare for quoted, bare in _WORD.findall(content)]
            if not words or content.lstrip().startswith("%"):
                continue
            if not content.lstrip().startswith("*"):
                position += 1
                if not is_past_network:
                    yield section, position, line, words
                continue
            self._require_whole_matrix(section, position, line)
            section, position = words[0][1:].lower().partition(":")[0], 0
            is_past_network |= section in _OTHER_SECTIONS
            if self._order and (
                section == "network" or (section == "vertices" and not is_past_network)
            ):
                raise self.text.error(line, "a second network; an input holds one")
            if section == "vertices" and not is_past_network:
                if not re.fullmatch("[0-9]{1,18}( [0-9]{1,18})?", " ".join(words[1:3])):
                    raise self.text.error(line, "expected the number of vertices")
                self._order, self._first_mode = int(words[1]), int("".join(words[2:3]) or 0)
            elif section in _EDGE_SECTIONS and self._order:
                is_past_network = False
            elif section != "network" and not is_past_network and section not in _EDGE_SECTIONS:
                raise self.text.error(line, f"an unknown section {excerpt(words[0])}")
        self._require_whole_matrix(section, position, line)

    def _require_whole_matrix(self, section: str, rows: int, line: int) -> None:
        if section == "matrix" and rows != (expected := self._first_mode or self._order):
            raise self.text.error(line, f"expected a matrix of {expected:,} rows")

    def _edges(self, section: str, position: int, line: int, words: list[str]) -> list[Edge]:
        if section == "matrix":
            if len(words) != (expected := self._order - self._first_mode):
                raise self.text.error(line, f"expected a row of {expected:,} entries")
            weights = enumerate((self._weight(word, line) for word in words), self._first_mode + 1)
            return [(position, dst, {"weight": weight}) for dst, weight in weights if weight]
        if section.endswith("list"):
            src, *others = (self._vertex(word.lstrip("-"), line) for word in words)
            return [(src, dst, {}) for dst in others]
        if section not in _EDGE_SECTIONS or len(words) < 2:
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
    """A label, coordinates, perhaps a shape, and then keys with their values."""
    data: dict[str, Any] = {"label": words.pop(0)} if words else {}
    for axis in "xyz":
        if words and _NUMBER.fullmatch(words[0]):
            data[axis] = float(words.pop(0))
    return _pairs(words[len(words) % 2 :]) | data


def _pairs(words: list[str]) -> dict[str, Any]:
    return dict(zip(words[::2], words[1::2], strict=True))
