"""What a format's reader does: it gives one file's columns, as the file has them."""

from __future__ import annotations

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, flag
from eulerstr_spark.readers.schema.endpoints import Declarations
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage import Location

Node = tuple[Any, Mapping[str, Any]]

_APPLIES_TO = {
    "network": "OpenStreetMap's ways",
    "layer": "a GeoPackage or a Pajek project",
    "snap": "a map",
    "crs": "maps other than OpenStreetMap",
    "src": "an edge list",
    "dst": "an edge list",
    "bipartite": "an edge list",
}


class EdgeFile(Declarations, ABC):
    """The reader of one file. ``first`` is the input's first file, if this is a later part."""

    title: ClassVar[str]
    is_text: ClassVar[bool] = True
    is_map: ClassVar[bool] = False
    """Whether its rows are lines, whose vertices are the places where they meet."""
    is_loaded: ClassVar[bool] = False
    """Whether the rows are held in memory, and so outlast the file."""
    is_splittable: ClassVar[bool] = False
    """Whether its rows stand alone, so that executors can share them out."""
    has_layers: ClassVar[bool] = False
    """Whether it may hold several graphs, among which --layer chooses."""
    numbers_its_nodes: ClassVar[bool] = False
    """Whether ids only count the nodes, so that their labels name them better."""
    edge_count: int | None = None
    is_halved: bool = False
    """Whether the file lists each edge both ways, and the reader has kept one."""
    node_keys: Sequence[str] = ()
    """The attributes that ``nodes`` have."""
    companions: Sequence[Location] = ()
    """The other files that are read for this one."""
    _nodes: Sequence[Node] = ()

    def __init__(self, text: TextFile, options: ReadOptions, first: EdgeFile | None) -> None:
        self.text, self.options, self.first = text, options, first
        self.label, self.notes = text.label, text.notes
        self.read_header()

    @classmethod
    def has_shape(cls, text: TextFile, options: ReadOptions) -> bool:
        """Test for a format that only the form of its lines gives away. Raise if in doubt."""
        return False

    def read_header(self) -> None:
        """Learn what the file declares before its rows, if it declares anything."""

    @abstractmethod
    def rows(self, wanted: list[str] | None = None) -> Iterator[Rows]:
        """Stream the rows: at least one batch, however empty, and at least the wanted columns."""

    def sample(self) -> Rows:
        """Return the first rows, with every column that is known so far."""
        for rows in self.rows():
            if len(rows):
                break
        return rows

    def nodes(self) -> Iterable[Node]:
        """Return each node's id and attributes, in a format that has them."""
        return self._nodes

    def set_nodes(self, nodes: Sequence[Node]) -> None:
        self._nodes = nodes
        self.node_keys = list({key: None for _, data in nodes for key in data})

    def check_count(self, batches: Iterable[Rows], declared_on: int) -> Iterator[Rows]:
        """Pass rows on, and refuse a file that does not have as many as it declares."""
        found = 0
        for rows in batches:
            found += len(rows)
            yield rows
        self.require_declared(found, declared_on)

    def confirm_count(self, found: int) -> None:
        """Check the number of rows in the whole file, after it was read in splits."""

    def require_declared(self, found: int, declared_on: int) -> None:
        if self.edge_count is not None:
            self.require_count(self.edge_count, found, "edges", declared_on)

    def require_count(self, declared: int, found: int, things: str, line: int | None) -> None:
        """Refuse the file unless it has as many things as it declares on that line."""
        if found != declared:
            cause = f"declares {declared:,} {things}, but the file has {found:,}"
            cause += "; is it truncated?" if found < declared else ""
            raise self.text.error(line, cause) if line else InputError(f"{self.label}: {cause}")

    def require_edges(self) -> None:
        """Refuse a file that yields no edge, unless it is plainly an empty table or graph."""
        if self.endpoints is None and (self.named or not self.text.is_all_head):
            return
        declares_none = self.edge_count == 0 and not self.is_loaded
        if not declares_none and self.text.magic.strip() != b"[]" and not len(self.sample()):
            raise InputError(
                f"{self.label}: read as {self.title}, it has no edges; "
                "if it is in another format, --format names it"
            )

    def refuse_options_except(self, *applicable: str, read_as: str) -> None:
        """Refuse an option that applies only to another kind of input."""
        for name, subject in _APPLIES_TO.items():
            applies = self.has_layers if name == "layer" else name in applicable
            if getattr(self.options, name) is not None and not applies:
                cause = f"{flag(name)} applies only to {subject}, and this is read as {read_as}"
                raise InputError(f"{self.label}: {cause}")


@contextmanager
def refusing_complaints(error: Callable[[str], InputError], harmless: str) -> Iterator[None]:
    """Raise ``error(message)`` for the first warning of the block that ``harmless`` does not match.

    A library that warns may have dropped data. ``harmless`` matches warnings about parts of a file
    that are never read. Those of deprecation and the like are about our code, and do not count.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        message = str(warning.message)
        if warning.category in (UserWarning, RuntimeWarning) and not re.search(harmless, message):
            raise error(message)
