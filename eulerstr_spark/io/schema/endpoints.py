"""Which columns are the endpoints: those that are named so, or that share their values.

The two ends of edges draw on one set of vertices, and other columns do so only by chance.
"""

from itertools import combinations

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import excerpt
from eulerstr_spark.io.schema.column_sample import (
    FEW_ROWS,
    ColumnSample,
    Two,
    counts_up,
    is_telling,
    overlap,
    shared,
)
from eulerstr_spark.io.schema.declarations import Declarations
from eulerstr_spark.io.schema.names import (
    Pair,
    is_second_end,
    listed,
    named_endpoints,
    require_column,
    suggests_pair,
)
from eulerstr_spark.io.schema.squares import as_numbers, is_matrix_of_other_shape, judge_square
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.io.text.rows import Rows

EVIDENCE_COLUMNS = 30
_OTHERS = "(--src and --dst choose others)"


def choose_endpoints(
    file: Declarations, sample: Rows, options: ReadOptions, notes: Notes
) -> tuple[str, str]:
    """The columns that the options name, and the evident ones for any that they do not."""
    names = list(sample.columns)
    if len(names) < 2:
        raise InputError(
            f"{file.label}: an edge needs two columns, and it has only {listed(names)}"
        )
    src, dst = (
        None if choice is None else require_column(choice, flag, names, file.label)
        for choice, flag in ((options.src, "--src"), (options.dst, "--dst"))
    )
    reason = ""
    if src is None or dst is None:
        usual = (0, 1) if file.endpoints else named_endpoints(names) if file.named else None
        if usual is None and len(names) == 2 and (src, dst) != (None, None):
            usual = 0, 1
        if usual is None:
            usual, reason = _Evidence(file, sample, notes).endpoints(options.format != "csv")
        src = src if src is not None else usual[usual[0] == dst]
        dst = dst if dst is not None else usual[usual[1] != src]
    if src == dst:
        raise InputError(f"{file.label}: --src and --dst both name the column {names[src]!r}")
    shown = [repr(names[end]) if file.named else end + 1 for end in (src, dst)]
    notes.add("endpoints", f"Endpoints: columns {shown[0]} and {shown[1]}{reason}.")
    return names[src], names[dst]


