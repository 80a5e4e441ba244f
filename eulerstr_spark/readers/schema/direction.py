"""Columns that say of each edge whether it is directed: Gephi's ``Type``, GMNS's ``directed``."""

from __future__ import annotations

from dataclasses import dataclass
from shlex import quote

import pyarrow as pa

from eulerstr_spark.core.strings import first_true, matching
from eulerstr_spark.readers.schema.names import plain
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.rows import Rows

MIXED = "directed and undirected edges are mixed: choose --directed or --undirected"
_DIRECTED, _UNDIRECTED = "(?i)^directed$", "(?i)^(undirected|mutual)$"
_TRUE = r"(?i)^(1|1\.0|true|yes|y|t)$"


def warn_of_directed_column(sample: Rows, notes: Notes) -> None:
    """Warn that a column calls edges directed, in a graph that is read as undirected."""
    for name, values in sample.columns.items():
        if plain(name) not in ("directed", "isdirected") or pa.types.is_nested(values.type):
            continue
        is_true = matching(values.cast(pa.string()), _TRUE)
        if is_true.any():
            advice = "--directed reads them so"
            if not is_true.all():  # --directed would take one way from the others
                advice = f"--mode postman --oneway {quote(name)} obeys it edge by edge"
            found = f"The column {name!r} calls edges directed, but all are read as undirected"
            notes.warn("direction", f"{found}: {advice}, and --undirected confirms this.")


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
