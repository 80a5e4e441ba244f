"""The one decision of how a table is read: by which two columns, or by its lines as a map.

Every pair of columns gets points for its names, its values and its fit with the lines. The best
is taken if it has enough and no rival comes near. Otherwise the table is refused.
"""

from itertools import combinations

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.core.strings import excerpt
from eulerstr_spark.io.schema.candidates import Candidate
from eulerstr_spark.io.schema.column_sample import FEW_ROWS, MANY_ROWS, ColumnSample
from eulerstr_spark.io.schema.declarations import Declarations
from eulerstr_spark.io.schema.line_ends import LineEnds
from eulerstr_spark.io.schema.names import listed, named_endpoints, require_column
from eulerstr_spark.io.schema.other_shapes import (
    refuse_matrix,
    refuse_sequence_of_stops,
    refuse_split_names,
    refuse_third_vertex,
)
from eulerstr_spark.io.text.notes import Notes
from eulerstr_spark.io.text.rows import Rows

MAX_COMPARED_COLUMNS = 60
ENOUGH, ENOUGH_BY_VALUES = 1.0, 3.0
"""The points that a pair needs if its names or its place speak for it, and if they do not."""
CONVINCING = 4.0
"""Values with so many points make a pair a rival of any choice that is not settled."""
MARGIN = 1.5
"""The lead that the best pair needs over the next."""
LINES = 3.5
"""The points of reading a table's lines as a map."""
_SHOWN = 4


def choose_endpoints(
    file: Declarations, sample: Rows, options: ReadOptions, notes: Notes
) -> tuple[str, str]:
    """Return the columns that the options name, and the evident ones for any that they do not."""
    names = list(sample.columns)
    if len(names) < 2:
        raise InputError(
            f"{file.label}: an edge needs two columns, and it has only {listed(names)}"
        )
    src, dst = (
        None if choice is None else require_column(choice, flag, names, file.label)
        for choice, flag in ((options.src, "--src"), (options.dst, "--dst"))
    )
    if src is None or dst is None:
        given = dst if src is None else src
        usual = (0, 1) if file.endpoints else named_endpoints(names) if file.named else None
        is_settled = file.endpoints or (given is not None and (usual or len(names) == 2))
        if len(sample) and not is_settled:
            usual = weigh(file, sample, options, notes, given=given)
        usual = usual or (0, 1)
        src = src if src is not None else usual[usual[0] == dst]
        dst = dst if dst is not None else usual[usual[1] != src]
    if src == dst:
        raise InputError(f"{file.label}: --src and --dst both name the column {names[src]!r}")
    shown = [repr(names[end]) if file.named else end + 1 for end in (src, dst)]
    notes.add("endpoints", f"Endpoints: columns {shown[0]} and {shown[1]}.")
    return names[src], names[dst]


