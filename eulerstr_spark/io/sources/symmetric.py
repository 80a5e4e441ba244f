"""``--symmetric``: of an edge that is listed both ways, keep one."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.core.strings import to_mask
from eulerstr_spark.io.schema.balance import Balance
from eulerstr_spark.io.schema.names import require_column
from eulerstr_spark.io.schema.road_rules import oneway_signs
from eulerstr_spark.io.sources.source import EdgeSource


class SymmetricSource(EdgeSource):
    """Keeps the listing that has the lesser id first, with its attributes.

    With ``oneway``, the input is as OSMnx lists streets: a one-way edge once, and any other both
    ways, even a loop.
    """

    directed = False

    def __init__(self, listed: EdgeSource, oneway: str | None = None) -> None:
        self._listed = listed
        self.files, self.notes = listed.files, listed.notes
        self.schema, self.weight_column = listed.schema, listed.weight_column
        self.oneway_column, self.listed_names = listed.oneway_column, listed.listed_names
        self.crs, self.hints, self.node_label = listed.crs, listed.hints, listed.node_label
        self._oneway = listed.oneway_column
        if oneway is not None:
            names = list(dict.fromkeys([*listed.listed_names, *listed.schema.names]))
            name = names[require_column(oneway, "--oneway", names, "the input")]
            self._oneway = listed.schema.names.index(name)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        balance = Balance()
        try:
            for batch, _, keep in self._judged(balance, attributes):
                if keep.any():
                    yield (batch if attributes else batch.select([0, 1])).filter(to_arrow(keep))
        finally:
            self.schema = self._listed.schema  # it may have widened
        if not balance.holds:
            raise InputError(self._counterexample(balance))

    def place_of(self, edge_index: int) -> str:
        start = 0
        for batch, _, keep in self._judged(Balance()):
            kept = np.flatnonzero(keep)
            if edge_index < len(kept):
                return self._listed.place_of(start + int(kept[edge_index]))
            start, edge_index = start + len(batch), edge_index - len(kept)
        raise IndexError("no such edge")

    def _judged(
        self, balance: Balance, attributes: bool = False
    ) -> Iterator[tuple[pa.RecordBatch, np.ndarray, np.ndarray]]:
        """Each batch, with masks of the rows that need a partner, and of those that stay."""
        open_loops: set[object] = set()
        for batch in self._listed.batches(attributes or self._oneway is not None):
            keep = np.ones(len(batch), bool)
            if self._oneway is None:
                yield batch, keep, balance.add(batch.column(0), batch.column(1))
                continue
            two_way = oneway_signs(batch.column(self._oneway)) == 0
            keep[two_way] = balance.add(*batch.select([0, 1]).filter(to_arrow(two_way)).columns)
            is_loop = to_mask(pc.equal(batch.column(0), batch.column(1)))
            for row in np.flatnonzero(two_way & is_loop).tolist():
                loop = self._loop(batch, row)
                keep[row] = loop not in open_loops
                open_loops ^= {loop}
            yield batch, two_way, keep

    def _loop(self, batch: pa.RecordBatch, row: int) -> object:
        """What a loop's two listings share. Their lengths may differ in the last digits."""
        weight = batch.column(self.weight_column)[row].as_py() if self.weight_column else None
        return batch.column(0)[row].as_py(), f"{weight or 0:.6g}"

    def _counterexample(self, balance: Balance) -> str:
        listings: Counter[tuple[object, object]] = Counter()
        first_index: dict[tuple[object, object], int] = {}
        start = 0
        for batch, two_way, _ in self._judged(Balance()):
            ends = batch.columns[:2]
            rows = np.flatnonzero(two_way & balance.suspects(*ends))
            edges = zip(*(ids.take(to_arrow(rows)).to_pylist() for ids in ends), strict=True)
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