class _Evidence:
    """For a table whose header, if it has one, does not name the endpoints."""

    def __init__(self, file: Declarations, sample: Rows, notes: Notes) -> None:
        self._file, self._sample, self._notes = file, sample, notes
        self._columns = [
            ColumnSample(position, name if file.named else None, values)
            for position, (name, values) in enumerate(sample.columns.items())
        ]

    def endpoints(self, may_be_matrix: bool) -> tuple[Pair, str]:
        """Their positions, and the end of a sentence that says why."""
        if not len(self._sample):
            return (0, 1), ""
        if may_be_matrix:
            self._refuse_matrix()
        skipped = int(self._has_leading_index())
        first = self._columns[skipped], self._columns[skipped + 1]
        pair = self._under_names(first) if self._file.named else self._without_names(first)
        if pair != first:
            reason = f", which share their values {_OTHERS}"
        elif skipped:
            reason = f", after what seems to be an index {_OTHERS}"
        else:
            reason = f", the first two {_OTHERS}" if len(self._columns) > 2 else ""
        return (pair[0].position, pair[1].position), reason

    def _under_names(self, first: Two) -> Two:
        rivals = self._rivals(first)
        is_contradicted = any(column.is_something_else for column in first)
        if shared(first) and not is_contradicted and not (first[0].is_index and rivals):
            if rivals and shared(rivals[0]) > 2 * shared(first):
                raise self._ambiguous(first, rivals[0])
            return first
        if suggests_pair(*(column.name or "" for column in first)) and (
            shared(first) or not rivals
        ):
            return first
        if len(rivals) > 1 and 2 * shared(rivals[1]) > shared(rivals[0]):
            raise self._ambiguous(*rivals[:2])
        if rivals:
            # Small numbers coincide easily, and the two sides of a bipartite graph share nothing.
            is_doubtful = all(column.is_whole for column in first + rivals[0])
            if is_doubtful and not is_contradicted and not first[0].is_index:
                raise self._ambiguous(first, rivals[0])
            return rivals[0]
        is_text = not any(column.is_whole or column.is_fractional for column in first)
        if is_text and shared(first):
            return first
        if all(column.is_whole for column in first) and overlap(first) >= 0.5:
            return self._warned(first, "their names say otherwise")
        others = self._columns[first[1].position + 1 : EVIDENCE_COLUMNS]
        has_rival = any(c.could_be_ids and not (c.is_something_else or c.is_index) for c in others)
        if is_contradicted or has_rival or any(column.is_fractional for column in first):
            raise self._none_found()
        return self._warned(first, "they share no value") if len(self._sample) > 2 else first

    def _without_names(self, first: Two) -> Two:
        if all(column.is_whole for column in first):
            self._doubt_row_numbers(first)
            return first
        if 2 * sum(cell.count("(") > cell.count(")") for cell in first[0].cells) > len(
            first[0].cells
        ):
            cause = (
                f"{excerpt(first[0].cells[0])} is half of a name, so the names cannot be told apart"
            )
            raise self._sample.error(0, f"{cause}: put them in quotes, or add --src and --dst")
        third = self._columns[2] if len(self._columns) > 2 and not first[0].position else None
        if shared(first):
            if third and not (third.is_whole or third.is_fractional):
                self._refuse_more_vertices(first, third)
            return first
        if rivals := self._rivals(first):
            is_triple = len(self._columns) == 3 and rivals[0] == (first[0], third)
            is_relation = not first[1].is_whole and len(first[1].values) < len(first[0].values)
            if is_triple and is_relation and (len(first[1].values) == 1 or not first[0].is_whole):
                return rivals[0]
            raise self._ambiguous(first, rivals[0])
        if all(column.is_fractional for column in first):
            raise self._none_found()
        if third and not (third.is_whole or third.is_fractional) and len(self._sample) > 1:
            return self._warned(first, "they share no value")
        return first

    def _rivals(self, first: Two) -> list[Two]:
        """The other pairs that share more than chance explains, best first."""
        columns = [
            column
            for column in self._columns[:EVIDENCE_COLUMNS]
            if column.could_be_ids and not (column.is_something_else and column.is_whole)
        ]
        pairs = [
            (one, other)
            for one, other in combinations(columns, 2)
            if (one, other) != first
            and not other.is_index
            and (not one.is_index or is_second_end(other.name or ""))
            and is_telling((one, other), one in first)
        ]
        return sorted(pairs, key=shared, reverse=True)

    def _has_leading_index(self) -> bool:
        """Whether the first column numbers the edges, rather than being an end."""
        if len(self._columns) < 3:
            return False
        first, second, third = self._columns[:3]
        if len(set(first.cells)) < len(first.cells) or third.is_fractional:
            return False
        if first.name in ("column_1", "Unnamed: 0"):  # as pandas writes and reads its index
            return True
        if second.is_whole != third.is_whole and not shared((second, third)):
            return False
        if third.is_something_else and not second.is_something_else:
            return False
        if first.is_index:
            return not is_second_end(second.name or "")
        if not counts_up(first.cells):
            return False
        common, by_chance = shared((second, third)), shared((first, second))
        return not second.is_whole or (common >= 3 and common > 2 * by_chance)

    def _doubt_row_numbers(self, first: Two) -> None:
        """A first column of 0, 1, 2 is the vertices of a cycle or tree, or the rows' numbers."""
        if len(self._columns) < 3 or first[0].position or not counts_up(first[0].cells):
            return
        later = first[1], self._columns[2]
        if not later[1].is_whole or shared(later) < 2:
            return
        if overlap(later) > overlap(first) and first[0].cells[0] == "0":
            raise self._ambiguous(first, later)
        is_chain = len(first[1].values) == len(self._sample)  # no vertex is entered twice
        if overlap(later) >= min(overlap(first), 0.5) and len(self._sample) > 3 and not is_chain:
            self._warned(first, "the first may only number the rows")

    def _refuse_more_vertices(self, first: Two, third: ColumnSample) -> None:
        known = len(third.values & (first[0].values | first[1].values))
        if known > 1 and 2 * known > len(third.values):
            raise InputError(
                f"{self._sample.place(0)}: column 3 holds vertices too. If a line lists a vertex "
                "and its neighbours, add --format adjlist; if it is one edge, add --src 1 --dst 2; "
                "names with spaces cannot be told apart, and need quotes or another delimiter"
            )

    def _refuse_matrix(self) -> None:
        """Its reader takes a square of delimited text. This is for the other tables and shapes."""
        every = self._columns
        if len(every) > 2 and any(map(self._is_matrix, (every, every[1:], every[:-1]))):
            raise InputError(
                f"{self._file.label}: this looks like a matrix, not a list of edges. A square "
                "one in delimited text is read with --format matrix; --src and --dst name the "
                "endpoints of a list"
            )

    def _is_matrix(self, columns: list[ColumnSample]) -> bool:
        is_square = len(columns) == len(self._sample)
        first = self._columns[0]
        lost_ids = columns[0] is not first and first.is_whole and not first.is_index
        if not is_square and (len(columns) < 4 or lost_ids):
            return False
        cells = as_numbers([column.cells for column in columns[:FEW_ROWS]])
        if cells is None or not is_square:
            return cells is not None and is_matrix_of_other_shape(cells.T)
        names = [column.name for column in columns]
        has_row_names = any(self._columns[side].values == set(names) for side in (0, -1))
        may_be_edges = len(names) < 3 or (names == ["0", "1", "2"] and columns[0].is_whole)
        return (has_row_names and not may_be_edges) or judge_square(cells, True) != "edges"

    def _warned(self, pair: Two, doubt: str) -> Two:
        taken = f"Took columns {pair[0]} and {pair[1]} as the endpoints"
        self._notes.warn("endpoints", f"{taken}, though {doubt}; --src and --dst settle it.")
        return pair

    def _ambiguous(self, *pairs: Two) -> InputError:
        readings = [
            f"{excerpt(src.cells[0])} to {excerpt(dst.cells[0])} (--src {src} --dst {dst})"
            for src, dst in pairs
        ]
        cause = f"the edge is either {' or '.join(readings)}: choose its columns"
        return self._sample.error(0, cause)

    def _none_found(self) -> InputError:
        names = f" ({listed(list(self._sample.columns))})" if self._file.named else ""
        return InputError(
            f"{self._file.label}: no two columns{names} are named as endpoints or share their "
            "values, so this may not be a table of edges; if it is, add --src and --dst"
        )
