"""Sources that give each edge of another some number of times: --distinct and --multiplicity."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import excerpt, first_true, to_arrow
from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.diagnosis import absent_edge
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.memory import has_memory, require_memory
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.formats.registry import maps
from eulerstr_spark.readers.schema.balance import first_listings, id_hashes, listing_ways
from eulerstr_spark.readers.schema.line_columns import shape_position
from eulerstr_spark.readers.schema.road_rules import OnewayCodes
from eulerstr_spark.readers.schema.values import WeightReader
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.readers.text.rows import Notes, Rows
from eulerstr_spark.runtime.storage import Location

MAX_COUNT = (1 << 31) - 1
BATCH_BYTES = 16 << 20
DISTINCT_BYTES_PER_EDGE, BYTES_PER_STEP = 56, 100

Counted = Iterator[tuple[pa.RecordBatch, np.ndarray]]
"""Batches, each with the number of times that each of its edges counts."""


class Relisted(EdgeSource):
    """The edges of ``listed``, in their order, each as often as ``counted`` says."""

    def __init__(self, listed: EdgeSource) -> None:
        self.listed, self.labels, self.listed_names = listed, listed.labels, listed.listed_names
        self.files, self.notes, self.reasons = listed.files, listed.notes, listed.reasons
        self.schema, self.weight_column = listed.schema, listed.weight_column
        self.hints, self.node_label = listed.hints, listed.node_label
        self.directed, self.weight_doubt = listed.directed, listed.weight_doubt

    @abstractmethod
    def counted(self, attributes: bool) -> Counted: ...

    @property
    def as_listed(self) -> EdgeSource:
        return self.listed.as_listed

    def former_version(self) -> tuple[list[Location], str | None]:
        return self.listed.former_version()

    def report_keys(self) -> dict[str, str]:
        return self.listed.report_keys()

    def require_plain_edges(self, reading: ReadOptions) -> None:
        self.listed.require_plain_edges(reading)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        try:
            for batch, keep in self.counted(attributes):
                if keep.any():
                    yield (batch if attributes else batch.select([0, 1])).filter(to_arrow(keep))
        finally:
            self.schema = self.listed.schema  # It may have widened.

    def counts(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, bool), *(counts for _, counts in self.counted(False))])

    def listings(self, edges: np.ndarray) -> np.ndarray:
        return self.listed.listings(np.flatnonzero(self.counts())[edges])

    def place_of(self, edge_index: int) -> str:
        start = 0
        for batch, counts in self.counted(False):
            if edge_index < counts.sum():
                row = np.searchsorted(np.cumsum(counts), edge_index, "right")
                return self.listed.place_of(start + int(row))
            start, edge_index = start + len(batch), edge_index - int(counts.sum())
        raise IndexError("no such edge")

    def find_oneway(self, choice: str | None) -> tuple[int | None, OnewayCodes]:
        """Return the position of the column that --oneway names or a map fills, and its codes."""
        if choice is None:
            return self.as_listed.own_oneway, OnewayCodes()
        column, codes = OnewayCodes.split(choice, [*self.listed_names, *self.schema.names])
        return self.position_of(column, "--oneway"), codes


class DistinctSource(Relisted):
    """The first listing of each edge. Finding those takes a pass, and memory for each edge.

    Two listings are one edge if they have the same ends, may be walked the same ways, and pass
    through the same points.
    """

    def __init__(self, listed: EdgeSource, options: ReadOptions, memory_limit: int | None) -> None:
        super().__init__(listed)
        self._oneway, self._codes = self.find_oneway(options.oneway)
        self._is_oriented = listed.directed or options.reverse_weight is not None
        self._is_first = first_listings(read_through(lambda: self._keys(memory_limit)))
        self.schema, self.expected_edges = listed.schema, int(self._is_first.sum())
        dropped = counted(len(self._is_first) - self.expected_edges, "repeated edge")
        self.notes.append(f"--distinct left out {dropped}.")

    def counted(self, attributes: bool) -> Counted:
        start = 0
        for batch in self.listed.batches(attributes):
            yield batch, self._is_first[start : (start := start + len(batch))]

    def _keys(self, memory_limit: int | None) -> np.ndarray:
        """Return two words for each edge. They are exact for integer ids without shapes."""
        shapes, keys, edges = shape_position(self.listed.schema), [np.zeros((2, 0), np.uint64)], 0
        for batch in self.listed.batches(shapes is not None or self._oneway is not None):
            edges += len(batch)
            what = f"--distinct, with {edges:,} edges so far,"
            remedy = "drop the repeats beforehand, as Spark's dropDuplicates does"
            require_memory(DISTINCT_BYTES_PER_EDGE * edges, memory_limit, what, remedy)
            if self._oneway is None:
                signs = np.full(len(batch), self._is_oriented, np.int8)
            else:
                signs = self._codes.signs(batch.column(self._oneway))
            ways = np.where(signs, signs, listing_ways(*batch.columns[:2]))
            ends = np.stack([id_hashes(ids) for ids in batch.columns[:2]])
            keys.append(np.where(ways < 0, ends[::-1], ends))
            keys[-1][0] += signs != 0
            if shapes is not None:
                keys[-1][1] += maps().parse_lines(batch.column(shapes)).inner_hashes()
        return np.concatenate(keys, axis=1)


@dataclass(frozen=True, kw_only=True)
class _ListedRows(Rows):
    source: EdgeSource

    def place(self, row: int) -> str:
        return self.source.place_of(int(self.numbers[row]))


class MultipliedSource(Relisted):
    """Each edge as many times as a column says. A first pass checks and adds up the counts."""

    def __init__(self, listed: EdgeSource, options: ReadOptions) -> None:
        super().__init__(listed)
        assert options.multiplicity is not None
        self._column = self.position_of(options.multiplicity, "--multiplicity")
        self._decimal, self.text_bytes = options.decimal, listed.text_bytes
        self.expected_edges = read_through(lambda: sum(int(n.sum()) for _, n in self.counted(True)))
        self.schema = listed.schema

    def counted(self, attributes: bool) -> Counted:
        read, start = WeightReader("count", Notes(), self._decimal, noun="count"), 0
        for batch in self.listed.batches():
            values, numbers = batch.column(self._column), range(start, start := start + len(batch))
            rows = _ListedRows({"count": values}, "", numbers, source=self.listed)
            counts = read(rows).to_numpy(zero_copy_only=False)
            is_sound = (counts >= 0) & (counts <= MAX_COUNT) & (counts == np.floor(counts))
            if (row := first_true(~is_sound)) is not None:
                value = values[row].as_py()
                found = "is missing" if value in (None, "") else f"is {excerpt(value)}"
                needed = f"--multiplicity needs a whole number from 0 to {MAX_COUNT:,}"
                raise rows.error(row, f"the count {found}, and {needed}")
            yield batch, counts.astype(np.int64)

    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        start = 0
        for batch, counts in filter(lambda pair: len(pair[0]), self.counted(attributes)):
            if not attributes:
                batch = batch.select([0, 1])
            elif self.appends_indexes:
                batch = batch.append_column(EDGE_INDEX, to_arrow(start + np.arange(len(batch))))
            stops, start = np.cumsum(counts), start + len(batch)
            size = 1 + BATCH_BYTES * len(batch) // max(batch.nbytes, 1)
            for first in range(0, stops[-1], size):
                copies = np.arange(first, min(first + size, stops[-1]))
                yield batch.take(to_arrow(np.searchsorted(stops, copies, "right")))

    def require_room(self, memory_limit: int | None) -> None:
        """Refuse counts whose steps would not fit in memory, and name the greatest."""
        needed = BYTES_PER_STEP * (self.expected_edges or 0)
        if not has_memory(needed, memory_limit):
            row = int((counts := self.counts()).argmax())
            raise InputError(
                f"{self.listed.place_of(row)}: with its count of {counts[row]:,}, the graph has "
                f"{self.expected_edges:,} edges, which memory cannot hold: tour it from a file"
            )

    def edge_indexes(self, edges: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.cumsum(self.counts()), edges, "right")

    def first_copy(self, edge_index: int) -> int:
        if not (counts := self.counts())[edge_index : edge_index + 1].any():
            raise absent_edge(edge_index)
        return int(counts[:edge_index].sum())

    def listings(self, edges: np.ndarray) -> np.ndarray:
        return self.listed.listings(self.edge_indexes(edges))
