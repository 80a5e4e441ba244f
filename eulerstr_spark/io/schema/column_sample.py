"""What the first values of a column say about it, and how many two columns have in common."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import pyarrow as pa

from eulerstr_spark.io.schema.names import is_about_something_else, is_index_name

EVIDENCE_ROWS = 20_000
FEW_ROWS = 200
_INTEGER = re.compile(r"-?\d{1,19}")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")


def counts_up(values: Sequence[str]) -> bool:
    if len(values) < 2 or values[0] not in ("0", "1") or not all(map(_INTEGER.fullmatch, values)):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(values))


@dataclass(eq=False)
class ColumnSample:
    position: int
    name: str | None
    array: pa.Array

    @cached_property
    def cells(self) -> list[str]:
        return _cells(self.array[:FEW_ROWS])

    @cached_property
    def values(self) -> set[str]:
        return set(_cells(self.array[:EVIDENCE_ROWS])) - {""}

    @cached_property
    def is_whole(self) -> bool:
        return all(map(_INTEGER.fullmatch, self.cells))

    @cached_property
    def is_fractional(self) -> bool:
        return pa.types.is_floating(self.array.type) or any(map(_FRACTION.fullmatch, self.cells))

    @cached_property
    def is_index(self) -> bool:
        is_unique = len(self.values) == min(len(self.array), EVIDENCE_ROWS)
        return self.name is not None and is_index_name(self.name) and is_unique

    @cached_property
    def is_something_else(self) -> bool:
        return self.name is not None and is_about_something_else(self.name)

    @cached_property
    def could_be_ids(self) -> bool:
        kind = self.array.type
        is_other_type = pa.types.is_temporal(kind) or pa.types.is_nested(kind) or kind == pa.bool_()
        return not (is_other_type or self.is_fractional or "" in self.cells)

    def __str__(self) -> str:
        return str(self.position + 1) if self.name is None else repr(self.name)


Two = tuple[ColumnSample, ColumnSample]


def _cells(values: pa.Array) -> list[str]:
    return ["" if value is None else str(value) for value in values.to_pylist()]


def shared(pair: Two) -> int:
    return len(pair[0].values & pair[1].values)


def overlap(pair: Two) -> float:
    """The part of the pair's distinct values that both columns have."""
    return shared(pair) / max(len(pair[0].values | pair[1].values), 1)


def is_telling(pair: Two, is_expected: bool) -> bool:
    """Words are seldom shared by chance. Numbers are, unless the columns are much alike."""
    sizes, common = sorted(len(column.values) for column in pair), shared(pair)
    if pair[0].is_whole != pair[1].is_whole:
        return False
    if not pair[0].is_whole:
        return common >= (1 if is_expected and sizes[1] < 10 else 3)
    return 3 * sizes[0] >= sizes[1] and (common >= 20 or (common > 1 and overlap(pair) >= 0.5))
