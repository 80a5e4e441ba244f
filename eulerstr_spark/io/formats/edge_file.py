"""What a format's reader does: it gives one file's columns, as the file has them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.io.text.text_file import TextFile

MAX_COLUMNS = 10_000

Columns = dict[str, pa.Array]


@dataclass(frozen=True)
class Rows:
    """Some rows of a file, each with the number of its line."""

    columns: Columns
    label: str
    numbers: range | np.ndarray
    unit: str = "line"

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> str:
        return f"{self.label}, {self.unit} {self.numbers[row]}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.place(row)}: {cause}")


class EdgeFile(ABC):
    """One file. ``first`` is the input's first file, when this is a later part."""

    title: ClassVar[str]
    ids_are_text: ClassVar[bool] = True
    """Whether a string of digits is a number, as it is wherever ids have no declared type."""
    endpoints: tuple[str, str] | None = None
    """The endpoint columns, where the format fixes them."""
    directed: bool | None = None
    edge_count: int | None = None
    named: bool = True
    """False if the column names are our own."""

    def __init__(self, text: TextFile, options: ReadOptions, first: EdgeFile | None) -> None:
        self.text, self.options, self.first = text, options, first
        self.label, self.notes = text.label, text.notes
        self.read_header()

    @abstractmethod
    def read_header(self) -> None: ...

    @abstractmethod
    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        """Stream the rows: at least one batch, however empty, and at least the wanted columns."""

    def sample(self) -> Rows:
        """The first rows, with every column that is known so far."""
        empty = None
        for rows in self.rows():
            if len(rows):
                return rows
            empty = rows
        assert empty is not None
        return empty

    def counted(self, batches: Iterable[Rows], declared_on: int) -> Iterator[Rows]:
        """Pass rows on, and refuse a file that does not have as many as it declares."""
        found = 0
        for rows in batches:
            found += len(rows)
            yield rows
        if self.edge_count is not None and found != self.edge_count:
            cause = f"declares {self.edge_count:,} edges, but the file has {found:,}"
            truncated = "; is it truncated?" if found < self.edge_count else ""
            raise self.text.error(declared_on, cause + truncated)


def distinct_names(names: Iterable[str]) -> list[str]:
    """Name a nameless column by its position, and likewise tell repeated names apart."""
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = name or f"column_{position}"
        while name in taken:
            name = f"{name}_{position}"
        taken[name] = None
    return list(taken)
