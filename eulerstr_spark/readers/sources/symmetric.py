"""``--symmetric``: of an edge that is listed both ways, keep one.

Shapes tell two streets between the same vertices from one. A street that is listed both ways has
the same points in both listings. The two shores of a lake have only the same ends.
"""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_arrow, to_mask
from eulerstr_spark.core.diagnosis import shown
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.formats.registry import maps
from eulerstr_spark.readers.schema.balance import Balance, edge_hashes, listing_ways, scramble
from eulerstr_spark.readers.schema.names import require_column
from eulerstr_spark.readers.schema.road_rules import OnewayCodes
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.runtime.storage import Location

SAMPLE_EDGES = 1 << 20

_SHAPE_NAME = re.compile(r"(?i)(.*_)?(geom|geometry|wkt|wkb)|shape|linestring")
_BINARY = (pa.binary(), pa.large_binary())


class SymmetricSource(EdgeSource):
    """A source without second listings. The one with the lesser id first is kept.

    With ``oneway``, the input is as OSMnx lists streets: a one-way edge once, and any other both
    ways, even a loop. Listings of different shapes are different streets, and both stay.
    """

    directed = False

    def __init__(
        self, listed: EdgeSource, oneway: str | None, own_oneway: int | None = None
    ) -> None:
        """Wrap a source. ``own_oneway`` is the position of its format's one-way column, if any."""
        self.listed, self.labels, self.listed_names = listed, listed.labels, listed.listed_names
        self.files, self.notes, self.reasons = listed.files, listed.notes, listed.reasons
        self.schema, self.weight_column = listed.schema, listed.weight_column
        self.hints, self.node_label = listed.hints, listed.node_label
        self._oneway, self._codes = own_oneway, OnewayCodes()
        self._second_listings: np.ndarray | None = None
        if oneway is not None:
            names = list(dict.fromkeys([*listed.listed_names, *listed.schema.names]))
            oneway, self._codes = OnewayCodes.split(oneway, names)
            name = names[require_column(oneway, "--oneway", names, "the input")]
            self._oneway = listed.schema.names.index(name)

    def former_version(self) -> tuple[list[Location], str | None]:
        return self.listed.former_version()

    def report_keys(self) -> dict[str, str]:
        return self.listed.report_keys()

    def require_plain_edges(self, reading: ReadOptions) -> None:
        self.listed.require_plain_edges(reading)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        balance = Balance()
        try:
            for batch, _, keep in self._mark_listings(balance, attributes):
                if keep.any():
                    yield (batch if attributes else batch.select([0, 1])).filter(to_arrow(keep))
        finally:
            self.schema = self.listed.schema  # it may have widened
        if not balance.holds:
            raise InputError(self._counterexample(balance))

    def kept_listings(self) -> np.ndarray:
        """Return each edge's place among all the listings."""
        masks = [keep for _, _, keep in self._mark_listings(Balance())]
        return np.flatnonzero(np.concatenate([np.zeros(0, bool), *masks]))

    def place_of(self, edge_index: int) -> str:
        start = 0
        for batch, _, keep in self._mark_listings(Balance()):
            kept = np.flatnonzero(keep)
            if edge_index < len(kept):
                return self.listed.place_of(start + int(kept[edge_index]))
            start, edge_index = start + len(batch), edge_index - len(kept)
        raise IndexError("no such edge")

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


def shape_position(schema: pa.Schema) -> int | None:
    """Find the column that holds the edges' lines, as WKT or WKB, by its name."""
    found = [
        position
        for position, field in enumerate(schema)
        if position > 1
        and _SHAPE_NAME.fullmatch(field.name)
        and getattr(field.type, "storage_type", field.type) in (pa.string(), *_BINARY)
    ]
    return min(found, key=lambda at: schema.names[at].lower() != "geometry", default=None)


def street_keys(batch: pa.RecordBatch, shapes: int) -> np.ndarray:
    """Hash each edge's vertices and the points between them, alike in both directions.

    A straight line hashes as a missing one does, since OSMnx leaves those out.
    """
    lines = maps().parse_lines(batch.column(shapes))
    x, y = (np.ascontiguousarray(axis + 0.0).view(np.uint64) for axis in lines.points.T)
    hashes = scramble(scramble(x) + y)
    hashes[lines.ends[lines.sizes > 0]] = 0
    sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashes)])
    return edge_hashes(batch.column(0), batch.column(1))[1] + np.diff(sums[lines.offsets])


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
