"""Which columns of a source hold the rules of the road."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import first_true, to_arrow
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, flag
from eulerstr_spark.readers.schema.names import find_column
from eulerstr_spark.readers.schema.road_rules import OnewayCodes, required_edges
from eulerstr_spark.readers.schema.values import WeightReader
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.readers.text.rows import Notes, Rows, log_notes
from eulerstr_spark.routes.maps.osm_network import street_mask
from eulerstr_spark.routes.maps.source import map_facts
from eulerstr_spark.routes.options import RouteOptions

_ON_DIRECTIONS = ("oneway", "reverse_weight")


class Rule(NamedTuple):
    """A value of ``--required`` or ``--avoid``: ``C``, ``C=A,B`` or ``C!=A,B``."""

    name: str
    column: int | pa.Array
    """A position in the source's schema, or else a tag's value for each edge."""
    values: tuple[str, ...]
    """Without any, the true ones are meant."""
    is_negated: bool

    @classmethod
    def parse(cls, source: EdgeSource, option: str, text: str) -> Rule:
        name, values, is_negated = text, tuple[str, ...](), False
        if "=" in text and find_column(text, _names(source)) is None:
            name, _, listed = text.partition("=")
            name, is_negated = name.removesuffix("!").strip(), name.endswith("!")
            values = tuple(value.strip() for value in listed.split(","))
        is_tag = name and not name.isdigit() and find_column(name, _names(source)) is None
        if is_tag and (tag := map_facts(source).tag(name)) is not None:
            if source is not source.as_listed:
                tag = tag.take(to_arrow(source.listings(np.arange(source.counts().sum()))))
            return cls(name, tag, values, is_negated)
        column = source.position_of(name, option)
        return cls(source.schema.names[column], column, values, is_negated)

    def cells(self, table: pa.Table) -> pa.Array | pa.ChunkedArray:
        return table.column(self.column) if isinstance(self.column, int) else self.column

    def holds(self, table: pa.Table) -> np.ndarray:
        return required_edges(self.cells(table), self.values) != self.is_negated


@dataclass(frozen=True)
class RuleColumns:
    """Each rule's column, by its position in the source's schema, or None if it has none."""

    oneway: int | None
    reverse_weight: int | None
    demand: int | None
    required: Rule | None
    avoid: list[Rule]
    directed: bool
    """Every edge is one-way. A column on directions overrides what the file declares."""
    codes: OnewayCodes
    """What the values of the one-way column mean."""
    reading: ReadOptions

    @classmethod
    def find(cls, source: EdgeSource, reading: ReadOptions, options: RouteOptions) -> RuleColumns:
        """Find the columns that the options name. Raise InputError for one that is not there."""
        oneway, reverse_weight = reading.oneway, reading.reverse_weight
        names, rule = _names(source), partial(Rule.parse, source)

        def position(choice: str | None, option: str) -> int | None:
            return None if choice is None else source.position_of(choice, option)

        oneway, codes = OnewayCodes.split(oneway, names) if oneway else (oneway, OnewayCodes())
        for name in _ON_DIRECTIONS:
            if reading.directed and getattr(reading, name) is not None:
                raise InputError(f"{flag(name)} says which way each edge leads: drop --directed")
        if reverse_weight is not None and source.weight_column is None:
            raise InputError("--reverse-weight needs --weight, the cost in the listed direction")
        return cls(
            position(oneway, "--oneway") or map_facts(source).oneway_column,
            position(reverse_weight, "--reverse-weight"),
            position(options.demand, "--demand"),
            None if options.required is None else rule("--required", options.required),
            [rule("--avoid", text) for text in options.avoid or ()],
            source.directed and oneway is None and reverse_weight is None,
            codes,
            reading,
        )

    @property
    def only_streets(self) -> bool:
        return self.reading.cover is not None

    def signs(self, rows: pa.Table | pa.RecordBatch) -> np.ndarray:
        """Return 1 for each edge that leads only as listed, -1 if only against that, and else 0."""
        if self.oneway is None:
            return np.full(len(rows), self.directed, np.int8)
        return self.codes.signs(rows.column(self.oneway))

    def is_street(self, table: pa.Table) -> np.ndarray | None:
        """Mark the streets. Returns None without ``--cover streets``, or without tags."""
        if not self.only_streets:
            return None
        columns = zip(table.column_names[2:], table.columns[2:], strict=True)
        whole = {name: own.combine_chunks() for name, own in columns}
        return street_mask(whole, self.reading.network)

    def is_required(self, table: pa.Table) -> np.ndarray:
        return np.ones(len(table), bool) if self.required is None else self.required.holds(table)

    def is_avoided(self, table: pa.Table) -> np.ndarray:
        return np.any([np.zeros(len(table), bool), *(one.holds(table) for one in self.avoid)], 0)

    def demands(self, source: EdgeSource, table: pa.Table) -> np.ndarray:
        """Return each edge's demand, which is 0 in an empty cell. Raises InputError."""
        if self.demand is None:
            return np.zeros(len(table))
        name, notes = table.column_names[self.demand], Notes()
        cells = {name: table.column(self.demand).combine_chunks()}
        read = WeightReader(name, notes, self.reading.decimal, noun="demand")
        numbers = read(Rows(cells, "--demand", range(1, len(table) + 1), "row"))
        log_notes(notes.sentences)
        demands = numbers.fill_null(0).to_numpy()
        if (row := first_true(~(np.isfinite(demands) & (demands >= 0)))) is not None:
            cause = f"the demand {name!r} is {demands[row]:g}, and must be a number, 0 or more"
            raise InputError(f"{source.place_of(row)}: {cause}")
        return demands


def _names(source: EdgeSource) -> list[str]:
    return list(source.listed_names or source.schema.names)
