"""An adjacency matrix in delimited text, with or without the vertices' names on its two sides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, view
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import (
    first_true,
    matching,
    split_lines,
    text_array,
    text_scalar,
    to_mask,
)
from eulerstr_spark.io.formats.delimited.delimiters import Record, detect_delimiter, sample_records
from eulerstr_spark.io.formats.loaded import LoadedFile
from eulerstr_spark.io.schema.column_sample import counts_up
from eulerstr_spark.io.schema.names import is_about_something_else, named_endpoints
from eulerstr_spark.io.schema.squares import NO_EDGE, Verdict, as_numbers, judge_square
from eulerstr_spark.io.schema.weights import WeightReader
from eulerstr_spark.io.text.cells import parse_delimiter
from eulerstr_spark.io.text.row_reader import Dialect, RecordReader
from eulerstr_spark.io.text.rows import MAX_COLUMNS, Rows
from eulerstr_spark.io.text.text_file import TextFile

_SURELY_A_MATRIX = 20  # no edge list has as many columns of numbers as this, and as many rows
_BYTES_PER_CELL = 64


class _Layout(NamedTuple):
    delimiter: str
    order: int
    header: list[str] | None
    has_row_names: bool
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
        layout = next((item for item in _layouts(text, options) if item.verdict != "edges"), None)
        if layout and layout.verdict == "either":
            src, dst = layout.body[0].cells[layout.has_row_names :][:2]
            raise text.error(
                layout.body[0].line,
                f"this square is either the adjacency matrix of {layout.order} vertices (--format "
                f"matrix), or a list of edges such as {src} to {dst} (--format csv): choose one",
            )
        return layout is not None

    def load(self) -> Rows:
        layouts = sorted(
            _layouts(self.text, self.options), key=lambda item: item.verdict == "edges"
        )
        if not layouts:
            raise InputError(f"{self.label}: not a square of numbers, so not an adjacency matrix")
        layout = layouts[0]
        self.text.require_memory(_BYTES_PER_CELL * layout.order**2)
        names = [str(at) for at in range(layout.order + layout.has_row_names)]
        reader = RecordReader(self.text, Dialect(layout.delimiter), names)
        batches = list(reader.rows(layout.body[0].line))
        lines = np.concatenate([rows.numbers for rows in batches])
        cells = np.vstack([self._entries(rows, layout) for rows in batches])
        if len(cells) != layout.order:
            raise self.text.error(lines[-1], f"{len(cells):,} rows for {layout.order:,} columns")
        vertices = text_array(layout.header or names[: layout.order])
        if layout.has_row_names:
            row_names = pa.concat_arrays([rows.columns["0"] for rows in batches])
            if layout.header:
                cells = cells[:, self._columns_of_rows(row_names, vertices, lines)]
            vertices = row_names
        elif not layout.header:
            self.notes.add("numbering", "The matrix has no names, so its vertices count from 0.")
        return matrix_rows(self, cells, vertices, lines)

    def _entries(self, rows: Rows, layout: _Layout) -> np.ndarray:
        flat = pa.concat_arrays(list(rows.columns.values())[layout.has_row_names :])
        words = pc.ascii_lower(flat)
        flat = pc.if_else(pc.is_in(words, text_array(sorted(NO_EDGE))), text_scalar("0"), flat)
        flat = pc.if_else(pc.equal(words, text_scalar("true")), text_scalar("1"), flat)
        is_exact = self.options.weight is None  # the weights then only say where the edges are
        read = WeightReader("entry", self.notes, self.options.decimal, doubts_points=not is_exact)
        numbers = read(Rows({"entry": flat}, self.label, np.tile(rows.numbers, layout.order)))
        return view(numbers.buffers()[1], np.float64)[: len(flat)].reshape(layout.order, -1).T

    def _columns_of_rows(
        self, row_names: pa.Array, header: pa.Array, lines: np.ndarray
    ) -> np.ndarray:
        repeats = pc.index_in(row_names, row_names).to_pylist() != np.arange(len(lines))
        if (at := first_true(repeats | ~to_mask(pc.is_in(row_names, header)))) is not None:
            raise self.text.error(lines[at], "this row's name is repeated, or no column has it")
        return np.array(pc.index_in(row_names, header).to_pylist())


def matrix_rows(file: LoadedFile, cells: np.ndarray, vertices: pa.Array, lines: np.ndarray) -> Rows:
    """Each entry that is not 0 is an edge. A symmetric matrix lists an undirected edge twice."""
    file.directed = not np.array_equal(cells, cells.T)
    if not (file.directed or file.options.directed):
        cells, file.is_halved = np.triu(cells), True
    kind = "is not symmetric, so the graph is directed" if file.directed else "is symmetric"
    if file.options.directed is None:
        other = (
            "--undirected makes each entry an edge"
            if file.directed
            else "--directed gives two arcs for each edge"
        )
        file.notes.add("direction", f"The matrix {kind} ({other}).")
    src, dst = np.nonzero(cells)
    columns = {"source": vertices.take(to_arrow(src)), "target": vertices.take(to_arrow(dst))}
    return Rows(columns | {"weight": to_arrow(cells[src, dst])}, file.label, lines[src])


def _layouts(text: TextFile, options: ReadOptions) -> Iterator[_Layout]:
    """The ways in which the file is a square of numbers, with or without a row and a column."""
    head = text.head.data
    given = options.delimiter
    delimiter = detect_delimiter(head) if given is None else parse_delimiter(given)
    sample = sample_records(head, delimiter)
    records = [record for record in sample if not record.marked]
    if any(record.marked and named_endpoints(record.cells) for record in sample):
        return
    width = len(records[-1].cells) if records else 0
    if not 1 < width <= MAX_COLUMNS or len(records) > width + 1:
        return
    height = _count_rows(text, delimiter, width + 1)
    for has_header, has_row_names in ((True, True), (False, False), (True, False), (False, True)):
        order, body = width - has_row_names, records[has_header:]
        if (
            height - has_header != order
            or order < 2
            or not body
            or options.header == (not has_header)
        ):
            continue
        rows = [row.cells for row in body[:_SURELY_A_MATRIX]]
        header = records[0].cells[-order:] if has_header else None
        if any(len(row) != width for row in rows) or not order <= len(records[0].cells) <= width:
            continue
        cells = as_numbers([row[has_row_names:] for row in rows])
        row_names = [row[0] for row in rows] if has_row_names else None
        if cells is None or not _are_names(header, row_names, records[0].cells[:-order]):
            continue
        could_be_ids = all(c.isdigit() for row in rows for c in row[has_row_names:][:2])
        is_named_twice = header and row_names and not (counts_up(header) and order < 4)
        is_sure = is_named_twice or len(cells) < order
        verdict = "matrix" if is_sure else judge_square(cells, could_be_ids)
        yield _Layout(delimiter, order, header, has_row_names, body, verdict)


def _are_names(header: list[str] | None, row_names: list[str] | None, corner: list[str]) -> bool:
    if any(names and len(set(names) - {""}) < len(names) for names in (header, row_names)):
        return False
    if header and row_names:
        return set(row_names) <= set(header) and not "".join(corner).isdigit()
    names = header or row_names
    if header and (
        named_endpoints(header) or 2 * sum(map(is_about_something_else, header)) > len(header)
    ):
        return False
    return not names or counts_up(names) or as_numbers([names]) is None


def _count_rows(text: TextFile, delimiter: str, most: int) -> int:
    """It stops once there are more than ``most``."""
    count = 0
    for block in text.blocks():
        lines = split_lines(block.data)
        is_blank = matching(lines, rf"^[\s\x{ord(delimiter):02x}]*$")
        count += int((~is_blank & ~matching(lines, r"^ *[#%]")).sum())
        if count > most:
            break
    return count
