"""Gephi's ``Type`` column, which says of each edge whether it is directed."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from eulerstr_spark.core.strings import first_true, matching
from eulerstr_spark.io.text.rows import Rows

MIXED = "directed and undirected edges are mixed: choose --directed or --undirected"
_DIRECTED, _UNDIRECTED = "(?i)^directed$", "(?i)^(undirected|mutual)$"


@dataclass(frozen=True)
class TypeColumn:
    name: str
    directed: bool

    @classmethod
    def find(cls, sample: Rows) -> TypeColumn | None:
        for name, values in sample.columns.items():
            if name.casefold() == "type" and values.type == pa.string():
                directed, undirected = matching(values, _DIRECTED), matching(values, _UNDIRECTED)
                known = directed | undirected
                if known.any() and not (~known & matching(values, ".")).any():
                    return cls(name, bool(directed[known][0]))
        return None

    def require_one_kind(self, rows: Rows) -> None:
        values = rows.columns.get(self.name)
        if values is not None and values.type == pa.string():
            row = first_true(matching(values, _UNDIRECTED if self.directed else _DIRECTED))
            if row is not None:
                raise rows.error(row, f"in the column {self.name!r}, {MIXED}")
