"""A stream of codes as files that each hold so many whole k-mers."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import Stat

COUNT_SHIFT = 3
"""With counts, an item is a word: a code, and above it the count of the k-mer that ends there."""


def write_pieces(
    blocks: Iterable[np.ndarray], folder: Location, size: int, k: int
) -> list[Location]:
    files: list[Location] = []
    held, width = bytearray(), 1

    def write() -> None:
        file, items = folder / f"piece-{len(files):06d}", held[: (size + k - 1) * width]
        with file.writing() as path:
            path.write_bytes(items)
        files.append(file.listed_as(Stat(False, len(items), 0)))

    folder.make_folder()
    for block in blocks:
        held += block.data
        width = block.itemsize
        while len(held) >= (size + k) * width:
            write()
            del held[: size * width]
    write()
    return files


def read_piece(path: Path | None, with_counts: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the codes, and the count at each, which is 0 if the piece has none."""
    assert path is not None
    items: np.ndarray = np.fromfile(path, np.int64 if with_counts else np.int8)
    return (items & (1 << COUNT_SHIFT) - 1).astype(np.int8), items >> COUNT_SHIFT
