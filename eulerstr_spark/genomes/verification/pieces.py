"""The files of codes that the tasks read. Each holds so many whole k-mers."""

from pathlib import Path

import numpy as np

COUNT_SHIFT = 3
"""With counts, an item is a word: a code, and above it the count of the k-mer that ends there."""


def read_piece(path: Path | None, with_counts: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the codes, and the count at each, which is 0 if the piece has none."""
    assert path is not None
    items: np.ndarray = np.fromfile(path, np.int64 if with_counts else np.int8)
    return (items & (1 << COUNT_SHIFT) - 1).astype(np.int8), items >> COUNT_SHIFT
