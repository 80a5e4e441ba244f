"""The two formats of the DIMACS challenges, which number their vertices and declare their sizes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import (
    excerpt,
    first_true,
    is_empty,
    matching,
    ramps,
    split_lines,
    to_arrow,
    to_int64,
)
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.values import numbers, vertex_numbers
from eulerstr_spark.readers.text.row_reader import Dialect, RecordReader, content_lines
from eulerstr_spark.readers.text.rows import Rows, distinct_names
from eulerstr_spark.readers.text.text_file import Block, TextFile

# Comments, and the lines that describe vertices (n, v) and a geometric graph's parameters (d, x).
_NOT_EDGES = "cnvdxCNVDX"
_PROBLEM = re.compile(r"p [a-z][\w-]* ([0-9]{1,18}) ([0-9]{1,18})", re.IGNORECASE)
_EDGE = re.compile(r"[ae] [0-9]+ [0-9]+( [-+.0-9eE]+)*", re.IGNORECASE)
_VALUE_COLUMNS = {3: ["lower_bound", "capacity", "weight"]}  # the arcs of a minimum-cost flow

_HEADER = re.compile(r"([0-9]{1,18}) ([0-9]{1,18})(?: ([01]{1,3})(?: ([0-9]{1,6}))?)?")


class DimacsFile(EdgeFile):
    """In DIMACS, ``a`` lines are arcs, and ``e`` lines are undirected edges."""

    title = "DIMACS"
    endpoints = ("src", "dst")

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        return not options.says_table and _looks_like_dimacs(text.head)

    def read_header(self) -> None:
        self._vertices: int | None = None
        self._problem_line = 0
        words = self._first_edge()
        # The PACE challenges keep the problem line and drop the letters.
        self._letter = "" if words[0].isdigit() else words[0].lower()
        self.directed = self._letter == "a"
        extra = max(len(words) - 2 - len(self._letter), 0)
        values = _VALUE_COLUMNS.get(extra) or ["weight", *[""] * extra][:extra]
        self._names = distinct_names([*self.endpoints, *values])

    def _first_edge(self) -> list[str]:
        for block in self.text.blocks(1 << 16):
            for number, words in content_lines(block, f"[#%{_NOT_EDGES}]"):
                problem = _PROBLEM.fullmatch(" ".join(words))
                if problem and not self._problem_line:
                    self._vertices, self.edge_count = int(problem[1]), int(problem[2])
                    self._problem_line = number
                elif words[0] in "aeAE" or (words[0].isdigit() and self._problem_line):
                    return words
                else:
                    line = excerpt(" ".join(words))
                    raise self.text.error(number, f"expected a p, a or e line, found {line}")
        return ["e", "1", "1"]

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        prefixes = f"#%{_NOT_EDGES}"
        # Without a problem line or weights, this may be an edge list whose vertices are letters.
        is_doubtful = not self._problem_line and len(self._names) == 2
        comment = r"[#%]|[cC](?:\s*$|\s.*[^-+.\d\s])" if is_doubtful else f"[{prefixes}]"
        dialect = Dialect(comment=comment, triggers=tuple(sign.encode() for sign in prefixes))
        reader = RecordReader(self.text, dialect, ["kind"] * len(self._letter) + self._names)
        edges = map(self._parse_values, reader.rows(self._problem_line + 1))
        return self.check_count(edges, self._problem_line)

    def require_declared(self, found: int, declared_on: int) -> None:
        """Check the count, which many colouring benchmarks take at both ends of each edge."""
        if self._letter == "e" and self.edge_count == 2 * found > 0:
            claim = f"{self.label} declares {self.edge_count:,} edges and lists {found:,}"
            self.notes.warn("count", f"{claim}: took the p line as counting each edge twice.")
        else:
            super().require_declared(found, declared_on)

    def _parse_values(self, rows: Rows) -> Rows:
        if self._letter:
            kinds = rows.columns["kind"]
            row = first_true(~matching(kinds, f"(?i)^{self._letter}$"))
            if row is not None:
                found = excerpt(kinds[row].as_py())
                cause = f"a line of kind {found} among DIMACS {self._letter!r} lines"
                raise rows.error(row, f"{cause}; --format csv reads a plain edge list")
        # The specification counts vertices from 1, but several programs write them from 0.
        columns = {
            name: vertex_numbers(rows, rows.columns[name], 0, self._vertices)
            if name in self.endpoints
            else numbers(rows, rows.columns[name])
            for name in self._names
        }
        return replace(rows, columns=columns)


class MetisFile(EdgeFile):
    """In METIS, line i lists the neighbours of vertex i, so each edge is listed twice."""

    title = "METIS"
    endpoints = ("src", "dst")
    directed = False
    is_halved = True

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        named_so = text.suffix in ("graph", "metis", "mgraph")
        return not options.says_table and _looks_like_metis(text, named_so)

    def read_header(self) -> None:
        self._header_line, words = next(content_lines(self.text.head, "%"), (1, []))
        header = _HEADER.fullmatch(" ".join(words))
        if not header:
            raise self.text.error(self._header_line, "expected 'vertices edges [fmt [ncon]]'")
        self._vertices, self.edge_count = int(header[1]), int(header[2])
        has_size, has_weights, self._weighted = (bit == "1" for bit in (header[3] or "").zfill(3))
        self._leading_words = has_size + has_weights * max(int(header[4] or 1), 1)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        return self.check_count(self._edges(), self._header_line)

    def _edges(self) -> Iterator[Rows]:
        from eulerstr_spark.readers.schema.balance import Balance

        balance, next_vertex = Balance(), 1
        # The empty block makes sure of one batch.
        for block in chain([Block(b"", 1, 0)], self.text.blocks(from_line=self._header_line + 1)):
            arcs, vertices = self._arcs(block, next_vertex)
            next_vertex += vertices
            src, dst = (arcs.columns[name] for name in self.endpoints)
            if (loop := first_true(to_int64(src) == to_int64(dst))) is not None:
                raise arcs.error(loop, f"vertex {src[loop]} lists itself, and METIS has no loops")
            keep = balance.add(src, dst)
            columns = {name: values.filter(to_arrow(keep)) for name, values in arcs.columns.items()}
            yield Rows(columns, self.label, np.asarray(arcs.numbers)[keep])
        if not balance.holds:
            kind = "truncated" if next_vertex <= self._vertices else "damaged"
            raise self.text.error(
                self._header_line,
                f"some edge is listed at only one of its ends, so this is {kind} METIS: of "
                f"{self._vertices:,} vertices, {next_vertex - 1:,} have a line (a blank line is a "
                "vertex); --format csv reads a plain edge list",
            )

    def _arcs(self, block: Block, first_vertex: int) -> tuple[Rows, int]:
        """Return a row for each neighbour that the block lists, and its number of vertices."""
        lines = pc.ascii_trim_whitespace(split_lines(block.data))
        is_vertex = ~matching(lines, "^%")
        line_numbers = np.flatnonzero(is_vertex) + block.first_line
        lines = lines.filter(to_arrow(is_vertex))
        filled = np.flatnonzero(~is_empty(lines))
        vertices, line_numbers = filled + first_vertex, line_numbers[filled]
        words = pc.ascii_split_whitespace(lines.take(to_arrow(filled)))
        stride, offsets = 1 + self._weighted, to_int64(words.offsets)
        listed = np.diff(offsets) - self._leading_words
        if (at := first_true(vertices > self._vertices)) is not None:
            cause = f"more vertex lines than the {self._vertices:,} declared (a blank line is one)"
            raise self.text.error(line_numbers[at], cause)
        if (at := first_true((listed < 0) | (listed % stride != 0))) is not None:
            raise self.text.error(line_numbers[at], "a weight that the header declares is missing")
        degrees = listed // stride
        places = np.repeat(offsets[:-1] + self._leading_words, degrees) + stride * ramps(degrees)
        arcs = Rows({}, self.label, np.repeat(line_numbers, degrees))
        neighbours = words.values.take(to_arrow(places))
        arcs.columns["src"] = to_arrow(np.repeat(vertices, degrees))
        arcs.columns["dst"] = vertex_numbers(arcs, neighbours, 1, self._vertices)
        if self._weighted:
            arcs.columns["weight"] = numbers(arcs, words.values.take(to_arrow(places + 1)))
        return arcs, len(lines)


def _looks_like_dimacs(head: Block) -> bool:
    """Test for a problem line, or for first lines that are nearly all edges of one kind."""
    kinds: list[str | None] = []
    for _, words in content_lines(head, "[#%]"):
        line = " ".join(words)
        if not any(kinds) and _PROBLEM.fullmatch(line):
            return True
        if words[0] in "cC" and not re.fullmatch(r"c \d+( [-+.\d]+)+", line):
            continue
        kinds.append(words[0].lower() if _EDGE.fullmatch(line) else None)
        if len(kinds) == 50:
            break
    return bool(kinds) and kinds[0] is not None and kinds.count(kinds[0]) > 0.9 * len(kinds)


def _looks_like_metis(text: TextFile, named_so: bool) -> bool:
    """Test for METIS by its counts or by a trial read, since it has no signature."""
    lines = [words for _, words in islice(content_lines(text.head, "%"), 200)]
    header = _HEADER.fullmatch(" ".join(lines[0])) if lines else None
    if not header or (not named_so and len(lines) == 1):
        return False
    widths, vertices, edges = {len(words) for words in lines[1:]}, int(header[1]), int(header[2])
    ragged = widths != {len(lines[0])}
    if named_so and (ragged or len(lines) - 1 == vertices > 2):
        return True
    if len(lines) - 1 < vertices and _starts_as_metis(lines, named_so):
        return True
    # Spare an ordinary edge list the trial: as METIS, it would give every vertex two neighbours.
    may_have_blanks = named_so or re.search(rb"\n[ \t]*\n", text.head.data)
    if not (ragged or header[3] or edges == vertices or may_have_blanks):
        return False
    try:
        for _ in MetisFile(text, ReadOptions(), None).rows():
            pass
    except InputError:
        return False
    text.notes.add("format", "Read as METIS (--no-header reads it as an edge list).")
    return True


def _starts_as_metis(lines: list[list[str]], named_so: bool) -> bool:
    """Test whether the vertices that have a line list each other, as in truncated METIS."""
    if len(lines[0]) > 2 or not all(word.isdecimal() for words in lines for word in words):
        return False
    arcs = [(vertex, int(word)) for vertex, words in enumerate(lines[1:], 1) for word in words]
    if not arcs or any(dst == src or not 1 <= dst <= int(lines[0][0]) for src, dst in arcs):
        return False
    inner = {(src, dst) for src, dst in arcs if dst < len(lines)}
    is_telling = len(inner) >= (2 if named_so else 6) or (named_so and lines[0][0] == lines[0][1])
    return is_telling and all((dst, src) in inner for src, dst in inner)
