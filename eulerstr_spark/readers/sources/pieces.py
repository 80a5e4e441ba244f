"""An input in pieces that executors read apart, each giving just what the driver would.

Only the ordinary case is handled. Wherever one piece could change how another is read, or has
something to say, NotPiecewise hands the whole input back to the driver.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.formats.columnar.parquet import ParquetFile
from eulerstr_spark.readers.formats.delimited import DelimitedFile
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.registry import open_file
from eulerstr_spark.readers.schema.edge_schema import EdgeSchema
from eulerstr_spark.readers.sources.parts import Part, with_partitions
from eulerstr_spark.readers.text.rows import Columns, Notes, Rows
from eulerstr_spark.readers.text.slices import TextSlice
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage import LocalLocation, Location

BYTES_PER_ROW = 16
MOST_UNCUT_BYTES = 64 << 20

OpenPart = Callable[[int], AbstractContextManager[EdgeFile | None]]
Span = tuple[int, int] | None


class NotPiecewise(Exception):
    """The input must be read in one stream after all. The message says why."""


class _Piece(NamedTuple):
    part: int
    label: str
    span: Span
    """Rows of Parquet, or bytes of text. None for a whole file."""


@dataclass
class Pieces:
    """An input's pieces. A pickled copy, for tasks, has no ``files`` and cannot ``confirm``."""

    files: list[Location]
    """The file of each piece, in input order."""
    _open_part: OpenPart
    _pieces: list[_Piece]
    _first: EdgeFile
    _first_part: int
    _edges: EdgeSchema
    _partitions: Columns

    @classmethod
    def cut(
        cls,
        parts: list[Part],
        open_part: OpenPart,
        first: EdgeFile,
        first_part: int,
        edges: EdgeSchema,
        partitions: Columns,
        rows: int,
    ) -> Pieces | None:
        """Cut files into about ``rows`` edges each. Returns None if a large one cannot be cut."""
        pieces = []
        for index, part in enumerate(parts):
            if (spans := _spans(part, index, open_part, rows)) is None:
                return None
            pieces += [_Piece(index, part.label, span) for span in spans]
        files = [parts[piece.part].location for piece in pieces]
        light = copy.copy(first)  # later parts need its layout, and none of its text
        light.text = TextFile(first.text.path, first.label, None, first.notes)
        return cls(files, open_part, pieces, light, first_part, edges, partitions)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "files": [], "_open_part": None}

    def count(self, number: int, path: Path) -> int:
        """Count the edges of a piece. ``path`` holds the whole of its file."""
        piece = self._pieces[number]
        with self._reading(piece, path, copy.deepcopy(self._first.notes)) as file:
            if isinstance(file, ParquetFile):
                return len(range(*piece.span or (file.edge_count or 0,)))
            return sum(map(len, file.rows())) if file else 0

    def batches(self, number: int, path: Path, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        piece = self._pieces[number]
        edges, notes = copy.deepcopy((self._edges, self._first.notes))
        wanted = None if attributes else list(edges.endpoints)
        with self._reading(piece, path, notes) as file:
            if isinstance(file, ParquetFile):
                stream = file.rows(wanted, piece.span)
            else:
                stream = file.rows(wanted) if file else iter(())
            for rows in filter(len, stream):
                rows = with_partitions(rows, self._partitions, piece.part)
                columns, reason = edges.admit(rows, attributes)
                if reason:
                    raise NotPiecewise(reason)
                if attributes and file and file.text.is_slice:
                    _require_own_types(rows, columns, edges, file)
                yield edges.conform(rows, columns, attributes)

    def confirm(self, counts: list[int]) -> None:
        """Check the pieces' counts against what each file that was cut declares of itself."""
        totals: Counter[int] = Counter()
        for piece, count in zip(self._pieces, counts, strict=True):
            if piece.span and self._first.is_text:
                totals[piece.part] += count
        for part, total in totals.items():
            with self._open_part(part) as file:
                if file is not None:
                    file.confirm_count(total)

    @contextmanager
    def _reading(self, piece: _Piece, path: Path, notes: Notes) -> Iterator[EdgeFile | None]:
        """Open a piece in a task. Errors are left to the driver, which can name the line."""
        options, known = self._first.options, len(notes.sentences)
        text = TextFile(path, piece.label, options.encoding, notes)
        try:
            file = open_file(text, options, None if piece.part == self._first_part else self._first)
            if file and file.directed != self._first.directed:
                raise NotPiecewise(f"{piece.label} declares another direction")
            if file and file.is_text and piece.span:
                file.text = lines = TextSlice(text, *piece.span)
                if not lines.knows_its_lines and lines.first_line <= _first_row_line(file):
                    raise NotPiecewise(f"{piece.label} has a very long preamble")
            yield file
        except InputError as error:
            raise NotPiecewise(f"{piece.label} may have a fault") from error
        if len(notes.sentences) > known:
            raise NotPiecewise(f"{piece.label} needs a note")


def _spans(part: Part, index: int, open_part: OpenPart, rows: int) -> list[Span] | None:
    size, step = part.location.data_bytes(), BYTES_PER_ROW * rows
    if not isinstance(part.location, LocalLocation) or not size:
        return [None] if size else []
    text = TextFile(part.location.path, part.label, None, Notes())
    if ParquetFile.has_magic(text):
        with open_part(index) as file:
            assert isinstance(file, ParquetFile)
            return list(pairwise(file.cuts(rows)))
    if size <= step:
        return [None]
    with open_part(index) as file:
        if file and file.text.can_be_sliced:
            return list(pairwise([*range(0, size, step), size]))
    return [None] if size <= max(step, MOST_UNCUT_BYTES) else None


def _first_row_line(file: EdgeFile) -> int:
    return file.layout.first_line if isinstance(file, DelimitedFile) else 1


def _require_own_types(rows: Rows, columns: Columns, edges: EdgeSchema, file: EdgeFile) -> None:
    """Raise NotPiecewise for a text column whose spelling would depend on the other pieces."""
    for field in edges.schema:
        values = columns.get(field.name)
        varies = isinstance(file, DelimitedFile) if values is None else values.type == pa.float64()
        if varies and field.type == pa.string():
            raise NotPiecewise(f"{rows.label}: the column {field.name!r} varies among the rows")
