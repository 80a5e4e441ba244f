"""Lines that each hold a vertex and its neighbours: ``a b c``, ``a: b, c``, or SIF's ``a pp b``."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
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
    to_mask,
)
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.matrices import AdjacencyMatrixFile
from eulerstr_spark.readers.text.cells import SPACES, parse_delimiter
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import Block, TextFile

_BY_NETWORKX = re.compile(rb"#.*\n# GMT \w{3} \w{3} .*\n")
_SAYS_SO = re.compile(rb"(?:#.*\n)*?# *adjacency list *\n", re.IGNORECASE)
_COLON = r"^([^:,;\t]*?) *: *"
_COMMENT = r"[ \t]#[ \t].*"  # as NetworkX allows after the neighbours
_WEIGHTED = re.compile(r"\d+ +-?[\d.]+")
_IN_TUPLE = "\x1f"  # stands for the space after a tuple's comma while lines are split

_USUAL_INTERACTIONS = re.compile("pp|pd|pr|rc|cr|gl|pm|mp|interacts( with)?")


class AdjacencyListFile(EdgeFile):
    title = "an adjacency list"
    endpoints = ("src", "dst")
    leading_words = 1

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        """Test for lists of neighbours. Lines of one length pass only if the file says so."""
        if options.header is not None or options.dst:
            return False
        lines = _first_lines(text)
        is_marked = _BY_NETWORKX.match(text.start) or _SAYS_SO.match(text.start)
        if text.suffix == "adj" and not is_marked and AdjacencyMatrixFile.has_shape(text, options):
            return False
        if is_marked or text.suffix in ("adjlist", "adj"):
            return bool(lines) and b"{" not in text.start
        gaps = r"[\s,;:]+" if (has_colons := _have_colons(lines)) else r"[\s,;]+"
        rows = [list(filter(None, re.split(gaps, line))) for line in lines]
        heads, others = {row[0] for row in rows if row}, {word for row in rows for word in row[1:]}
        if options.weight or options.multiplicity or len(heads) < len(rows) or not others:
            return False
        if has_colons:
            return 2 * len(others & heads) > len(others) or "".join(heads | others).isdigit()
        if not others <= heads:
            return False
        widths = {len(row) for row in rows}
        is_varied = 2 * len({row[-1] for row in rows}) >= len(rows) > 3
        if len(widths) == 1 and max(widths) > 2 and is_varied:
            raise InputError(
                f"{text.label}: each line is either a vertex and its neighbours (--format "
                "adjlist), or one edge (--src 1 --dst 2, or --src 2 --dst 3): choose one"
            )
        return max(widths) - min(widths) > 1  # more than a missing weight explains

    def read_header(self) -> None:
        lines = _first_lines(self.text)
        self._has_colons = _have_colons(lines)
        given = self.options.delimiter
        self._delimiter = self.detect_delimiter(lines) if given is None else parse_delimiter(given)
        self._has_tuples = self._delimiter == SPACES and any(line[0] == "(" for line in lines)
        self._require_whole_names()
        if given is None and self._delimiter != SPACES:
            self._refuse_weights(lines)
        if self.options.directed is None:
            reading = "each neighbour is one undirected edge (--directed makes it an arc)"
            self.notes.add("format", f"Read as {self.title}, in which {reading}.")

    def detect_delimiter(self, lines: list[str]) -> str:
        content = re.sub(r"\([^()]*\)+", "", "\n".join(lines))
        return next((sign for sign in ";," if sign in content and "((" not in lines[0]), SPACES)

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        # The empty block makes sure of one batch.
        for block in chain([Block(b"", 1, 0)], self.text.blocks()):
            words, starts, counts, lines = self._words(block)
            degrees = np.maximum(counts - self.leading_words, 0)
            owners = np.repeat(starts, degrees)
            places = {"src": owners, "dst": owners + self.leading_words + ramps(degrees)}
            if self.leading_words > 1:
                places["interaction"] = owners + 1
                if (at := first_true(counts == 2)) is not None:
                    raise self.text.error(lines[at], "an interaction without a target")
                lone = np.flatnonzero(counts == 1)
                is_unsplit = matching(words.take(to_arrow(starts[lone])), "\xa0.*\xa0")
                if (at := first_true(is_unsplit)) is not None:
                    raise self.text.error(lines[lone[at]], "no-break spaces part its words")
            columns = {name: words.take(to_arrow(at)) for name, at in places.items()}
            yield Rows(columns, self.label, np.repeat(lines, degrees))

    def _words(self, block: Block) -> tuple[pa.Array, np.ndarray, np.ndarray, np.ndarray]:
        """Split a block into words, and return each line's first word, word count and number."""
        lines = split_lines(block.data)
        if self._delimiter == SPACES and b"#" in block.data:
            lines = pc.replace_substring_regex(lines, _COMMENT, "")
        lines = pc.ascii_trim_whitespace(lines)
        kept = np.flatnonzero(matching(lines, "^[^#%]"))
        lines = lines.take(to_arrow(kept))
        if self._has_colons:
            gap = self._delimiter.replace("\\", "\\\\")
            lines = pc.replace_substring_regex(lines, _COLON, rf"\1{gap}")
        if self._has_tuples:
            lines = pc.replace_substring(lines, ", ", f",{_IN_TUPLE}")
        lines = pc.ascii_rtrim(lines, f" \t{self._delimiter}")
        if self._delimiter == SPACES:
            split = pc.ascii_split_whitespace(lines)
        else:
            split = pc.split_pattern(lines, self._delimiter)
        words, offsets = pc.ascii_trim(split.values, ' \t"'), to_int64(split.offsets)
        if self._has_tuples:
            words = pc.replace_substring(words, _IN_TUPLE, " ")
        return words, offsets[:-1], np.diff(offsets), kept + block.first_line

    def _refuse_weights(self, lines: list[str]) -> None:
        """Refuse ``1: 2,40 3,30`` and ``1: 2 40, 3 30``, whose weights would pass for names."""
        words = [word.strip() for line in lines for word in re.split("[:,;]", line)]
        if any(map(str.isdigit, words)) and (pair := next(filter(_WEIGHTED.fullmatch, words), "")):
            raise InputError(
                f"{self.label}: {excerpt(pair)} is two numbers, so the lists seem to hold weights: "
                "save one edge on each line, or name the --delimiter if it is one vertex"
            )

    def _require_whole_names(self) -> None:
        """Refuse NetworkX's list if a word lacks its own line, as when names have spaces."""
        head = self.text.head
        if not _BY_NETWORKX.match(head.data):
            return
        words, starts, counts, lines = self._words(head)
        heads = words.take(to_arrow(starts))
        strays = ~to_mask(pc.is_in(words, heads)) & ~is_empty(words)
        if not self.text.is_all_head:  # their lines may be further down
            strays[:] = False
        repeats = to_int64(pc.index_in(heads, heads)) != np.arange(len(heads))
        strays[starts[repeats]] = True
        if (at := first_true(strays)) is not None:
            raise self.text.error(
                np.repeat(lines, counts)[at],
                f"{excerpt(words[at].as_py())} should have one line of its own: the file is "
                "truncated, or its names have spaces and cannot be told apart (see --delimiter)",
            )


