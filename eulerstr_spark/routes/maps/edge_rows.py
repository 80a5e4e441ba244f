"""The columns of a map's edges: two endpoints, those of its feature, a length and a geometry."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import matching, to_arrow
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.options.checks import flag
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.schema.balance import first_listings, scramble
from eulerstr_spark.readers.schema.line_columns import shape_column
from eulerstr_spark.readers.schema.names import require_column
from eulerstr_spark.readers.schema.values import WeightReader
from eulerstr_spark.readers.text.rows import Columns, Rows
from eulerstr_spark.routes.maps.features import Features
from eulerstr_spark.routes.maps.frames import Frame
from eulerstr_spark.routes.maps.lines import Lines, as_coordinates

LENGTH, GEOMETRY = "length", "geometry"
EDGES_AT_ONCE = 1 << 16
STALE_SHARE = 0.01  # of the map's length, by which wrong lengths may change a total unremarked
LENGTH_DIGITS = 7  # as many as the exact solvers take


class Edges(NamedTuple):
    ends: np.ndarray
    """The ids of each edge's two vertices."""
    lines: Lines
    rows: np.ndarray
    """The feature of each edge, ascending."""

    def with_ways_back(self, is_two_way: np.ndarray) -> Edges:
        """Return the edges, with each two-way one followed by its reverse."""
        edge = np.repeat(np.arange(len(self.rows)), 1 + is_two_way)
        back = np.diff(edge, prepend=-1) == 0
        ends = np.where(back[:, None], self.ends[edge, ::-1], self.ends[edge])
        return Edges(ends, self.lines.take(edge, back), self.rows[edge])


