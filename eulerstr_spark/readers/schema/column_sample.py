"""What the name and the first values of one column say about it."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pyarrow as pa

from eulerstr_spark.readers.results import as_text
from eulerstr_spark.readers.schema.names import is_attribute_name, is_index_name

MANY_ROWS = 20_000
FEW_ROWS = 200
_INTEGER = re.compile(r"-?\d{1,19}")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")
_TIME = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3})[-/. ]\d{4}|\d\d?/\d\d?/\d\d)"
    r"([ T].*)?|(19|20)\d\d(-[01]\d|(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01]))"
    r"|\d\d?:[0-5]\d(:[0-5]\d(\.\d+)?)?( ?[AaPp][Mm])?"
)
_DEGREES = re.compile(r"-?\d{1,3}\D{1,2}\d\d?(\.\d+)?['\u2032][\d. \"\u2033']*[NSEW]?")
_FLAGS = frozenset({"true", "false", "yes", "no"})
_MISSING = frozenset({"", "NA", "N/A", "NULL", "null", "NaN", "nan", "None", "-", "\\N"})


def counts_up(values: Sequence[str]) -> bool:
    """Test whether the values are 0, 1, 2 and so on, or 1, 2, 3 and so on."""
    if len(values) < 2 or values[0] not in ("0", "1") or not all(map(_INTEGER.fullmatch, values)):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(values))


@dataclass(eq=False)
class ColumnSample:
    """The first values of a column, as text. ``name`` is None in a table without a header."""

    position: int
    name: str | None
    array: pa.Array

    @cached_property
    def cells(self) -> list[str]:
        """Return the values as text, or blanks for those that have no plain text."""
        if not pa.types.is_nested(self.array.type):
            with suppress(ValueError, OverflowError):  # A time may be out of range.
                return as_text(self.array).to_pylist()
        return [""] * len(self.array)

    @cached_property
    def counts(self) -> Counter[str]:
        """Count how often each value occurs, leaving out those that stand for no value."""
        return Counter(cell for cell in self.cells if cell not in _MISSING)

    @cached_property
    def first_values(self) -> list[str]:
        return [cell for cell in self.cells[:FEW_ROWS] if cell not in _MISSING]

    @cached_property
    def is_whole(self) -> bool:
        """Test whether the first values are whole numbers."""
        values = [] if pa.types.is_floating(self.array.type) else self.first_values
        return bool(values) and all(map(_INTEGER.fullmatch, values))

    @cached_property
    def span(self) -> range:
        """Return the range from the least whole number to the greatest."""
        numbers = [int(value) for value in self.counts if _INTEGER.fullmatch(value)]
        return range(min(numbers, default=0), max(numbers, default=0) + 1)

    @cached_property
    def is_unique(self) -> bool:
        return len(self.counts) == len(self.array)

    @property
    def is_constant(self) -> bool:
        return len(self.counts) == 1 < len(self.array)

    @cached_property
    def is_counter(self) -> bool:
        """Test whether it holds each number of a range once, as row numbers do in any order."""
        size = self.span.stop - self.span.start
        return self.is_whole and self.is_unique and size == len(self.array) > 1

    @cached_property
    def is_index(self) -> bool:
        return self.name is not None and is_index_name(self.name) and self.is_unique

    @cached_property
    def is_attribute(self) -> bool:
        return self.name is not None and is_attribute_name(self.name)

    @cached_property
    def other_kind(self) -> str | None:
        """Say what the column holds, if that is of a kind that is seldom a vertex."""
        kind, values = self.array.type, self.first_values
        if pa.types.is_nested(kind):
            return "lists or records"
        if 2 * self.cells.count("") > len(self.cells):
            return "mostly blanks"
        if not values:
            return None
        if pa.types.is_temporal(kind) or all(map(_TIME.fullmatch, values)):
            return "dates or times"
        if all(map(_DEGREES.fullmatch, values)):
            return "coordinates"
        if _FLAGS.issuperset(map(str.lower, values)):
            return "truth values"
        is_fractional = any(map(_FRACTION.fullmatch, values)) and all(
            map(_NUMBER.fullmatch, values)
        )
        is_wind = self.name in ("u", "v", "U", "V") and 0 < -self.span.start < 100
        return "measures" if is_fractional or is_wind or pa.types.is_floating(kind) else None

    def __str__(self) -> str:
        return str(self.position + 1) if self.name is None else repr(self.name)
