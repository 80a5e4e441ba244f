"""Matrices and other tables whose rows are not edges, though two columns could pass for ends."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.schema.candidates import Candidate
from eulerstr_spark.readers.schema.column_sample import FEW_ROWS, MANY_ROWS, ColumnSample
from eulerstr_spark.readers.schema.names import name_two_kinds, plain
from eulerstr_spark.readers.text.rows import Rows

_STREET = re.compile(r"street|road|stra(ss|ß)e|calle|(\b|_)(st|rue|on)(\b|_)", re.IGNORECASE)

Verdict = Literal["matrix", "edges", "either"]

NO_EDGE = {"", "-", "na", "nan", "none", "null", "inf", "infinity", "∞", "false"}
_GROUPED = re.compile(r"\d{1,3}(\W\d{3})+([.,]\d+)?")
_ANY_DELIMITER = re.compile(r"[\s,;|]+")
_SOME_WEIGHT = 0.5


def refuse_matrix(columns: list[ColumnSample], sample: Rows, is_delimited: bool) -> None:
    """Refuse a matrix that is not square, or is in a format that has no reader of matrices."""
    parts = columns, columns[1:], columns[:-1]
    found = [len(columns) > 2 and _is_matrix(part, columns, len(sample)) for part in parts]
    if any(found):
        advice = "--format matrix reads one from delimited text, with any names to its left"
        if is_delimited and any(found[:2]):
            advice = (
                "--format matrix --bipartite takes its rows and columns for two kinds of vertex"
            )
        raise InputError(
            f"{sample.label}: this looks like a matrix, not a list of edges: {advice}; "
            "--src and --dst name the endpoints of a list"
        )


def _is_matrix(columns: list[ColumnSample], every: list[ColumnSample], rows: int) -> bool:
    is_square, first = len(columns) == rows, every[0]
    has_few_zeros = 2 * columns[0].counts["0"] <= len(first.array)
    lost_ids = columns[0] is not first and first.is_whole and not first.is_index and has_few_zeros
    # A table of two kinds has words above it and beside it, and a blank corner.
    has_corner = first.name == "column_1" and first not in columns and not first.is_whole
    if not is_square and (len(columns) < 4 - has_corner or lost_ids):
        return False
    cells = as_numbers([column.cells[:FEW_ROWS] for column in columns[:FEW_ROWS]])
    if cells is None or has_corner or not is_square:
        return cells is not None and (has_corner or is_matrix_of_other_shape(cells.T))
    names = [column.name for column in columns]
    has_row_names = any(set(every[side].cells) == set(names) for side in (0, -1))
    may_be_edges = len(names) < 3 or (names == ["0", "1", "2"] and columns[0].is_whole)
    return (has_row_names and not may_be_edges) or judge_square(cells, True) != "edges"


def refuse_sequence_of_stops(sample: Rows) -> None:
    """Refuse GTFS's ``stop_times.txt`` and ``shapes.txt``, in which a row is one vertex."""
    for name in sample.columns:
        if plain(name) in ("stopsequence", "shapeptsequence"):
            raise InputError(
                f"{sample.label}: {name!r} puts the rows in order along a route, so each is a "
                "vertex and this may not be a table of edges. Pair each row with the next of its "
                "route, or add --src and --dst if two columns do hold an edge"
            )


def refuse_split_names(first: ColumnSample, sample: Rows) -> None:
    """Refuse a table without a header whose delimiter has cut names such as ``(0, 1)`` in two."""
    cells = first.first_values
    if 2 * sum(cell.count("(") > cell.count(")") for cell in cells) > len(cells):
        cause = f"{excerpt(cells[0])} is half of a name, so the names cannot be told apart"
        raise sample.error(0, f"{cause}: put them in quotes, or add --src and --dst")


def refuse_mixed_delimiters(first: ColumnSample, second: ColumnSample, sample: Rows) -> None:
    """Refuse rows such as ``a;b,5``, which link up only if they are cut at a second delimiter."""
    if not set(first.cells).isdisjoint(second.cells):
        return
    rows = zip(first.cells[:FEW_ROWS], second.cells, strict=False)
    words = [_ANY_DELIMITER.split(" ".join(row)) for row in rows]
    sources, targets = ({row[end] for row in words} for end in (0, 1))
    if 2 * len(sources & targets) >= len(targets) > 1:
        ends = f"{excerpt(first.cells[0])} and {excerpt(second.cells[0])}"
        raise sample.error(
            0,
            f"{ends} seem to be cut at one of two delimiters: save the file with one, or add "
            "--src 1 --dst 2 if these are the vertices",
        )


