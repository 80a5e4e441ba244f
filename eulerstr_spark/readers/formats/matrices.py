"""Adjacency matrices, in delimited text or Matrix Market: entry (i, j) is an edge from i to j."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import dropwhile, product
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import (
    first_true,
    matching,
    split_lines,
    text_array,
    text_scalar,
    to_arrow,
    to_mask,
    view,
)
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.formats.delimited.delimiters import (
    NUMBER,
    Record,
    detect_delimiter,
    sample_records,
)
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.schema.column_sample import counts_up
from eulerstr_spark.readers.schema.names import (
    heads_edge_list,
    is_attribute_name,
    is_index_name,
    named_endpoints,
)
from eulerstr_spark.readers.schema.other_shapes import NO_EDGE, Verdict, as_numbers, judge_square
from eulerstr_spark.readers.schema.values import WeightReader, cast_column, vertex_numbers
from eulerstr_spark.readers.text.cells import SPREADSHEET_ERROR, parse_delimiter
from eulerstr_spark.readers.text.row_reader import Dialect, RecordReader, content_lines
from eulerstr_spark.readers.text.rows import MAX_COLUMNS, Rows
from eulerstr_spark.readers.text.text_file import TextFile

_BYTES_PER_CELL = 64
_DIRECTED = "The matrix is not symmetric, so each entry is an arc (--undirected: an edge)."
_UNDIRECTED = "The matrix is symmetric, so two entries are one edge (--directed: two arcs)."

_JUDGED_ROWS = 20  # a larger square is a matrix: no edge list has so many columns of numbers

_BANNER = re.compile(
    r"%%? ?MatrixMarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|(?:unsigned-)?integer|complex|pattern)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)\b",
    re.IGNORECASE,
)
_VALUE_TYPES = {"integer": pa.int64(), "unsigned-integer": pa.int64()}
_VALUE_COLUMNS = {"pattern": [], "complex": ["weight", "imaginary"]}


class MatrixLayout(NamedTuple):
    delimiter: str
    order: int
    header: list[str] | None
    name_columns: int
    """The columns before the entries. The last of them names the rows."""
    body: list[Record]
    verdict: Verdict


class AdjacencyMatrixFile(LoadedFile):
    title = "an adjacency matrix"

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        head = text.head.data.rstrip()
        last_line = len(head) - head.rfind(b"\n")
        if options.dst or (head.count(b"\n") > last_line + 50 and not head.startswith(b"#")):
            return False
        layout = next(
            (item for item in _find_layouts(text, options) if item.verdict != "edges"), None
        )
        if layout and layout.verdict == "either":
            src, dst = layout.body[0].cells[layout.name_columns :][:2]
            raise text.error(
                layout.body[0].line,
                f"this square is either the adjacency matrix of {layout.order} vertices (--format "
                f"matrix), or a list of edges such as {src} to {dst} (--format csv): choose one",
            )
        return layout is not None

    def load(self) -> Rows:
        layout, are_sides = self._choose_layout(), self.options.bipartite
        height = _count_rows(self.text, layout.delimiter, 1, 1 << 62) if are_sides else layout.order
        self.text.require_memory(_BYTES_PER_CELL * layout.order * height)
        names = [str(at) for at in range(len(layout.body[0].cells))]
        reader = RecordReader(self.text, Dialect(layout.delimiter), names)
        batches = list(reader.rows(layout.body[0].line))
        lines = np.concatenate([rows.numbers for rows in batches])
        cells = np.vstack([self._entries(rows, layout) for rows in batches])
        if len(cells) != layout.order and not are_sides:
            raise self.text.error(lines[-1], f"{len(cells):,} rows for {layout.order:,} columns")
        vertices = text_array(layout.header or names[: layout.order])
        row_names = to_arrow(np.arange(len(cells))) if are_sides else vertices
        if layout.name_columns:
            name = names[layout.name_columns - 1]
            row_names = pa.concat_arrays([rows.columns[name] for rows in batches])
            if layout.header and not are_sides:
                cells = cells[:, self._columns_of_rows(row_names, vertices, lines)]
        elif not layout.header:
            self.notes.add("numbering", "The matrix has no names, so its vertices count from 0.")
        return matrix_rows(self, cells, row_names, vertices if are_sides else row_names, lines)

    def _choose_layout(self) -> MatrixLayout:
        found = _find_layouts(self.text, self.options)
        layout = min(found, key=lambda item: item.verdict == "edges", default=None)
        two_sided = _two_sided_layout(self.text, self.options)
        if self.options.bipartite and (layout := two_sided) is None:
            raise InputError(f"{self.label}: not a table of numbers, so not a matrix")
        if layout is None:
            advice = "; --bipartite takes its rows and columns for two kinds of vertex"
            cause = "not a square of numbers with the same names on both sides"
            raise InputError(f"{self.label}: {cause}{advice * bool(two_sided)}")
        return layout

    def _entries(self, rows: Rows, layout: MatrixLayout) -> np.ndarray:
        flat = pa.concat_arrays(list(rows.columns.values())[layout.name_columns :][: layout.order])
        words = pc.ascii_lower(flat)
        flat = pc.if_else(pc.is_in(words, text_array(sorted(NO_EDGE))), text_scalar("0"), flat)
        flat = pc.if_else(pc.equal(words, text_scalar("true")), text_scalar("1"), flat)
        are_lengths = bool(self.options.weight or self.options.multiplicity)
        read = WeightReader("entry", self.notes, self.options.decimal, doubts_points=are_lengths)
        numbers = read(Rows({"entry": flat}, self.label, np.tile(rows.numbers, layout.order)))
        return view(numbers.buffers()[1], np.float64)[: len(flat)].reshape(layout.order, -1).T

    def _columns_of_rows(
        self, row_names: pa.Array, header: pa.Array, lines: np.ndarray
    ) -> np.ndarray:
        repeats = pc.index_in(row_names, row_names).to_pylist() != np.arange(len(lines))
        if (at := first_true(repeats | ~to_mask(pc.is_in(row_names, header)))) is not None:
            raise self.text.error(lines[at], "this row's name is repeated, or no column has it")
        return np.array(pc.index_in(row_names, header).to_pylist())


class MatrixMarketFile(EdgeFile):
    title = "Matrix Market"
    endpoints = ("row", "column")

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        """Test for a size line without a banner, which must not pass for an edge."""
        has_size_line = re.match(rb"(%.*\s+)*+(\d+)[ \t]+\2[ \t]+\d+\s", text.start)
        return text.suffix == "mtx" and not options.says_table and bool(has_size_line)

    def read_header(self) -> None:
        head = self.text.head.data.decode()
        banner = _BANNER.search(head)
        if not banner or (banner[1].lower(), banner[2].lower()) == ("array", "pattern"):
            expected = "a banner such as '%%MatrixMarket matrix coordinate real general'"
            raise self.text.error(1, f"expected {expected}; --format csv reads a plain edge list")
        storage, field, self._symmetry = (word.lower() for word in banner.groups())
        self.directed, self._dense = self._symmetry == "general", storage == "array"
        self._values = _VALUE_COLUMNS.get(field, ["weight"])
        self._value_type = _VALUE_TYPES.get(field, pa.float64())
        banner_line = head.count("\n", 0, banner.end()) + 1
        below = (line for line in content_lines(self.text.head, "%") if line[0] > banner_line)
        self._size_line, words = next(below, (banner_line, []))
        expected = "rows and columns" if self._dense else "rows, columns and entries"
        if not re.fullmatch(" ".join(["[0-9]{1,18}"] * (3 - self._dense)), " ".join(words)):
            raise self.text.error(self._size_line, f"expected the numbers of {expected}")
        self._order = int(words[0])
        self._sizes = dict(zip(self.endpoints, map(int, words), strict=False))
        if self.options.bipartite and self.directed:
            self.directed, self.is_bipartite = False, True
        elif int(words[1]) != self._order:
            advice = "; --bipartite takes its rows and columns for two kinds of vertex"
            cause = f"a {words[0]} by {words[1]} matrix is not square{advice * self.directed}"
            raise self.text.error(self._size_line, cause)
        self.edge_count = None if self._dense else int(words[2])

    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        names = self._values if self._dense else [*self.endpoints, *self._values]
        reader = RecordReader(self.text, Dialect(comment="%", triggers=(b"%",)), names)
        entries = map(self._parse_values, reader.rows(self._size_line + 1))
        return (
            self._nonzeros(entries) if self._dense else self.check_count(entries, self._size_line)
        )

    def _parse_values(self, rows: Rows) -> Rows:
        complaint = "the value {} is not a number of the declared type"
        columns = {
            name: vertex_numbers(rows, values, 1, self._sizes[name])
            if name in self.endpoints
            else cast_column(rows, values, self._value_type, complaint)
            for name, values in rows.columns.items()
        }
        return replace(rows, columns=columns)

    def _nonzeros(self, entries: Iterator[Rows]) -> Iterator[Rows]:
        """Make edges of a dense matrix, which lists its columns, or their lower triangle."""
        if max(self._sizes.values()) > 1 << 20:
            raise self.text.error(self._size_line, "too many rows for a dense matrix")
        tops = np.arange(self._sizes["column"]) * (self._symmetry != "general")
        tops += self._symmetry == "skew-symmetric"
        starts, found = np.append(0, np.cumsum(self._order - tops)), 0
        for rows in entries:
            nonzero = [to_mask(values.cast(pa.bool_())) for values in rows.columns.values()]
            kept = np.flatnonzero(np.logical_or.reduce(nonzero))
            places, found = found + kept, found + len(rows)
            if found > starts[-1]:
                continue
            column = np.searchsorted(starts, places, side="right") - 1
            row = places - starts[column] + tops[column]
            ends = {"row": to_arrow(row + 1), "column": to_arrow(column + 1)}
            values = {name: item.take(to_arrow(kept)) for name, item in rows.columns.items()}
            yield Rows(ends | values, self.label, np.asarray(rows.numbers)[kept])
        self.require_count(starts[-1], found, "entries", self._size_line)


def matrix_rows(
    file: LoadedFile, cells: np.ndarray, sources: pa.Array, targets: pa.Array, lines: np.ndarray
) -> Rows:
    """Make an edge of each entry but 0, and one of each two in a symmetric matrix."""
    options, file.is_bipartite = file.options, bool(file.options.bipartite)
    file.directed = not (file.is_bipartite or np.array_equal(cells, cells.T))
    if not (file.directed or options.directed or file.is_bipartite):
        cells, file.is_halved = np.triu(cells), True
    if options.directed is None and not file.is_bipartite:
        file.notes.add("direction", _DIRECTED if file.directed else _UNDIRECTED)
    src, dst = np.nonzero(cells)
    entries = cells[src, dst]
    are_counts = np.isfinite(entries).all() and not (entries % 1).any() and (entries > 1).any()
    if are_counts and not (options.weight or options.multiplicity):
        readings = "one edge's weight (--weight weight), or parallel edges (--multiplicity weight)"
        if 2 * (entries == 1).sum() >= len(entries) and entries.min() > 0:  # as in a multigraph
            cause = f"the entry {entries.max():g} is either {readings}: choose one"
            raise file.text.error(lines[src[entries.argmax()]], cause)
        file.notes.add("entries", "Each entry is one edge; --multiplicity weight makes it a count.")
    columns = {"source": sources.take(to_arrow(src)), "target": targets.take(to_arrow(dst))}
    return Rows(columns | {"weight": to_arrow(entries)}, file.label, lines[src])


def _first_records(text: TextFile, options: ReadOptions) -> tuple[str, list[Record]]:
    head, given = text.head.data, options.delimiter
    delimiter = detect_delimiter(head) if given is None else parse_delimiter(given)
    sample = sample_records(head, delimiter)
    if any(record.marked and named_endpoints(record.cells) for record in sample):
        return delimiter, []
    return delimiter, list(dropwhile(_is_title, (record for record in sample if not record.marked)))


def _two_sided_layout(text: TextFile, options: ReadOptions) -> MatrixLayout | None:
    """Find the names beside a matrix of any shape: words, or numbers that a corner sets apart."""
    delimiter, records = _first_records(text, options)
    if not records or len(records[-1].cells) > MAX_COLUMNS:
        return None
    top, width = records[0].cells, len(records[-1].cells)
    side = [record.cells[0] for record in records[1:]]
    has_corner = len(top) < width or (not top[0] and all(top[1:]) and all(side))
    has_header = has_corner or as_numbers([top[1:] or top]) is None
    has_header = has_header if options.header is None else options.header
    if not (body := records[has_header:]) or any(len(row.cells) != width for row in body):
        return None
    side, used = [row.cells[0] for row in body], width - (not any(r.cells[-1] for r in records))
    is_id = has_header and (has_corner or counts_up(side) or is_index_name(top[0]))
    has_row_names = is_id or as_numbers([side]) is None
    order = used - has_row_names
    header = top[: len(top) - (width - used)][-order:] if has_header else None
    is_sound = order > 0 and all(
        len(set(names) - {""}) == size
        for names, size in ((header, order), (has_row_names and side, len(side)))
        if names
    )
    if (
        not is_sound
        or as_numbers([row.cells[has_row_names:used] for row in body[:_JUDGED_ROWS]]) is None
    ):
        return None
    return MatrixLayout(delimiter, order, header, has_row_names, body, "matrix")


def _find_layouts(text: TextFile, options: ReadOptions) -> Iterator[MatrixLayout]:
    delimiter, records = _first_records(text, options)
    width = len(records[-1].cells) if records else 0
    if not 1 < width <= MAX_COLUMNS or len(records) > width + 1:
        return
    height = _count_rows(text, delimiter, records[0].line, width + 1)
    widths = [width] if any(record.cells[-1] for record in records) else [width, width - 1]
    sides = (True, 1), (False, 0), (True, 0), (False, 1), (True, 2)
    for used, (has_header, name_columns) in product(widths, sides):
        order, body = used - name_columns, records[has_header:]
        fits = height - has_header == order > 1 and options.header != (not has_header)
        if not (fits and body) or any(len(row.cells) != width for row in body[:_JUDGED_ROWS]):
            continue
        top = records[0].cells[: len(records[0].cells) - (width - used)]
        rows = [row.cells[:used] for row in body[:_JUDGED_ROWS]]
        if order <= len(top) <= used:
            header = top[-order:] if has_header else None
            if verdict := _judge_layout(rows, header, top[:-order], name_columns):
                yield MatrixLayout(delimiter, order, header, name_columns, body, verdict)


def _judge_layout(
    rows: list[list[str]], header: list[str] | None, corner: list[str], name_columns: int
) -> Verdict | None:
    """Say what a square is, or return None if it is not numbers with names beside them."""
    row_names = [row[name_columns - 1] for row in rows] if name_columns else None
    square = [row[name_columns:] for row in rows]
    cells = as_numbers(square)
    if cells is None or not _are_names(header, row_names, corner):
        return None
    is_named_twice = header and row_names and not (counts_up(header) and len(header) < 4)
    if is_named_twice or cells.shape[0] < cells.shape[1]:
        return "matrix"
    return judge_square(cells, all(cell.isdigit() for row in square for cell in row[:2]))


def _is_title(record: Record) -> bool:
    """Test for a line of one cell: a title, Excel's ``sep=``, or the number of vertices."""
    first, *others = record.cells
    return bool(first) and not any(others) and not (others and NUMBER.fullmatch(first))


def _are_names(header: list[str] | None, row_names: list[str] | None, corner: list[str]) -> bool:
    if header and header[: len(row_names or ())] == row_names and as_numbers([header]) is None:
        return True  # The reader then points out a blank or repeated name.
    if any(names and len(set(names) - {""}) < len(names) for names in (header, row_names)):
        return False
    if header and row_names:
        return set(row_names) <= set(header) and not "".join(corner).isdigit()
    if header:
        described = sum(map(is_attribute_name, header))
        if heads_edge_list(header) or 2 * described > len(header):
            return False
    names = header or row_names
    return not names or counts_up(names) or as_numbers([names]) is None


def _count_rows(text: TextFile, delimiter: str, from_line: int, most: int) -> int:
    """Count the rows from a line on, and stop once there are more than ``most``."""
    count = 0
    for block in text.blocks(from_line=from_line):
        lines = split_lines(block.data)
        is_skipped = matching(lines, rf"^[\s\x{ord(delimiter):02x}]*$|^ *[#%]")
        count += int((~is_skipped | matching(lines, f"^{SPREADSHEET_ERROR}")).sum())
        if count > most:
            break
    return count