class SifFile(AdjacencyListFile):
    """Cytoscape's SIF puts a kind of interaction between a vertex and its neighbours."""

    title = "SIF"
    leading_words = 2

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        if options.header is not None or options.dst:
            return False
        lines = _first_lines(text)[:50]
        gap = "\t" if any("\t" in line for line in lines) else None
        rows = [words for line in lines if len(words := line.split(gap)) > 1]
        if not rows or min(map(len, rows)) < 3:
            return text.suffix == "sif" and any(len(words) > 2 for words in rows)
        kinds = {words[1] for words in rows}
        is_usual = all(map(_USUAL_INTERACTIONS.fullmatch, kinds))
        return (is_usual and kinds.isdisjoint(words[0] for words in rows)) or text.suffix == "sif"

    def detect_delimiter(self, lines: list[str]) -> str:
        """Choose tabs if there are any, since names may then have spaces."""
        return "\t" if any("\t" in line for line in lines) else SPACES


def _have_colons(lines: list[str]) -> bool:
    return bool(lines) and all(re.match(_COLON, line) and line.count(":") == 1 for line in lines)


def _first_lines(text: TextFile) -> list[str]:
    every = text.start.decode(errors="replace").splitlines()
    lines = (re.sub(_COMMENT, "", line.strip()) for line in every)
    return list(islice((line for line in lines if line and line[0] not in "#%"), 1000))
