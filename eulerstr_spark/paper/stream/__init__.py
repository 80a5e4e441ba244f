"""The paper's model: sorts, each followed by a streaming pass, on either engine."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import pyarrow as pa

from eulerstr_spark.paper.records import FIELDS, Rows
from eulerstr_spark.runtime.storage import Location

Pass = Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]
"""A pure function of a sorted stream. Where its batches are cut must not matter."""

Formula = Callable[[Any], Any]
"""Arithmetic on ``record[name]``, which is a Spark column or a NumPy array."""


class Stream(ABC):
    """An unordered collection of records whose fields are all int64."""

    partitions: int
    """Into how many pieces a pass is split."""

    @abstractmethod
    def where(self, condition: Formula) -> Self: ...

    @abstractmethod
    def assign(self, fields: dict[str, Formula | int]) -> Self:
        """Add or replace fields. Each formula sees the record as it was."""

    @abstractmethod
    def union(self, *others: Self) -> Self: ...

    @abstractmethod
    def sort_then_stream(
        self,
        stream_pass: Pass,
        group: Sequence[str],
        order: Sequence[str],
        output: Sequence[str] = FIELDS,
        tasks: int = 1,
    ) -> Self:
        """Run the pass over records sorted by ``group``, then ``order``.

        The stream may be split between any two groups, into ``tasks`` pieces or more.
        """

    @abstractmethod
    def totals(self, group: str, *fields: str) -> Rows:
        """Bring sums to the driver, sorted by ``group``. Only for a bounded number of groups."""

    @abstractmethod
    def save(self, folder: Location) -> int | None:
        """Write the records to a new folder of Parquet, and return their number if it is known."""

    @abstractmethod
    def pin(self, name: str) -> Self:
        """Make the stream cheap to use more than once, under this name if that takes storage."""
