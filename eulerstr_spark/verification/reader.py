"""The input and the result, both read into digests that can be compared."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core import columns
from eulerstr_spark.core.arrays import first_true, ramps, to_arrow, to_int64, to_mask
from eulerstr_spark.core.diagnosis import Labels, shown
from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.progress import meter
from eulerstr_spark.core.threads import read_ahead
from eulerstr_spark.readers.results import Result, as_text, is_csv
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.verification.digests import can_stand_for, combine, digest, plain_type

BATCH_ROWS = 1 << 16  # The digests of so many rows stay in the processor's cache.
BATCHES_AHEAD = 4
# Totals of floats depend on the order in which they are added.
RELATIVE_TOLERANCE = 1e-9


class Fault(NamedTuple):
    step: int | None  # None for what no step is to blame for, such as a missing edge
    message: str


def raise_first(*faults: Fault | None) -> None:
    """Raise the fault at the lowest step; of several there, the one given first."""
    if found := [fault for fault in faults if fault is not None]:
        step, message = min(found, key=lambda fault: (fault.step is None, fault.step))
        raise VerificationError(message if step is None else f"step {step}: {message}")


def require_agreement(report: dict[str, Any] | None, found: Mapping[str, float]) -> None:
    """Raise unless the report, if there is one, gives what was found in the result."""
    for name, number in found.items():
        if report is not None and not agrees(report.get(name), number):
            raise VerificationError(
                f"the report gives {name} as {report.get(name)}, and the result has {number}"
            )


def agrees(reported: object, found: float) -> bool:
    if isinstance(found, float) and isinstance(reported, int | float):
        return math.isclose(reported, found, rel_tol=RELATIVE_TOLERANCE)
    return reported == found


@dataclass(frozen=True)
class EdgeBatch:
    """Consecutive edges of the input. ``src``, ``dst`` and ``digests`` are digests."""

    rows: pa.RecordBatch
    edge_index: np.ndarray
    src: np.ndarray
    dst: np.ndarray
    digests: np.ndarray
    key: np.ndarray
    """Under --group-by the digests of the keys, and otherwise none."""


@dataclass(frozen=True)
class StepBatch:
    """Consecutive rows of the result. ``digests`` are those of the edges that they claim to be."""

    rows: pa.RecordBatch
    first: int
    src: np.ndarray
    dst: np.ndarray
    digests: np.ndarray
    labels: Labels | None
    key: np.ndarray

    def __len__(self) -> int:
        return self.rows.num_rows

    def __getitem__(self, name: str) -> np.ndarray:
        values = self.rows.column(name)
        return to_mask(values) if values.type == pa.bool_() else to_int64(values)

    def value(self, name: str, row: int) -> Any:
        value = self.rows.column(name)[row].as_py()
        return shown(value, self.labels) if name in (columns.SRC, columns.DST) else value


class DigestReader:
    """Reads the input and the result as digests. A row too damaged to compare sets ``fault``."""

    def __init__(
        self, source: EdgeSource, result: Result, mode: str, has_copies: bool = False
    ) -> None:
        """With ``has_copies``, each step gets the index of a copy of its own, and not its row's."""
        self.source, self.result, self.mode = source, result, mode
        self.has_copies = has_copies
        self.directed = source.directed
        self.key_columns: list[int] = []
        """With these, the digest of a vertex is that of its key and its id."""
        self.fault: Fault | None = None
        self._is_text = is_csv(result.location)

    @property
    def attribute_names(self) -> list[str]:
        return columns.attribute_names(self.source.schema.names[2:], self.mode)

    def edges(self) -> Iterator[EdgeBatch]:
        first = 0
        with meter("verify: input", self.source.expected_edges) as advance:
            for rows in _sliced(self.source.batches()):
                yield self.digest_edges(rows, np.arange(first, first + len(rows)))
                first += len(rows)
                advance(len(rows))

    def digest_edges(self, rows: pa.RecordBatch, edge_index: np.ndarray) -> EdgeBatch:
        src, dst, *attributes = map(self._digest_listed, rows.columns)
        digests = combine(edge_index, src, dst, *attributes)
        src, dst, key = self._within_keys(src, dst, attributes)
        return EdgeBatch(rows, edge_index, src, dst, digests, key)

    def steps(self) -> Iterator[StepBatch]:
        """Yield the result's rows, up to the first that cannot be compared."""
        first, checked = 0, None
        copies = _Copies(self.source.counts()) if self.has_copies else None
        for rows in _sliced(read_ahead(self.result.batches(), BATCHES_AHEAD)):
            if checked is None or rows.schema != checked:
                self._check_schema(checked := rows.schema, first)
            whole = self._before_first_null(rows, first)
            if copies is not None:
                whole, fault = copies.tell_apart(whole, self.mode == "postman")
                self.fault = Fault(first + len(whole), fault) if fault else self.fault
            if len(whole):
                yield self._read_steps(whole, first)
            if len(whole) < len(rows):
                return
            first += len(rows)

    def vertex_digest(self, vertex: int | str) -> int | None:
        """Return the digest of an id that the user typed, or None if it has the wrong type."""
        try:
            listed = pa.array([str(vertex)]).cast(self.source.schema.types[0])
        except pa.ArrowInvalid:
            return None
        return int(self._digest_listed(listed)[0])

    def describe_difference(self, steps: StepBatch, row: int) -> str:
        """Say how a step differs from the edge that it names. This reads the input up to there."""
        index = steps.value(columns.EDGE_INDEX, row)
        edges = next(edges for edges in self.edges() if edges.edge_index[-1] >= index)
        listed = edges.rows.slice(index - edges.edge_index[0], 1)
        edge = self._name_edge(index)
        for name, wanted in zip(self.attribute_names, listed.columns[2:], strict=True):
            stored = steps.rows.column(name).slice(row, 1)
            if self._digest_stored(stored, wanted.type)[0] != self._digest_listed(wanted)[0]:
                return f"{name!r} is {_shown(stored)}, and {edge} has {_shown(wanted)}"
        src, dst = steps.value(columns.SRC, row), steps.value(columns.DST, row)
        marked = "reversed" if steps.value(columns.REVERSED, row) else "not reversed"
        tail, head = (shown(end[0].as_py(), self.source.labels) for end in listed.columns[:2])
        return (
            f"it goes from {src!r} to {dst!r}, {marked}, and {edge} is listed from "
            f"{tail!r} to {head!r}"
        )

    def fault_of_missing(self, index: int) -> Fault:
        return Fault(None, f"{'a copy of ' * self.has_copies}{self._name_edge(index)} is missing")

    def _name_edge(self, index: int) -> str:
        (shared,) = self.source.edge_indexes(np.array([index]))
        return f"edge {shared} ({self.source.place_of(index)})"

    def _listed_types(self) -> dict[str, pa.DataType]:
        """Return the result's columns that come from the input, each with its type there."""
        names = [columns.SRC, columns.DST, *self.attribute_names]
        return dict(zip(names, self.source.schema.types, strict=True))

    def _check_schema(self, schema: pa.Schema, step: int) -> None:
        names = [*columns.result_columns(self.mode), *self.attribute_names]
        if schema.names != names:
            raise VerificationError(
                f"step {step}: the columns are {schema.names}, and a {self.mode} result of this "
                f"input has {names}"
            )
        listed_types = self._listed_types()
        for name, stored in zip(names, schema.types, strict=True):
            if name not in listed_types:
                wanted = pa.bool_() if name in (columns.REVERSED, columns.REPEAT) else pa.int64()
            elif self._is_text:
                continue
            else:
                wanted = listed_types[name]
            if not can_stand_for(stored, wanted):
                raise VerificationError(f"step {step}: {name!r} has type {stored}, not {wanted}")

    def _before_first_null(self, rows: pa.RecordBatch, first: int) -> pa.RecordBatch:
        for name in columns.result_columns(self.mode):
            if rows.column(name).null_count:
                rows = rows.slice(0, rows.column(name).is_null().index(True).as_py())
                self.fault = Fault(first + len(rows), f"{name!r} is null")
        return rows

    def _read_steps(self, rows: pa.RecordBatch, first: int) -> StepBatch:
        src, dst, *attributes = (
            self._digest_stored(rows.column(name), kind)
            for name, kind in self._listed_types().items()
        )
        is_reversed = to_mask(rows.column(columns.REVERSED))
        swap = (src ^ dst) * is_reversed
        edge_index = to_int64(rows.column(columns.EDGE_INDEX))
        digests = combine(edge_index, src ^ swap, dst ^ swap, *attributes)
        src, dst, key = self._within_keys(src, dst, attributes)
        return StepBatch(rows, first, src, dst, digests, self.source.labels, key)

    def _within_keys(
        self, src: np.ndarray, dst: np.ndarray, attributes: list[np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if not self.key_columns:
            return src, dst, src[:0]
        key = combine(*(attributes[at - 2] for at in self.key_columns))
        return combine(key, src), combine(key, dst), key

    def _digest_listed(self, values: pa.Array) -> np.ndarray:
        values = as_text(values) if self._is_text else values
        return digest(values.cast(plain_type(values.type)))

    def _digest_stored(self, values: pa.Array, listed: pa.DataType) -> np.ndarray:
        try:
            return digest(values.cast(plain_type(pa.string() if self._is_text else listed)))
        except pa.ArrowInvalid:
            # Some value does not fit the input's type, so it is wrong: give it a digest of no use.
            if len(values) == 1:
                return combine(np.zeros(1, np.uint64))
            halves = values[: len(values) // 2], values[len(values) // 2 :]
            return np.concatenate([self._digest_stored(half, listed) for half in halves])


class _Copies:
    """Hands out the copies of each row to the steps that name it, in turn."""

    def __init__(self, counts: np.ndarray) -> None:
        self._counts = np.append(counts, 0)  # The last entry stands for any row that is not there.
        self._stops = np.cumsum(self._counts)
        self._next = self._stops - self._counts

    def tell_apart(self, rows: pa.RecordBatch, is_route: bool) -> tuple[pa.RecordBatch, str | None]:
        """Return the steps up to the first that gets no copy, and why it does not."""
        named = to_int64(rows.column(columns.EDGE_INDEX))
        row = np.where((named >= 0) & (named < len(self._counts)), named, -1)
        copy = self._stops[row] - self._counts[row]  # A repeat may take any, so it takes the first.
        is_new = ~to_mask(rows.column(columns.REPEAT)) if is_route else np.ones(len(rows), bool)
        order = np.flatnonzero(is_new)[np.argsort(row[is_new], kind="stable")]
        taken, times = np.unique(row[order], return_counts=True)
        copy[order] = self._next[row[order]] + ramps(times)
        self._next[taken] += times
        arrays = [
            to_arrow(copy) if name == columns.EDGE_INDEX else rows[name]
            for name in rows.schema.names
        ]
        rows = pa.RecordBatch.from_arrays(arrays, rows.schema.names)
        if (bad := first_true(copy >= self._stops[row])) is None:
            return rows, None
        count = self._counts[row[bad]]
        return rows[:bad], f"edge {named[bad]} is used more often than its count of {count:,}"


def _shown(single: pa.Array) -> str:
    """Print a one-value array with Arrow, since Python's dates have a smaller range."""
    return " ".join(single.to_string(skip_new_lines=True)[1:-1].split("\n")).replace('"', "'")


def _sliced(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Yield the same rows, in batches that are neither empty nor large."""
    for batch in batches:
        for first in range(0, len(batch), BATCH_ROWS):
            yield batch.slice(first, BATCH_ROWS)
