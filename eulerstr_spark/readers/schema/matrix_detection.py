"""Whether a square of numbers is an adjacency matrix, or an edge list with as many columns."""

import math
import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

Verdict = Literal["matrix", "edges", "either"]

NO_EDGE = {"", "-", "na", "nan", "none", "null", "inf", "infinity", "∞", "false"}
_GROUPED = re.compile(r"\d{1,3}(\W\d{3})+([.,]\d+)?")
_SOME_WEIGHT = 0.5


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