def refuse_third_vertex(pair: Candidate, columns: list[ColumnSample], sample: Rows) -> None:
    """Refuse lists of neighbours, and blocks of streets that are named by their cross streets."""
    if pair.src.is_whole or not pair.shared:
        return
    for third in columns:
        if third in pair.columns or not _holds_vertices(third, pair):
            continue
        if third.name is None and third.position == 2 and pair.is_leading:
            lines = list(zip(*(column.cells for column in columns), strict=True))
            raise InputError(
                f"{sample.place(0)}: column 3 holds vertices too{neighbours_advice(lines)}; if a "
                "line is one edge, add --src 1 --dst 2; names with spaces cannot be told apart, "
                "and need quotes or another delimiter"
            )
        is_street = any(_STREET.search(column.name or "") for column in (third, *pair.columns))
        rows = zip(third.cells, pair.src.cells, pair.dst.cells, strict=True)
        is_apart = 2 * sum(value not in ends for value, *ends in rows) > len(third.cells)
        if is_street and is_apart and not pair.fits_lines:
            raise InputError(
                f"{sample.label}: {pair.src} and {pair.dst} hold the same names as {third}, so "
                "they seem to be cross streets, and one such name stands for many junctions. Give "
                f"each junction an id, or add --src {pair.src} --dst {pair.dst} if they are "
                "vertices"
            )


def neighbours_advice(lines: Sequence[Sequence[str]]) -> str:
    """Offer --format adjlist if each line has its own vertex, and neighbours like those."""
    heads, others = {line[0] for line in lines}, {word for line in lines for word in line[1:]}
    are_vertices = 2 * len(others & heads) >= len(others) or "".join(heads | others).isdigit()
    is_sound = len(heads) == len(lines) and are_vertices
    return "; --format adjlist reads a line as a vertex and its neighbours" * is_sound


def refuse_two_kinds(pair: Candidate, sample: Rows) -> None:
    """Refuse the ids of two kinds of thing, such as users and films, if they may coincide."""
    has_more_rows = len(sample) >= min(len(pair.src.array) + 1, MANY_ROWS)
    may_coincide = pair.shared or (pair.is_whole and has_more_rows)
    names = pair.src.name or "", pair.dst.name or ""
    if may_coincide and name_two_kinds(*names) and not (pair.avoids_loops or pair.fits_lines):
        example = excerpt(min(pair.shared)) if pair.shared else "an id"
        raise InputError(
            f"{sample.label}: {example} in {pair.src} and in {pair.dst} is either two vertices of "
            f"different kinds (--bipartite), or one vertex (--src {pair.src} --dst {pair.dst}): "
            "choose one"
        )


def _holds_vertices(column: ColumnSample, pair: Candidate) -> bool:
    if column.is_whole or column.other_kind:
        return False
    known = sum(value in pair.src.counts or value in pair.dst.counts for value in column.counts)
    return known > 1 and 2 * known > len(column.counts)


def as_numbers(rows: Sequence[Sequence[str]]) -> np.ndarray | None:
    """Convert rows of one length to a matrix with 0 for no edge, or to None if they are text.

    A few cells may be damaged: the reader then names them, and no other reading hides them.
    """
    cells = np.array([[_entry(cell) for cell in row] for row in rows], float)
    damaged = np.isnan(cells)
    is_text = (
        10 * damaged.sum() > cells.size or damaged.all(axis=0).any() or damaged.all(axis=1).any()
    )
    return None if is_text else np.where(damaged, _SOME_WEIGHT, cells)


def _entry(cell: str) -> float:
    word = cell.lower()
    try:
        return 0 if word in NO_EDGE else 1 if word == "true" else float(word.replace(",", "."))
    except ValueError:
        return _SOME_WEIGHT if _GROUPED.fullmatch(word) else math.nan


def judge_square(cells: np.ndarray, could_be_ids: bool) -> Verdict:
    """Say whether a square of numbers is a matrix or a list of edges, or could be either.

    ``could_be_ids`` says whether the first two columns are written as whole numbers.
    """
    order, zeros = len(cells), int((cells == 0).sum())
    has_no_loops, is_binary = not cells.diagonal().any(), bool(np.isin(cells, (0, 1)).all())
    is_symmetric = np.array_equal(cells, cells.T) and (zeros > 1 or order > 3)
    if order < 3:
        return "edges"
    if not (has_no_loops or is_binary or is_symmetric or 3 * zeros > cells.size):
        return "either" if order > 4 or not could_be_ids else "edges"
    is_typical = is_binary or (has_no_loops and is_symmetric)
    return "matrix" if order > 4 or not could_be_ids or (order == 4 and is_typical) else "either"


def is_matrix_of_other_shape(cells: np.ndarray) -> bool:
    """Test for an incidence matrix or a part of an adjacency matrix, by its zeros and ones."""
    if cells.ndim != 2 or cells.shape[0] < 2 or cells.shape[1] < 4:
        return False
    is_sparse = cells.shape[1] > 4 and (cells[:, :2] == 0).mean() > 0.5 < (cells == 0).mean()
    return bool(is_sparse or np.isin(cells, (0, 1)).all())
