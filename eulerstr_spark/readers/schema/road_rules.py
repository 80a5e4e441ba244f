"""What the values of a one-way column or of a required column say."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import to_int64
from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import find_column

# A spreadsheet or pandas writes 1.0 for 1 once a column has a gap.
YES = frozenset({"1", "1.0", "true", "yes", "y", "t"})
NO = frozenset({"", "0", "0.0", "false", "no", "n", "f"})

_SIGNS = dict.fromkeys([*YES, "ft", "forward"], 1)
_SIGNS |= dict.fromkeys(["-1", "-1.0", "tf", "reverse", "backward"], -1)
_SIGNS |= dict.fromkeys([*NO, "b", "both", "two-way", "two way"], 0)
# In a GIS, the capitals mean from and to the line's first point. PostgreSQL's t and f are booleans.
_CAPITALS = {"F": 1, "T": -1}

_BRACKETED = re.compile(r"\[(.*)\]|\{(.*)\}|\(\d+:(.*)\)", re.DOTALL)
_MEMBER = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,][^,]*)""")


@dataclass(frozen=True)
class OnewayCodes:
    """The values that ``--oneway C=ALONG/AGAINST`` lists. Without any, the usual ones apply."""

    along: tuple[str, ...] = ()
    against: tuple[str, ...] = ()

    @classmethod
    def split(cls, choice: str, names: Sequence[str]) -> tuple[str, OnewayCodes]:
        """Split the value of ``--oneway`` into the column and its codes."""
        if find_column(choice, names) is not None:
            return choice, cls()
        column, _, values = choice.partition("=")
        along, _, against = values.partition("/")
        return column, cls(_listed_values(along), _listed_values(against))

    @property
    def are_given(self) -> bool:
        return bool(self.along or self.against)

    def sign(self, word: str) -> int | None:
        """Return 1 for only as listed, -1 for only against that, 0 for both, None if unknown."""
        if self.are_given:
            return is_among(word, self.along) - is_among(word, self.against)
        signs = {_CAPITALS.get(member, _SIGNS.get(member.lower())) for member in members_of(word)}
        return signs.pop() if len(signs) == 1 else None

    def signs(self, values: pa.Array | pa.ChunkedArray) -> np.ndarray:
        """Return the sign of each edge. An unknown value gets 0."""
        words, places = distinct_words(values)
        return np.array([self.sign(word) or 0 for word in words], np.int8)[places]


def _listed_values(values: str) -> tuple[str, ...]:
    return tuple(value.strip() for value in values.split(",")) if values else ()


def is_among(word: str, wanted: Collection[str]) -> bool:
    """Tell whether a cell is one of the wanted values, or is a list that holds one."""
    return word in wanted or any(member in wanted for member in members_of(word))


def required_edges(values: pa.Array | pa.ChunkedArray, wanted: Collection[str]) -> np.ndarray:
    """Mark the edges with one of the ``wanted`` values or, if there are none, a true one."""
    words, places = distinct_words(values)
    found = [is_among(word, wanted) if wanted else is_among(word.lower(), YES) for word in words]
    return np.array(found, bool)[places]


def distinct_words(values: pa.Array | pa.ChunkedArray) -> tuple[list[str], np.ndarray]:
    """Return the distinct values as trimmed text, and each row's index among them."""
    coded = pc.utf8_trim_whitespace(as_text(values)).dictionary_encode()
    return coded.dictionary.to_pylist(), to_int64(coded.indices)


def members_of(cell: str) -> list[str]:
    """Split a list as JSON, Python, NumPy, PostgreSQL or GDAL print it, or OpenStreetMap's ``a;b``.

    OSMnx leaves such lists where it has merged ways. Any other text is its own only member.
    """
    if not (listed := _BRACKETED.fullmatch(cell)):
        return [member.strip() for member in cell.split(";")]
    try:
        members = [item if isinstance(item, str) else json.dumps(item) for item in json.loads(cell)]
    except (ValueError, RecursionError):
        members = ["".join(forms) for forms in _MEMBER.findall("".join(listed.groups("")))]
    return [part.strip() for member in members for part in member.split(";")] or [""]
