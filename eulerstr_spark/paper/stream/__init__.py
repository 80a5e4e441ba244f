"""The paper's model: a sort of the records, followed by a streaming pass.

``LocalStream`` does that on arrays in this process, and ``spark`` on a DataFrame.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from eulerstr_spark.paper.records import FIELDS, Rows, count_of, from_batch, select, to_batch
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PartWriter, read_whole, whole_parts

Pass = Callable[[Iterator[pa.RecordBatch]], Iterator[pa.RecordBatch]]
"""A pure function of a sorted stream. Where its batches are cut must not matter."""

Formula = Callable[[Any], Any]
"""Arithmetic on ``record[name]``, which is a Spark column or a NumPy array."""


class Stream(ABC):
    """An unordered collection of records whose fields are all int64."""

    partitions: int
    """Into how many chunks a pass is split."""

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

        The stream may be split between any two groups, into ``tasks`` chunks or more.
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


@dataclass(frozen=True)
class LocalStream(Stream):
    rows: Rows
    batch_rows: int = 1 << 16
    partitions: int = 1

    @classmethod
    def load(cls, folder: Location, records: int | None) -> LocalStream:
        parts, _ = whole_parts(folder, records)
        return cls(_joined([from_batch(read_whole(part)) for part in parts], FIELDS))

    def where(self, condition: Formula) -> LocalStream:
        return replace(self, rows=select(self.rows, condition(self.rows)))

    def assign(self, fields: dict[str, Formula | int]) -> LocalStream:
        count = count_of(self.rows)
        new = {
            name: np.full(count, value(self.rows) if callable(value) else value, np.int64)
            for name, value in fields.items()
        }
        return replace(self, rows=self.rows | new)

    def union(self, *others: LocalStream) -> LocalStream:
        return replace(self, rows=_joined([self.rows, *(one.rows for one in others)], self.rows))

    def sort_then_stream(
        self,
        stream_pass: Pass,
        group: Sequence[str],
        order: Sequence[str],
        output: Sequence[str] = FIELDS,
        tasks: int = 1,
    ) -> LocalStream:
        ranking = np.lexsort([self.rows[name] for name in reversed([*group, *order])])
        batches = (
            to_batch(select(self.rows, ranking[first : first + self.batch_rows]))
            for first in range(0, len(ranking), self.batch_rows)
        )
        return replace(self, rows=_joined([*map(from_batch, stream_pass(batches))], output))

    def totals(self, group: str, *fields: str) -> Rows:
        groups, member_of = np.unique(self.rows[group], return_inverse=True)
        sums = {name: np.zeros(len(groups), np.int64) for name in fields}
        for name in fields:
            np.add.at(sums[name], member_of, self.rows[name])
        return {group: groups, **sums}

    def save(self, folder: Location) -> int:
        table = pa.Table.from_batches([to_batch(self.rows)])
        with PartWriter(folder, table.schema) as parts:
            parts.append(table)
        return table.num_rows

    def pin(self, name: str) -> LocalStream:
        return self


def _joined(chunks: list[Rows], names: Iterable[str]) -> Rows:
    nothing = np.zeros(0, np.int64)
    return {name: np.concatenate([nothing, *(rows[name] for rows in chunks)]) for name in names}
