"""Which columns of a source hold the rules of the road."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, flag
from eulerstr_spark.readers.schema.names import find_column, require_column
from eulerstr_spark.readers.schema.road_rules import OnewayCodes, required_edges
from eulerstr_spark.readers.sources.source import EdgeSource
from eulerstr_spark.routes.maps.osm_network import street_mask
from eulerstr_spark.routes.maps.source import map_facts

_ON_DIRECTIONS = ("oneway", "reverse_weight")


@dataclass(frozen=True)
class RuleColumns:
    """Each rule's column, by its position in the source's schema, or None if it has none."""

    oneway: int | None
    reverse_weight: int | None
    required: int | None
    wanted: tuple[str, ...]
    """The values that make an edge required; without any, the true ones do."""
    directed: bool
    """Every edge is one-way. A column on directions overrides what the file declares."""
    codes: OnewayCodes
    """What the values of the one-way column mean."""
    has_network: bool
    """Whether the reader has applied --network, and so has obeyed a map's one-way tags."""
    only_streets: bool = False
    """Whether ``--cover streets`` is given."""
    network: str | None = None

    @classmethod
    def find(cls, source: EdgeSource, reading: ReadOptions, required: str | None) -> RuleColumns:
        """Find the columns that the options name. Raise InputError for one that is not there."""
        oneway, reverse_weight = reading.oneway, reading.reverse_weight
        names = list(source.listed_names or source.schema.names)

        def position(choice: str | None, option: str) -> int | None:
            if choice is None:
                return None
            name = names[require_column(choice, option, names, "the input")]
            if name not in source.schema.names[2:]:
                raise InputError(f"{option} names the endpoint column {name!r}")
            return 2 + source.schema.names[2:].index(name)

        wanted: tuple[str, ...] = ()
        if required is not None and "=" in required and find_column(required, names) is None:
            required, _, listed = required.partition("=")
            wanted = tuple(value.strip() for value in listed.split(","))
        oneway, codes = OnewayCodes.split(oneway, names) if oneway else (oneway, OnewayCodes())
        for name in _ON_DIRECTIONS:
            if reading.directed and getattr(reading, name) is not None:
                raise InputError(f"{flag(name)} says which way each edge leads: drop --directed")
        if reverse_weight is not None and source.weight_column is None:
            raise InputError("--reverse-weight needs --weight, the cost in the listed direction")
        return cls(
            position(oneway, "--oneway") or map_facts(source).oneway_column,
            position(reverse_weight, "--reverse-weight"),
            position(required, "--required"),
            wanted,
            source.directed and oneway is None and reverse_weight is None,
            codes,
            reading.network is not None,
            reading.cover is not None,
            reading.network,
        )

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
        return street_mask({name: own.combine_chunks() for name, own in columns}, self.network)

    def is_required(self, rows: pa.Table | pa.RecordBatch) -> np.ndarray:
        if self.required is None:
            return np.ones(len(rows), bool)
        return required_edges(rows.column(self.required), self.wanted)
