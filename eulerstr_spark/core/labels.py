"""Vertices that are neither integers nor text, such as tuples and dates.

The job knows such a vertex by a number, and its messages show the caller's own object.
"""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

ABSENT = -1


class Label(int):
    """A vertex's number, whose ``repr`` is that of the vertex."""

    vertex: Any

    def __new__(cls, number: int, vertex: Any = None) -> Self:
        label = super().__new__(cls, number)
        label.vertex = vertex
        return label

    def __repr__(self) -> str:
        return repr(self.vertex)

    def __str__(self) -> str:
        return int.__repr__(self)


class Labels:
    """The caller's vertices, each at the position of its number."""

    def __init__(self, vertices: Sequence[Hashable]) -> None:
        self._vertices = vertices

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        return dict(zip(self._vertices, range(len(self._vertices)), strict=True))

    def of_number(self, number: int) -> Label:
        return Label(number, "another vertex" if number == ABSENT else self._vertices[number])

    def of_vertex(self, vertex: Hashable) -> Label:
        """Find a vertex, or else one that this text spells, as a file's ids may be spelled."""
        number = self.numbers.get(vertex, ABSENT)
        if number == ABSENT and isinstance(vertex, str):
            with suppress(ValueError):
                number = [*map(_as_text, self._vertices)].index(vertex)
        return Label(number, vertex)


def shown(vertex_id: Any, labels: Labels | None) -> Any:
    """Return an id in the form whose ``repr`` the user knows."""
    return vertex_id if labels is None else labels.of_number(vertex_id)


def unlabelled(vertex_id: Any) -> Any:
    return vertex_id.vertex if isinstance(vertex_id, Label) else vertex_id


def _as_text(vertex: Hashable) -> str:
    return vertex.decode(errors="replace") if isinstance(vertex, bytes) else str(vertex)
