"""``--symmetric``: of an edge that is listed both ways, keep one.

Shapes tell two streets between the same vertices from one. A street that is listed both ways has
the same points in both listings. The two shores of a lake have only the same ends.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_mask
from eulerstr_spark.core.diagnosis import shown
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.formats.registry import maps
from eulerstr_spark.readers.schema.balance import Balance, edge_hashes, listing_ways
from eulerstr_spark.readers.schema.line_columns import shape_position
from eulerstr_spark.readers.sources.relisted import Counted, Relisted
from eulerstr_spark.readers.sources.source import EdgeSource

SAMPLE_EDGES = 1 << 20


class SymmetricSource(Relisted):
    """A source without second listings. The one with the lesser id first is kept.

    With ``oneway``, the input is as OSMnx lists streets: a one-way edge once, and any other both
    ways, even a loop. Listings of different shapes are different streets, and both stay.
    """

    def __init__(self, listed: EdgeSource, oneway: str | None) -> None:
        super().__init__(listed)
        self.directed = False
        self._oneway, self._codes = self.find_oneway(oneway)
        self._second_listings: np.ndarray | None = None

    def counted(self, attributes: bool) -> Counted:
        balance = Balance()
        for batch, _, keep in self._mark_listings(balance, attributes):
            yield batch, keep
        if not balance.holds:
            raise InputError(self._counterexample(balance))

    def _mark_listings(
        self, balance: Balance, attributes: bool = False
    ) -> Iterator[tuple[pa.RecordBatch, np.ndarray, np.ndarray]]:
        """Stream each batch, with masks of the rows that need a partner and of those that stay."""
        open_loops: set[object] = set()
        shapes, start = shape_position(self.listed.schema), 0
        is_second = None if shapes is None else self._mark_by_shape(shapes)
        for batch in self.listed.batches(attributes or self._oneway is not None):
            two_way, keep = self._two_way(batch), np.ones(len(batch), bool)
            ends = batch.select([0, 1])
            ends = ends if self._oneway is None else ends.filter(to_arrow(two_way))
            keep[two_way] = balance.add(*ends.columns)
            if is_second is not None:
                keep, start = ~is_second[start : start + len(batch)], start + len(batch)
            if self._oneway is not None:
                loops = np.flatnonzero(two_way & to_mask(pc.equal(*batch.columns[:2])))
                for row, loop in zip(loops, self._loop_keys(batch, loops, shapes), strict=True):
                    keep[row] = loop not in open_loops
                    open_loops ^= {loop}
            yield batch, two_way, keep

    def _two_way(self, batch: pa.RecordBatch) -> np.ndarray:
        if self._oneway is None:
            return np.ones(len(batch), bool)
        return self._codes.signs(batch.column(self._oneway)) == 0

    def _mark_by_shape(self, shapes: int) -> np.ndarray:
        """Mark the listings to drop. That takes a pass of its own, and memory for each edge."""
        if self._second_listings is None:
            keys, listed = [np.zeros(0, np.uint64)], [np.zeros(0, np.int8)]
            for batch in self.listed.batches():
                keys.append(street_keys(batch, shapes))
                listed.append(listing_ways(*batch.columns[:2]) * self._two_way(batch))
            ways = np.concatenate(listed)
            self._second_listings = second_listings(np.concatenate(keys), ways)
            kept = int(((ways < 0) & ~self._second_listings).sum())
            if kept and not ways.sum(dtype=np.int64):  # otherwise the input is about to be refused
                pairs = counted(kept, "pair")
                log.warning("--symmetric keeps both edges of %s whose shapes differ", pairs)
        return self._second_listings

    def _loop_keys(
        self, batch: pa.RecordBatch, rows: np.ndarray, shapes: int | None
    ) -> list[object]:
        """List what each loop's two listings share. Their lengths may differ in the last digits."""
        loops = batch.take(to_arrow(rows))
        keys = loops.column(0).to_pylist() if shapes is None else street_keys(loops, shapes)
        weights = loops.column(self.weight_column).to_pylist() if self.weight_column else rows * 0
        return [(key, f"{weight or 0:.6g}") for key, weight in zip(keys, weights, strict=True)]

    def _counterexample(self, balance: Balance) -> str:
        listings: Counter[tuple[object, object]] = Counter()
        first_index: dict[tuple[object, object], int] = {}
        start = 0
        for batch, two_way, _ in self._mark_listings(Balance()):
            ends = batch.columns[:2]
            rows = np.flatnonzero(two_way & balance.suspects(*ends))
            edges = zip(*(ids.take(to_arrow(rows)).to_pylist() for ids in ends), strict=True)
            for row, edge in zip(rows.tolist(), edges, strict=True):
                listings[edge] += 1
                first_index.setdefault(edge, start + row)
            start += len(batch)
        src, dst = next(edge for edge in listings if listings[edge] > listings[edge[::-1]])
        return (
            f"{self.listed.place_of(first_index[src, dst])}: --symmetric needs every edge listed "
            f"both ways, but {shown(src, self.labels)!r} to {shown(dst, self.labels)!r} is listed "
            f"{counted(listings[src, dst], 'time')} "
            f"and the way back {counted(listings[dst, src], 'time')}"
        )


def street_keys(batch: pa.RecordBatch, shapes: int) -> np.ndarray:
    """Hash each edge's vertices and the points between them, alike in both directions."""
    inner = maps().parse_lines(batch.column(shapes)).inner_hashes()
    return edge_hashes(batch.column(0), batch.column(1))[1] + inner


def second_listings(keys: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """Mark each backward listing that a forward one of the same street stands for."""
    forward, backward = np.sort(keys[ways > 0]), np.flatnonzero(ways < 0)
    backward = backward[np.argsort(keys[backward], kind="stable")]
    sought = keys[backward]
    partners = np.searchsorted(forward, sought, "right") - np.searchsorted(forward, sought)
    is_second = np.zeros(len(keys), bool)
    is_second[backward] = np.arange(len(sought)) - np.searchsorted(sought, sought) < partners
    return is_second


def may_list_streets_twice(source: EdgeSource) -> bool:
    """Return False if the edges have shapes, and no two opposite ones have the same."""
    if (shapes := shape_position(source.schema)) is None:
        return True
    keys, ways = [np.zeros(0, np.uint64)], [np.zeros(0, np.int8)]
    # Advice is not worth a demand to install Shapely.
    with suppress(ResourceError):
        for batch in source.batches():
            keys.append(street_keys(batch, shapes))
            ways.append(listing_ways(batch.column(0), batch.column(1)))
            if sum(map(len, keys)) > SAMPLE_EDGES:
                return True
        return bool(second_listings(np.concatenate(keys), np.concatenate(ways)).any())
    return True
