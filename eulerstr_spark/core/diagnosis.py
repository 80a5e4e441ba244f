"""What a graph is, which tours it can have, and the words in which the others are refused."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from eulerstr_spark.core.errors import InputError, NotEulerianError
from eulerstr_spark.core.progress import counted

if TYPE_CHECKING:
    from eulerstr_spark.core.options import TourOptions

ABSENT = -1


class Label(int):
    """The number by which the job knows a vertex such as a tuple or a date.

    Its ``repr`` is that of the vertex, so that messages show the caller's own object.
    """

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


VertexId = int | str
EXAMPLES = 5


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """The counts that decide which tours exist. Examples use the input's own ids.

    A vertex is *unbalanced* if its degree is odd or, in a directed graph, if its out-degree and
    in-degree differ. Only vertices with an edge count, and components are weak.
    """

    vertices: int
    edges: int
    directed: bool
    components: int
    trails: int
    """The fewest trails that together use every edge once."""
    unbalanced_vertices: int
    unbalanced_examples: list[tuple[Any, int]]
    """A few vertices, each with its degree (directed: its out-degree less its in-degree)."""
    component_examples: list[Any]
    """One vertex of each of the first few components."""
    listed_both_ways: bool
    """Every edge seems to be listed once in each direction."""
    look_alike_ids: list[list[str]] = field(default_factory=list)
    """Without a circuit: a few groups of ids that differ only by case, form, blanks or ``.0``."""
    hints: list[str] = field(default_factory=list)
    """Without a circuit: what the input's reader suspects, one sentence each."""
    reasons: list[str] = field(default_factory=list)
    """On request: the facts for and against each candidate reading of a table, best first."""

    @property
    def has_path(self) -> bool:
        return self.trails <= 1

    @property
    def has_circuit(self) -> bool:
        return self.has_path and self.unbalanced_vertices == 0

    @property
    def suggested_mode(self) -> str:
        """The strictest mode that works."""
        return "circuit" if self.has_circuit else "path" if self.has_path else "trails"

    def with_hints(self, hints: Sequence[str]) -> Diagnosis:
        return self if self.has_circuit else replace(self, hints=list(hints))

    def with_own_vertices(self) -> Diagnosis:
        """Replace the labels among the examples by the objects that they stand for."""
        unbalanced = [(unlabelled(vertex), degree) for vertex, degree in self.unbalanced_examples]
        components = [*map(unlabelled, self.component_examples)]
        return replace(self, unbalanced_examples=unbalanced, component_examples=components)

    def as_dict(self) -> dict[str, Any]:
        derived = ("has_circuit", "has_path", "suggested_mode")
        return asdict(self) | {name: getattr(self, name) for name in derived}

    def __str__(self) -> str:
        from eulerstr_spark.core.options.checks import in_python  # The options import this module.

        return in_python(self.describe())

    def describe(self) -> str:
        """Put the diagnosis in words, as the command prints it."""
        size = [
            counted(self.vertices, "vertex", "vertices"),
            counted(self.edges, "edge"),
            counted(self.components, "component"),
        ]
        lines = [f"{'Directed' if self.directed else 'Undirected'} graph: {', '.join(size)}."]
        if self.unbalanced_vertices:
            kind = "unbalanced" if self.directed else "odd"
            count = counted(self.unbalanced_vertices, f"{kind} vertex", f"{kind} vertices")
            examples = [self._describe(*example) for example in self.unbalanced_examples]
            lines.append(f"{count}: {listing(examples, self.unbalanced_vertices)}.")
        if self.components > 1:
            examples = [repr(vertex) for vertex in self.component_examples]
            lines.append(f"One vertex of each component: {listing(examples, self.components)}.")
        if self.listed_both_ways:
            lines.append(BOTH_WAYS_HINT)
        if self.look_alike_ids:
            lines.append(describe_look_alikes(self.look_alike_ids))
        lines += [*self.hints, self._advice()]
        if self.reasons:
            lines += ["How the reading was chosen:", *(f"  {reason}" for reason in self.reasons)]
        return "\n".join(lines)

    def _describe(self, vertex: VertexId, degree: int) -> str:
        if not self.directed:
            return f"{vertex!r} has degree {degree}"
        return f"{vertex!r} has {abs(degree)} more {'out than in' if degree > 0 else 'in than out'}"

    def _advice(self) -> str:
        if self.has_circuit:
            return "It has an Euler circuit: every mode works."
        postman = "--mode postman repeats edges to make closed routes"
        if self.directed:
            postman += ", where every edge has a way back, or with --restart walks from one start"
        if self.has_path:
            return f"--mode path gives one open walk; {postman}."
        return f"--mode trails covers it with {counted(self.trails, 'trail')}; {postman}."


BOTH_WAYS_HINT = (
    "Every edge seems to be listed both ways; "
    "if each such pair is one undirected edge, --symmetric keeps one of its two rows."
)


def describe_look_alikes(groups: Sequence[Sequence[str]]) -> str:
    examples = "; ".join(" and ".join(_spellings(group)) for group in groups)
    return f"Some ids look alike, but each spelling is a vertex of its own: {examples}."


def _spellings(ids: Sequence[str]) -> list[str]:
    """Quote the ids, and escape them too if two Unicode forms would print the same."""
    print_alike = len({unicodedata.normalize("NFKC", text) for text in ids}) < len(ids)
    return [f"{text!r} ({text!a})" if print_alike else repr(text) for text in ids]


def listing(examples: list[str], total: int) -> str:
    """Join examples, and count the others: ``a, b, and 7 more``."""
    more = total - len(examples)
    return ", ".join(examples) + (f", and {more:,} more" if more > 0 else "")


SMALLER_BUFFER = "lower --buffer-edges"
MORE_MEMORY = (
    "give the driver more memory (--memory-limit, spark.driver.memoryOverhead), "
    "or use --circuit-find executors, whose driver holds no vertices"
)
CHECK_ON_SPARK = "use --engine spark, or a machine with more memory"
NO_SUCH_LIMIT = "--circuit-find executors has no such limit"


def absent_vertex(option: str, vertex: VertexId) -> InputError:
    return InputError(f"--{option} {vertex!r}: no edge has that vertex")


def absent_edge(index: int) -> InputError:
    return InputError(f"--first-edge {index}: no edge has that edge_index")


def wrong_ends(options: TourOptions, diagnosis: Diagnosis) -> NotEulerianError:
    """Refuse an end or a first edge, in a graph that has tours of this mode."""
    wishes = {
        f"starts at {options.start!r}": options.start,
        f"begins with edge {options.first_edge} as it is listed": options.first_edge,
        f"ends at {options.end!r}": options.end,
    }
    asked = " and ".join(wish for wish, value in wishes.items() if value is not None)
    return NotEulerianError(f"no Euler {options.mode} {asked}.", diagnosis, explain=True)


def no_such_tour(mode: str, diagnosis: Diagnosis) -> NotEulerianError:
    return NotEulerianError(f"the graph has no Euler {mode}.", diagnosis, explain=True)


def wrong_start(
    mode: str, start: VertexId, examples: list[VertexId], valid_starts: int, diagnosis: Diagnosis
) -> NotEulerianError:
    """Refuse a start, and name ``examples`` of the ``valid_starts`` vertices that would do."""
    walk = "Euler path" if mode == "path" else "trail of a smallest cover"
    would_do = listing([repr(name) for name in examples], valid_starts)
    message = f"no {walk} starts at {start!r}. Vertices that would do: {would_do}."
    return NotEulerianError(message, diagnosis)
