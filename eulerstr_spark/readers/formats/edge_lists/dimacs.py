"""DIMACS: ``a`` lines are arcs, and ``e`` lines undirected edges."""

import re
from collections.abc import Iterator
from dataclasses import replace

from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import excerpt, first_true, matching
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


class DimacsFile(EdgeFile):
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
        edges = map(self._typed, reader.rows(self._problem_line + 1))
        return self.counted(edges, self._problem_line)

    def require_declared(self, found: int, declared_on: int) -> None:
        """Check the count, which many colouring benchmarks take at both ends of each edge."""
        if self._letter == "e" and self.edge_count == 2 * found > 0:
            claim = f"{self.label} declares {self.edge_count:,} edges and lists {found:,}"
            self.notes.warn("count", f"{claim}: took the p line as counting each edge twice.")
        else:
            super().require_declared(found, declared_on)

    def _typed(self, rows: Rows) -> Rows:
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
