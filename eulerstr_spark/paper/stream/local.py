"""The in-process engine: the same passes, over arrays in memory, with no JVM."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from eulerstr_spark.paper.records import FIELDS, Rows, count_of, from_batch, select, to_batch
from eulerstr_spark.paper.stream import Formula, Pass, Stream
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import PartWriter, read_whole, whole_parts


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


def _joined(pieces: list[Rows], names: Iterable[str]) -> Rows:
    nothing = np.zeros(0, np.int64)
    return {name: np.concatenate([nothing, *(rows[name] for rows in pieces)]) for name in names}
