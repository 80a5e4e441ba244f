"""``--symmetric``: of an edge that is listed both ways, keep one."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.io.schema.balance import Balance
from eulerstr_spark.io.sources.source import EdgeSource


class SymmetricSource(EdgeSource):
    """Keeps the listing that has the lesser id first, with its attributes."""

    directed = False

    def __init__(self, listed: EdgeSource) -> None:
        self._listed = listed
        self.files, self.notes = listed.files, listed.notes
        self.schema, self.weight_column = listed.schema, listed.weight_column
        self.oneway_column, self.listed_names = listed.oneway_column, listed.listed_names
        self.crs, self.hints = listed.crs, listed.hints

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        balance = Balance()
        try:
            for batch in self._listed.batches(attributes):
                keep = balance.add(batch.column(0), batch.column(1))
                if keep.any():
                    yield batch.filter(to_arrow(keep))
        finally:
            self.schema = self._listed.schema  # it may have widened
        if not balance.holds:
            raise InputError(self._counterexample(balance))

    def place_of(self, edge_index: int) -> str:
        start = 0
        for batch in self._listed.batches(attributes=False):
            kept = np.flatnonzero(Balance().add(batch.column(0), batch.column(1)))
            if edge_index < len(kept):
                return self._listed.place_of(start + int(kept[edge_index]))
            start, edge_index = start + len(batch), edge_index - len(kept)
        raise IndexError("no such edge")

    def _counterexample(self, balance: Balance) -> str:
        listings: Counter[tuple[object, object]] = Counter()
        first_index: dict[tuple[object, object], int] = {}
        start = 0
        for batch in self._listed.batches(attributes=False):
            rows = np.flatnonzero(balance.suspects(batch.column(0), batch.column(1)))
            edges = zip(
                *(ids.take(to_arrow(rows)).to_pylist() for ids in batch.columns), strict=True
            )
            for row, edge in zip(rows.tolist(), edges, strict=True):
                listings[edge] += 1
                first_index.setdefault(edge, start + row)
            start += len(batch)
        src, dst = next(edge for edge in listings if listings[edge] > listings[edge[::-1]])
        return (
            f"{self._listed.place_of(first_index[src, dst])}: --symmetric needs every edge listed "
            f"both ways, but {src!r} to {dst!r} is listed {counted(listings[src, dst], 'time')} "
            f"and the way back {counted(listings[dst, src], 'time')}"
        )