def weigh(
    file: Declarations,
    sample: Rows,
    options: ReadOptions,
    notes: Notes,
    lines: LineEnds | None = None,
    given: int | None = None,
) -> tuple[int, int] | None:
    """Return the positions of the endpoints, or None if the ``lines`` make the table a map.

    ``given`` is a column that must be one of the two. Raises InputError if no reading has enough
    points, or if two are close.
    """
    named = named_endpoints(list(sample.columns)) if file.named else None
    # The work grows with the square of the columns, so a wide table is judged by fewer rows.
    width = min(len(sample.columns), MAX_COMPARED_COLUMNS)
    rows = FEW_ROWS if named or lines else min(MANY_ROWS, 50 * MANY_ROWS // width**2)
    columns = [
        ColumnSample(position, name if file.named else None, values[:rows])
        for position, (name, values) in enumerate(sample.columns.items())
    ]
    if not (named or lines) and options.format != "csv":
        refuse_matrix(columns, sample)
    if not (named or lines):
        refuse_sequence_of_stops(sample)
    if not (file.named or lines):
        refuse_split_names(columns[0], sample)
    pairs = _candidates(columns, named, lines, list(sample.columns))
    pairs = [pair for pair in pairs if given is None or columns[given] in pair.columns]
    pairs.sort(key=lambda pair: -pair.points)
    notes.reasons[:] = _reasons(pairs, lines)
    if lines and _is_map(pairs, sample, lines):
        return None
    if not pairs or not _is_enough(pairs[0]):
        raise _none_found(file, sample, pairs)
    best = pairs[0]
    refuse_third_vertex(best, columns[:MAX_COMPARED_COLUMNS], sample)
    if rivals := [pair for pair in pairs[1:] if _is_rival(pair, best)]:
        if not any(pair.is_named or (pair.shared and _is_enough(pair)) for pair in (best, *rivals)):
            raise _none_found(file, sample, pairs)
        raise _ambiguous(sample, [best, *rivals][:_SHOWN])
    if doubt := _doubt(pairs):
        taken = f"Took columns {best.src} and {best.dst} as the endpoints"
        notes.warn("endpoints", f"{taken}, though {doubt}; --src and --dst settle it.")
    return best.src.position, best.dst.position


def _candidates(
    columns: list[ColumnSample],
    named: tuple[int, int] | None,
    lines: LineEnds | None,
    names: list[str],
) -> list[Candidate]:
    """List the pairs that could be endpoints. Beside lines, only known names or a fit will do."""
    leading = {(0, 2) if _has_relation_in_middle(columns) else (0, 1)}
    if len(columns) > 2 and columns[0].is_unique and _may_be_index(columns[0]):
        leading.add((1, 2))
    usable = [column.position for column in columns[:MAX_COMPARED_COLUMNS] if not column.other_kind]
    places = dict.fromkeys([*sorted(leading), *combinations(usable, 2)])
    if named:
        places = {named: None} | {place: None for place in places if set(place) != set(named)}
    pairs = [
        Candidate(
            columns[src],
            columns[dst],
            (src, dst) == named,
            (src, dst) in leading,
            lines,
            len(names),
        )
        for src, dst in places
        if not (lines and {names[src], names[dst]} & set(lines.columns))
    ]
    if named and pairs and pairs[0].is_named and pairs[0].other_kind:  # Neither holds vertices.
        pairs[1:] = [pair for pair in pairs[1:] if pair.is_apart_from(pairs[0])]
    return [pair for pair in pairs if not lines or pair.is_named or _names_line_ends(pair)]


def _has_relation_in_middle(columns: list[ColumnSample]) -> bool:
    """Test whether rows without a header have the form ``Ann knows Bob``."""
    if len(columns) != 3 or columns[0].name is not None:
        return False
    first, middle, last = (column.counts.keys() for column in columns)
    most = 1 if columns[0].is_whole else len(first) - 1
    is_word = not columns[1].is_whole and len(middle) <= most
    return is_word and first.isdisjoint(middle) and not first.isdisjoint(last)


def _may_be_index(column: ColumnSample) -> bool:
    return column.is_index or column.is_counter or not column.is_whole


def _names_line_ends(pair: Candidate) -> bool:
    return bool(pair.shared) and pair.fits_lines and pair.points > LINES


def _is_map(pairs: list[Candidate], sample: Rows, lines: LineEnds) -> bool:
    """Test whether the lines win over the pairs. Raise if they contradict known names."""
    best = pairs[0] if pairs else None
    if best is None or (best.other_kind and not best.fits_lines):
        return True
    if best.contradicts_lines and (best.has_loose_names or best.points < LINES + MARGIN):
        shown = ", ".join(map(repr, lines.columns))
        raise sample.error(
            0,
            f"the edge is either {_reading(best)} or the line in {shown} (--snap 0), and those "
            "columns do not match the places where the lines meet: choose one",
        )
    if best.is_named or (best.dst.position <= 2 and best.dst.position == best.src.position + 1):
        return False
    return lines.draw_same_graph(best.src.cells, best.dst.cells)  # A map adds lengths.


def _is_enough(pair: Candidate) -> bool:
    """Test whether a pair could be taken. Without names or place, it needs good values."""
    if pair.is_named or pair.is_leading:
        return pair.points >= ENOUGH
    return bool(pair.shared) and pair.points >= ENOUGH_BY_VALUES


def _is_rival(pair: Candidate, best: Candidate) -> bool:
    """Test whether a pair comes near the best one, or has a claim that points cannot outweigh."""
    is_settled = (
        best.fits_lines
        or (best.is_named and not (best.is_range or best.other_kind))
        or (best.is_plain_edge_list and bool(best.shared) and not best.counter)
    )
    # A pair with one column of a sound choice shares values only because the choice does.
    is_weak = not best.shared or any(
        column.is_counter for column in best.columns if column not in pair.columns
    )
    is_apart = is_weak or pair.is_apart_from(best)
    convincing = 0.5 if best.other_kind else ENOUGH_BY_VALUES if best.is_range else CONVINCING
    has_claim = (
        (pair.is_named and not pair.other_kind)
        or (pair.is_plain_edge_list and 2 * len(pair.shared) >= len(best.shared))
        or (pair.value_points >= convincing and is_apart and not is_settled)
        or (best.is_named and is_apart and _outdoes_names(pair, best))
    )
    return (has_claim or best.points - pair.points < MARGIN) and not best.determines(pair)


def _outdoes_names(pair: Candidate, best: Candidate) -> bool:
    """Test whether a pair has names nearly as good as the best's, and clearly better values."""
    if not (pair.has_paired_names and pair.shared) or pair.is_range or best.fits_lines:
        return False
    is_better = pair.value_points >= best.value_points + MARGIN or pair.determines(best)
    return is_better and (best.has_loose_names or (pair.has_known_names and not best.shared))


def _doubt(pairs: list[Candidate]) -> str | None:
    """Say why the choice of the first pair deserves a warning, if it does."""
    pair = pairs[0]
    if pair.contradicts_lines:
        return "they do not match the places where the lines meet (--snap 0 reads the lines)"
    if pair.is_named:
        return f"they hold {pair.other_kind}" if pair.other_kind else None
    is_first = pair.is_leading and not pair.src.position
    if is_first and pair.src.name is None:
        least = max(pair.value_points, ENOUGH_BY_VALUES)
        for other in pairs[1:]:
            if other.is_apart_from(pair) and other.value_points > least:
                return f"columns {other.src} and {other.dst} have more values in common"
        if len(pairs) == 1 or (pair.shared and not pair.counter):
            return None
        if pair.is_whole and not pair.shared and pairs[1].value_points < CONVINCING:
            return None  # the usual form of a bipartite graph
        return "the first may only number the rows" if pair.shared else "they share no value"
    if is_first and pair.has_paired_names:
        return None
    return "no known name says so" if pair.shared else "they share no value"


def _reasons(pairs: list[Candidate], lines: LineEnds | None) -> list[str]:
    """Describe the best candidates for ``check --explain``, one line each."""
    reasons = [
        f"Columns {pair.src} and {pair.dst}, {pair.points:.1f} points: "
        + ("; ".join(f"{fact.text} ({fact.points:+.1f})" for fact in pair.facts) or "no facts")
        for pair in pairs[:_SHOWN]
    ]
    if lines:
        reasons.append(f"The lines in {listed(lines.columns)}, {LINES:.1f} points")
    return reasons


def _reading(pair: Candidate) -> str:
    src, dst = pair.columns
    return f"{excerpt(src.cells[0])} to {excerpt(dst.cells[0])} (--src {src} --dst {dst})"


def _ambiguous(sample: Rows, pairs: list[Candidate]) -> InputError:
    pairs.sort(key=lambda pair: (pair.src.position, pair.dst.position))
    readings = " or ".join(map(_reading, pairs))
    return sample.error(0, f"the edge is either {readings}: choose its columns")


def _none_found(file: Declarations, sample: Rows, pairs: list[Candidate]) -> InputError:
    names = f" ({listed(list(sample.columns))})" if file.named else ""
    cause = f"no two columns{names} are named as endpoints or share their values as vertices do"
    for pair in pairs:
        if pair.is_named and pair.other_kind:
            cause = f"{pair.src} and {pair.dst} hold {pair.other_kind}, and no other pair fits"
    return InputError(
        f"{file.label}: {cause}, so this may not be a table of edges; if it is, add --src and --dst"
    )
