"""The points of two columns as a table's endpoints.

The two ends of edges draw on one set of vertices, and are seldom equal in a row. Other columns
share values only by chance, or because one is a copy of the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from operator import eq
from typing import NamedTuple

from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.schema.column_sample import ColumnSample
from eulerstr_spark.readers.schema.line_columns import LineEnds
from eulerstr_spark.readers.schema.names import (
    is_second_end,
    may_be_range,
    named_endpoints,
    suggests_pair,
)


class Fact(NamedTuple):
    points: float
    text: str


@dataclass(eq=False)
class Candidate:
    """Two columns that may be the endpoints, with the facts for and against that."""

    src: ColumnSample
    dst: ColumnSample
    is_named: bool
    """They have the table's best known names for endpoints."""
    is_leading: bool
    """They are the first two columns, or the first two after an index."""
    lines: LineEnds | None
    table_width: int

    @cached_property
    def facts(self) -> list[Fact]:
        found = [*self._name_facts(), *self._place_facts(), *self._value_facts, *self._line_facts()]
        return [fact for fact in found if fact.points]

    @cached_property
    def points(self) -> float:
        return sum(fact.points for fact in self.facts)

    @cached_property
    def shared(self) -> set[str]:
        return self.src.counts.keys() & self.dst.counts.keys()

    @property
    def columns(self) -> tuple[ColumnSample, ColumnSample]:
        return self.src, self.dst

    @property
    def is_whole(self) -> bool:
        return self.src.is_whole and self.dst.is_whole

    @property
    def is_plain_edge_list(self) -> bool:
        """Test whether rows without a header start with two whole numbers, as edge lists do."""
        return self.src.name is None and self.dst.position == 1 and self.is_whole

    @property
    def other_kind(self) -> str | None:
        """Say what the columns hold, if that is of a kind that is seldom a vertex."""
        distances = "distances along routes" if self._measures_routes else None
        return self.src.other_kind or self.dst.other_kind or distances

    @property
    def value_points(self) -> float:
        """Return the points of the values alone, less those of any name that denies them."""
        denials = (fact for fact in self._name_facts() if fact.points < 0)
        return sum(fact.points for fact in (*self._value_facts, *denials))

    @cached_property
    def overlap(self) -> float:
        """Return the share of the distinct values that both columns have."""
        distinct = len(self.src.counts) + len(self.dst.counts) - len(self.shared)
        return len(self.shared) / max(distinct, 1)

    @cached_property
    def density(self) -> float:
        """Return the share of the numbers from 1 to the greatest that the two columns have."""
        if not self.is_whole or min(self.src.span.start, self.dst.span.start) < 0:
            return 0
        values = (self.src.counts.keys() | self.dst.counts.keys()) - {"0"}
        return len(values) / max(self.src.span.stop - 1, self.dst.span.stop - 1, 1)

    @cached_property
    def has_loose_names(self) -> bool:
        """Test whether the names would suit a range too, as ``from`` and ``to`` do."""
        return may_be_range(self.src.name or "", self.dst.name or "")

    @cached_property
    def has_paired_names(self) -> bool:
        return suggests_pair(self.src.name or "", self.dst.name or "")

    @property
    def has_known_names(self) -> bool:
        """Test whether the names would do for endpoints, if the table had no better ones."""
        return named_endpoints([self.src.name or "", self.dst.name or ""]) is not None

    @cached_property
    def is_range(self) -> bool:
        """Test whether names and values both suit a range, such as years or house numbers."""
        if not (self.has_loose_names and self.is_whole):
            return False
        rows = zip(self.src.first_values, self.dst.first_values, strict=False)
        return all(int(low) <= int(high) for low, high in rows)

    @cached_property
    def _measures_routes(self) -> bool:
        """Test for mileposts: sparse ranges that each start at 0 or where the last one ended."""
        starts, ends = self.src.first_values, self.dst.first_values
        if not self.is_range or starts.count("0") < 2:
            return False
        is_chained = all(start in ("0", end) for start, end in zip(starts[1:], ends, strict=False))
        return is_chained and self.dst.span.stop > 2 * len(self.dst.counts) + 2

    @cached_property
    def agreement(self) -> float | None:
        return self.lines.agreement(self.src.cells, self.dst.cells) if self.lines else None

    @property
    def fits_lines(self) -> bool:
        return self.agreement is not None and self.agreement >= 0.9

    @property
    def contradicts_lines(self) -> bool:
        return self.agreement is not None and self.agreement < 0.7

    @cached_property
    def counter(self) -> ColumnSample | None:
        """Return a column that seems to number the rows, unless it lists a tree or a cycle."""
        for one, other in (self.columns, self.columns[::-1]):
            strangers = len(other.counts) - len(self.shared)
            if one.is_counter and (strangers > 1 or self.loops or not self.shared):
                return one
        return None

    @property
    def is_settled(self) -> bool:
        """Test whether lines, names or place confirm the pair, whatever values others share."""
        is_well_named = self.is_named and not (self.is_range or self.other_kind)
        is_usual = self.is_plain_edge_list and bool(self.shared) and not self.counter
        return self.fits_lines or is_well_named or is_usual

    def is_apart_from(self, other: "Candidate") -> bool:
        """Test whether the two pairs have no column in common."""
        return set(self.columns).isdisjoint(other.columns)

    def determines(self, other: "Candidate") -> bool:
        """Test whether the other pair only describes these vertices, as their names would."""
        vertices = self.src.cells + self.dst.cells
        distinct = len(set(vertices))
        values = other.src.cells + other.dst.cells
        has_repeats = len(vertices) - distinct > 3
        return has_repeats and len(set(zip(vertices, values, strict=True))) == distinct

    def _name_facts(self) -> Iterator[Fact]:
        if self.is_named:
            yield Fact(6 if self.has_loose_names else 9, "they are named as endpoints")
            return
        if self.has_paired_names:
            yield Fact(3, "their names form a pair")
            yield Fact(-3 * self.is_range, "the first is never the greater, as in a range")
        for column in self.columns:
            if column.is_attribute and not self.has_paired_names:
                yield Fact(-3, f"{column} is named as an attribute")
            elif column.is_index and not is_second_end(self.dst.name or ""):
                yield Fact(-5, f"{column} is named as an index")

    def _place_facts(self) -> Iterator[Fact]:
        if not self.is_leading:
            yield Fact(0.5 * (self.dst.position == self.src.position + 1), "they are neighbours")
        elif self.src.position:
            yield Fact(1.5, "they come first, after an index")
        elif self.src.name is not None:
            yield Fact(3 if self.overlap >= 0.5 and not self.counter else 1.5, "they come first")
        else:
            # A first column without repeats may be the ids of the edges.
            is_usual = self.is_whole and not self.counter
            yield Fact(7 if is_usual else 5, "they come first, and there is no header")

    @cached_property
    def _value_facts(self) -> list[Fact]:
        facts = []
        if self.other_kind:
            holder = self.dst if self.dst.other_kind else self.src
            facts.append(Fact(-7, f"column {holder} holds {self.other_kind}"))
            # Such values often coincide, so beside more columns only a large overlap counts.
            is_chance = self.table_width > 3 and not self.is_named and self.overlap < 0.5
            if is_chance or not self.is_leading or self.src.other_kind != self.dst.other_kind:
                return facts
        if self.counter and not self.is_named and (self.shared or self.src.name is None):
            facts.append(Fact(-3, f"column {self.counter} counts the rows"))
        return [*facts, *self._overlap_facts(), *self._loop_facts()]

    def _overlap_facts(self) -> Iterator[Fact]:
        sizes, common = [len(column.counts) for column in self.columns], len(self.shared)
        overlap = self.overlap
        text = f"they share {common:,} of their {counted(sum(sizes) - common, 'value')}"
        is_beyond_chance = common > 0 and self.src.is_whole == self.dst.is_whole
        if self.is_whole:
            one, other = self.src.span, self.dst.span
            both = max(min(one.stop, other.stop) - max(one.start, other.start), 0)
            widths = one.stop - one.start, other.stop - other.start
            by_chance = both * sizes[0] * sizes[1] / (widths[0] * widths[1])
            if not (is_beyond_chance := common > 1 + 3 * by_chance):
                yield Fact(2 * both / (sum(widths) - both), "their numbers cover a common range")
        yield Fact(3 + min(4 * overlap, 2) if is_beyond_chance else 3 * overlap, text)
        if common and max(sizes) > 4 * min(sizes) and not (self.is_leading or self.is_named):
            yield Fact(-1.5, "one has far fewer values than the other")
        if self.is_whole and max(sizes) <= 12 and len(self.src.array) > 4 * sum(sizes):
            yield Fact(-3, "they repeat a few small numbers, as ratings do")
        if not common and self.src.is_unique and (len(self.src.array) > 9 or self.table_width > 4):
            yield Fact(-1, f"no value of column {self.src} occurs twice")

    def _loop_facts(self) -> Iterator[Fact]:
        rows, loops, by_chance = len(self.src.array), self.loops, self._loops_by_chance
        if 2 * loops > rows:
            yield Fact(-6, f"they are equal in {loops:,} of {counted(rows, 'row')}")
        elif 4 * loops > by_chance:
            yield Fact(-min(0.75 * loops, 2), f"they are equal in {counted(loops, 'row')}")
        else:
            yield Fact(min(by_chance / 2, 1.5), "they are equal less often than by chance")

    @cached_property
    def loops(self) -> int:
        """Count the rows in which the two columns have the same value."""
        equal = compress(self.src.cells, map(eq, self.src.cells, self.dst.cells))
        return sum(cell in self.shared for cell in equal)

    @cached_property
    def _loops_by_chance(self) -> float:
        meetings = sum(self.src.counts[key] * self.dst.counts[key] for key in self.shared)
        return meetings / len(self.src.array)

    @property
    def avoids_loops(self) -> bool:
        """Test whether the columns are never equal, which chance would not explain."""
        return not self.loops and self._loops_by_chance > 5

    def _line_facts(self) -> Iterator[Fact]:
        if self.fits_lines:
            yield Fact(6, "the lines of each value end at one place")
        elif self.contradicts_lines:
            yield Fact(-5, "they do not match the places where the lines meet")
