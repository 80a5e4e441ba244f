"""An adjacency matrix in delimited text, with or without the vertices' names on its two sides."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, view
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import first_true, text_array, text_scalar, to_mask
from eulerstr_spark.readers.formats.loaded import LoadedFile
from eulerstr_spark.readers.formats.matrices.matrix_layout import MatrixLayout, layouts
from eulerstr_spark.readers.schema.matrix_detection import NO_EDGE
from eulerstr_spark.readers.schema.weights import WeightReader
from eulerstr_spark.readers.text.row_reader import Dialect, RecordReader
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import TextFile

_BYTES_PER_CELL = 64
_DIRECTED = "The matrix is not symmetric, so each entry is an arc (--undirected: an edge)."
_UNDIRECTED = "The matrix is symmetric, so two entries are one edge (--directed: two arcs)."


class AdjacencyMatrixFile(LoadedFile):
    title = "an adjacency matrix"

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        head = text.head.data.rstrip()
        last_line = len(head) - head.rfind(b"\n")
        if options.dst or (head.count(b"\n") > last_line + 50 and not head.startswith(b"#")):
            return False
        layout = next((item for item in layouts(text, options) if item.verdict != "edges"), None)
        if layout and layout.verdict == "either":
            src, dst = layout.body[0].cells[layout.has_row_names :][:2]
            raise text.error(
                layout.body[0].line,
                f"this square is either the adjacency matrix of {layout.order} vertices (--format "
                f"matrix), or a list of edges such as {src} to {dst} (--format csv): choose one",
            )
        return layout is not None

    def load(self) -> Rows:
        found = layouts(self.text, self.options)
        layout = min(found, key=lambda item: item.verdict == "edges", default=None)
        if layout is None:
            raise InputError(f"{self.label}: not a square of numbers, so not an adjacency matrix")
        self.text.require_memory(_BYTES_PER_CELL * layout.order**2)
        names = [str(at) for at in range(len(layout.body[0].cells))]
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

    def _entries(self, rows: Rows, layout: MatrixLayout) -> np.ndarray:
        flat = pa.concat_arrays(list(rows.columns.values())[layout.has_row_names :][: layout.order])
        words = pc.ascii_lower(flat)
        flat = pc.if_else(pc.is_in(words, text_array(sorted(NO_EDGE))), text_scalar("0"), flat)
        flat = pc.if_else(pc.equal(words, text_scalar("true")), text_scalar("1"), flat)
        are_lengths = self.options.weight is not None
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


def matrix_rows(file: LoadedFile, cells: np.ndarray, vertices: pa.Array, lines: np.ndarray) -> Rows:
    """Make an edge of each entry but 0, and one of each two in a symmetric matrix."""
    file.directed = not np.array_equal(cells, cells.T)
    if not (file.directed or file.options.directed):
        cells, file.is_halved = np.triu(cells), True
    if file.options.directed is None:
        file.notes.add("direction", _DIRECTED if file.directed else _UNDIRECTED)
    if file.options.weight is None and cells.max() > 1 and not (cells % 1).any():
        reading = f"Took an entry such as {cells.max():g} as one edge, not as parallel edges"
        file.notes.warn("entries", f"{reading}; --weight weight makes it that edge's length.")
    src, dst = np.nonzero(cells)
    columns = {"source": vertices.take(to_arrow(src)), "target": vertices.take(to_arrow(dst))}
    return Rows(columns | {"weight": to_arrow(cells[src, dst])}, file.label, lines[src])
