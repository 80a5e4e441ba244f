"""What reading a file gives: its rows, each with its place, and notes on what was assumed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import log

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


def distinct_names(names: Iterable[str]) -> list[str]:
    """Name a nameless column by its position, and likewise tell repeated names apart."""
    taken: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        name = name or f"column_{position}"
        while name in taken:
            name = f"{name}_{position}"
        taken[name] = None
    return list(taken)


class _Warning(str):
    """A sentence that --quiet does not hide."""


class Notes:
    """What the readers assumed: one sentence on each topic, however many files repeat it."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self.reasons: list[str] = []
        """The facts for and against each candidate reading of a table, a line for each."""
        self.weight_doubt: str | None = None
        """Why a route must not go by the default weight."""
        self.page_doubt: str | None = None
        """Why the last file is only a page of a server's answer, and not the whole map."""
        self.topics: set[str] = set()

    def add(self, topic: str, sentence: str) -> None:
        if topic not in self.topics:
            self.topics.add(topic)
            self.sentences.append(sentence)

    def warn(self, topic: str, sentence: str) -> None:
        """Add a warning, for an assumption that gives another graph or weights if it is wrong."""
        self.add(topic, _Warning(sentence))


def log_notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        (log.warning if isinstance(sentence, _Warning) else log.info)("%s", sentence)