class EdgeRows:
    endpoints = ("from_vertex", "to_vertex")

    def __init__(self, batches: list[Features], edges: Edges, frame: Frame, file: EdgeFile) -> None:
        self._edges, self._file = edges, file
        self._lengths = frame.lengths(edges.lines)
        self._decimals = 3 if frame.geographic else _decimals(self._lengths.max())
        self._has_length = _has_lengths(batches) and file.options.weight != GEOMETRY
        self._batches = [self._rename_clashes(batch) for batch in batches]
        self._costs: list[WeightReader] = []
        if not self._has_length:
            unit = "metres" if frame.geographic else "the units of the coordinates"
            file.notes.add("length", f"The column {LENGTH!r} is measured in {unit}.")
        elif file.options.weight is None:
            file.notes.weight_doubt = self._describe_stale_length()
        self._note_twice_drawn()
        wholes = np.bincount(edges.rows, self._lengths)[edges.rows]
        self._shares = 1 / np.bincount(edges.rows)[edges.rows]
        np.divide(self._lengths, wholes, out=self._shares, where=wholes > 0)

    def listed_names(self, sample: Rows) -> list[str]:
        """List the columns in the input's order, by which options count them. Ours come last."""
        own = list(self._batches[0].columns)
        if len(sample) and len(sample.columns) > len(own):  # a table's column of lines
            own.insert(list(sample.columns).index(shape_column(sample) or ""), GEOMETRY)
        return list(dict.fromkeys([*own, *([] if self._has_length else [LENGTH]), GEOMETRY]))

    def with_costs(self, names: list[str]) -> ReadOptions:
        """Return the options with the cost columns by name, which a feature's edges will share."""
        file, options = self._file, self._file.options
        weight = LENGTH if options.weight in (None, GEOMETRY) else options.weight
        given = {"weight": weight, "reverse_weight": options.reverse_weight}
        given["demand"] = options.demand
        costs: dict[str, Any] = {
            option: names[require_column(choice, flag(option), names, file.label)]
            for option, choice in given.items()
            if choice is not None
        }
        own = self._batches[0].columns
        shared = [name for name in own if name in costs.values() or name.lower() == LENGTH]
        doubts_points = not file.points_are_decimal
        self._costs = [
            WeightReader(name, file.notes, options.decimal, doubts_points) for name in shared
        ]
        return replace(options, **costs)

    def stream(self, only_endpoints: bool) -> Iterator[Rows]:
        first_row = 0
        for batch in self._batches:
            start, stop = np.searchsorted(self._edges.rows, [first_row, first_row + len(batch)])
            for at in range(start, stop, EDGES_AT_ONCE):
                edges = np.arange(at, min(at + EDGES_AT_ONCE, stop))
                rows = self._edges.rows[edges] - first_row
                columns = self._ends(edges) if only_endpoints else self._columns(batch, edges, rows)
                yield Rows(columns, batch.label, np.asarray(batch.numbers)[rows], batch.unit)
            first_row += len(batch)

    def _describe_stale_length(self) -> str | None:
        """Name a length that its line contradicts, in a column that measures most other lines."""
        columns = [_own_length(batch) for batch in self._batches]
        if any(column is None for column in columns):
            return None
        own = np.concatenate([as_coordinates(column[1]) for column in columns if column])
        drawn = np.bincount(self._edges.rows, self._lengths, len(own))
        rows = np.flatnonzero((drawn > 0) & (own >= 0))
        ratios = own[rows] / drawn[rows]
        if not len(rows) or not (unit := np.median(ratios)):
            return None
        is_measure = 2 * np.isclose(ratios, unit, rtol=0.05, atol=0).sum() > len(rows)
        errors = np.abs(own[rows] / unit - drawn[rows]) * (
            (ratios > 2 * unit) | (2 * ratios < unit)
        )
        if not is_measure or errors.sum() <= STALE_SHARE * drawn.sum():
            return None
        row, name = rows[errors.argmax()], next(filter(None, columns))[0]
        return (
            f"{self._file.label}: the column {name!r} agrees with most lines, but gives "
            f"{own[row]:,.6g} for one that measures {drawn[row] * unit:,.6g}: go by the column "
            f"(--weight {name}) or by the lines (--weight {GEOMETRY})"
        )

    def _note_twice_drawn(self) -> None:
        options, keys = self._file.options, np.sort(self._edges.ends).T.astype(np.uint64)
        if not (options.distinct or options.symmetric or options.directed):
            keys = scramble(keys)
            keys[1] += self._edges.lines.inner_hashes()
            if again := int((~first_listings(keys)).sum()):
                found = f"{counted(again, 'edge is', 'edges are')} drawn again"
                self._file.notes.add("drawn again", f"{found}; --distinct counts each once.")

    def _ends(self, edges: np.ndarray) -> Columns:
        return dict(zip(self.endpoints, map(to_arrow, self._edges.ends[edges].T), strict=True))

    def _columns(self, batch: Rows, edges: np.ndarray, rows: np.ndarray) -> Columns:
        own = {name: values.take(to_arrow(rows)) for name, values in batch.columns.items()}
        taken = Rows(own, batch.label, np.asarray(batch.numbers)[rows], batch.unit)
        shared = {cost.name: _share(cost(taken), self._shares[edges]) for cost in self._costs}
        columns = self._ends(edges) | own | shared
        if not self._has_length:
            columns[LENGTH] = to_arrow(self._lengths[edges].round(self._decimals))
        lines = self._edges.lines.take(edges, np.zeros(len(edges), bool))
        return columns | {GEOMETRY: lines.to_wkt()}

    def _rename_clashes(self, batch: Features) -> Rows:
        """Move the feature's columns out of the way of ours. Spark ignores letter case."""
        ours = {*self.endpoints, GEOMETRY, *([] if self._has_length else [LENGTH])}
        columns = {}
        for name, values in batch.columns.items():
            free = name
            while free.lower() in ours or (free != name and free in batch.columns):
                free += "_input"
            if free != name and name.lower() == LENGTH:
                sentence = f"{name!r} is not taken for the length: it is kept as {free!r}."
                self._file.notes.add("own length", sentence)
            columns[free] = values
        return replace(batch, columns=columns)


def _own_length(batch: Rows) -> tuple[str, pa.Array] | None:
    return next((item for item in batch.columns.items() if item[0].lower() == LENGTH), None)


def _has_lengths(batches: list[Features]) -> bool:
    """Tell whether most features give a length. In data from OSM, only a few bridges do."""
    given = 0
    for batch in batches:
        if (column := _own_length(batch)) and not pa.types.is_nested(column[1].type):
            text = column[1].take(to_arrow(batch.line_rows)).cast(pa.string())
            given += matching(text, r"^\s*[-+.,]?\d[\d.,eE+\s-]*$").sum()
    return 2 * given >= sum(len(batch.line_rows) for batch in batches)


def _share(costs: pa.Array, shares: np.ndarray) -> pa.Array:
    """Scale each cost by its share. A negative cost marks a closed way, and stays as it is."""
    return pc.if_else(pc.less(costs, 0), costs, pc.multiply(costs, to_arrow(shares)))


def _decimals(longest: float) -> int:
    return max(3, LENGTH_DIGITS - 1 - int(np.floor(np.log10(longest or 1))))
