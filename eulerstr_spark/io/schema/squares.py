"""Whether a square of numbers is an adjacency matrix, or an edge list with as many columns."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

Verdict = Literal["matrix", "edges", "either"]

NO_EDGE = {"", "-", "na", "nan", "none", "null", "inf", "infinity", "∞", "false"}


def as_numbers(rows: Sequence[Sequence[str]]) -> np.ndarray | None:
    """Rows of one length as a matrix, with 0 for no edge. None if some cell is not a number."""
    try:
        return np.array([[_entry(cell) for cell in row] for row in rows], float)
    except ValueError:
        return None


def _entry(cell: str) -> float:
    word = cell.lower()
    return 0 if word in NO_EDGE else 1 if word == "true" else float(word.replace(",", "."))


def judge_square(cells: np.ndarray, could_be_ids: bool) -> Verdict:
    """``could_be_ids`` says whether the first two columns are written as whole numbers."""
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
    """An incidence matrix, or a part of an adjacency matrix: no edge list has such endpoints."""
    if cells.ndim != 2 or cells.shape[0] < 2 or cells.shape[1] < 4:
        return False
    is_sparse = cells.shape[1] > 4 and (cells[:, :2] == 0).mean() > 0.5 < (cells == 0).mean()
    return bool(is_sparse or np.isin(cells, (0, 1)).all())
