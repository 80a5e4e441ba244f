"""What every reader gives the rest of the job."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.diagnosis import Diagnosis, Labels
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, flag
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.schema.names import require_column
from eulerstr_spark.runtime.storage import Location

if TYPE_CHECKING:
    from eulerstr_spark.readers.sources.splits import Splits

Outcome = TypeVar("Outcome")
_LEAST_BYTES_OF_AN_EDGE = 4


class SchemaWidened(Exception):
    """A late row did not fit the schema. The source has widened it: read again from the start."""


class EdgeSource(ABC):
    """A graph's edges, in input order.

    Columns 0 and 1 of ``schema`` are the endpoints: of one type (an integer type or string) and
    never null. The others are the input's attributes. Go by position, since an attribute may
    have any name.
    """

    schema: pa.Schema
    directed: bool
    weight_column: int | None = None  # its position in the schema; float64, null where missing
    listed_names: Sequence[str] = ()  # the columns in the input's own order, for positions
    reasons: Sequence[str] = ()  # the facts for and against each candidate reading of a table
    hints: Sequence[str] = ()  # why the graph may have no tour; each is among the notes too
    text_bytes = 0  # of an edge's text and nested values, on average in the first rows
    expected_edges: int | None = None  # where it is known without reading them
    node_label: str | None = None  # the attribute of the nodes that names the vertices
    labels: Labels | None = None  # what the ids stand for, if they number a caller's objects
    has_former_order = False  # set before a table is read, to sort it as releases up to 0.3 did
    appends_indexes = False  # set to get a last column of edge indexes, if some edges share one
    own_oneway: int | None = None  # the position of a one-way column that the format has filled
    weight_doubt: str | None = None  # why a route must not go by the default weight
    files: list[Location]  # what is read; empty for standard input
    notes: list[str]  # what was detected or assumed, one sentence each

    @property
    def attribute_count(self) -> int:
        return len(self.schema) - 2

    @property
    def as_listed(self) -> EdgeSource:
        """The edges before any option has dropped or repeated some."""
        return self

    @abstractmethod
    def batches(self, attributes: bool = True) -> Iterator[pa.RecordBatch]:
        """Stream the edges from the start. Without ``attributes``, only the two endpoints."""

    def content_digest(self, pinned: bool) -> str | None:
        """Hash the rows, if the files do not prove them to be the same.

        With ``pinned``, the digest is of the very rows that ``batches`` gives from now on.
        """
        return None

    def expect_sampling(self, edges: int) -> None:  # noqa: B027
        """Say, before anything else is asked, that only so many edges will be read."""

    def snapshot(self) -> str | None:
        """Return a name that proves the rows to be the same without reading them, if any does."""
        return None

    def former_version(self) -> tuple[list[Location], str | None]:
        """Return the files and the digest by which the releases up to 0.3 knew this input."""
        return self.files, None

    def splits(self) -> Splits | None:
        """Return the input in the form in which tasks share it out, or None if they cannot."""
        return None

    def report_keys(self) -> dict[str, str]:
        """Return the keys that this kind of input adds to a report."""
        return {}

    def position_of(self, choice: str, option: str) -> int:
        """Find the column that an option names, by its position in the schema."""
        names = list(dict.fromkeys([*self.listed_names, *self.schema.names]))
        name = names[require_column(choice, option, names, "the input")]
        if name not in self.schema.names[2:]:
            raise InputError(
                f"{option} names the endpoint column {name!r}, or one not in --columns"
            )
        return self.schema.names.index(name)

    def key_columns(self, reading: ReadOptions) -> list[int]:
        """Return the positions of the columns that --group-by names."""
        is_blank = len(self.schema) == 2 and not self.listed_names  # Every file is empty.
        found = [
            self.position_of(one, "--group-by") for one in reading.group_by or () if not is_blank
        ]
        for field in map(self.schema.field, found):
            kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
            kind = getattr(kind, "storage_type", kind)
            if pa.types.is_nested(kind) or pa.types.is_floating(kind):
                kinds = "integers, text, decimals, dates, times or booleans"
                raise InputError(
                    f"--group-by: {field.name!r} holds {field.type}, and a key {kinds}"
                )
        return found

    def require_plain_edges(self, reading: ReadOptions) -> None:
        """Refuse rules that a mode which walks each edge once would ignore."""
        for name in ("oneway", "reverse_weight", "cover"):
            if getattr(reading, name) is not None:
                raise InputError(f"{flag(name)} applies only to --mode postman")

    def edge_indexes(self, edges: np.ndarray) -> np.ndarray:
        """Return the ``edge_index`` of the edges at these places. Copies of a row share one."""
        return edges

    def first_copy(self, edge_index: int) -> int:
        """Return the place of the first edge that has this ``edge_index``."""
        return edge_index

    def listings(self, edges: np.ndarray) -> np.ndarray:
        """Return where the edges at these places are in ``as_listed``."""
        return edges

    def counts(self) -> np.ndarray:
        """Return how often each edge is given of the source that this one drops or repeats."""
        return np.ones(sum(map(len, self.batches(attributes=False))), bool)

    def place_of(self, edge_index: int) -> str:
        """Say where an edge is listed, for a message. This may read the input again."""
        return f"row {edge_index + 1}"


def estimated_edges(source: EdgeSource) -> int:
    """Count the edges, or guess high from the files' sizes, without reading them."""
    stored_bytes = (file.data_bytes() for file in source.files)
    return source.expected_edges or sum(stored_bytes) // _LEAST_BYTES_OF_AN_EDGE


def add_hints(source: EdgeSource, diagnosis: Diagnosis) -> Diagnosis:
    """Add the reader's hints to a diagnosis, and drop advice that the edges' shapes contradict."""
    if diagnosis.listed_both_ways:
        from eulerstr_spark.readers.sources.symmetric import may_list_streets_twice

        diagnosis = replace(diagnosis, listed_both_ways=may_list_streets_twice(source))
    return diagnosis.with_hints(source.hints)


def read_through(consume: Callable[[], Outcome]) -> Outcome:
    """Run ``consume``, which reads a source, and again whenever that source widens its schema."""
    while True:
        with rereading_if_widened():
            return consume()


@contextmanager
def rereading_if_widened() -> Iterator[None]:
    """End one turn of a loop that reads a source, if that source widens its schema."""
    try:
        yield
    except SchemaWidened as reason:
        log.info("%s; reading again from the start", reason)
