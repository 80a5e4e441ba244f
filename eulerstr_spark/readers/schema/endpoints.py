"""The one decision of how a table is read: by which two columns, or by its lines as a map.

Every pair of columns gets points for its names, its values and its fit with the lines. The best
is taken if it has enough and no rival comes near. Otherwise the table is refused.
"""

from itertools import combinations

import pyarrow as pa

from eulerstr_spark.core.arrays import excerpt
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.schema.candidates import Candidate
from eulerstr_spark.readers.schema.column_sample import FEW_ROWS, MANY_ROWS, ColumnSample
from eulerstr_spark.readers.schema.doubts import (
    MIN_LEAD,
    describe_doubt,
    has_enough_points,
    is_plausible_too,
)
from eulerstr_spark.readers.schema.line_columns import LineEnds
from eulerstr_spark.readers.schema.names import (
    find_column,
    heads_edge_list,
    listed,
    name_two_kinds,
    named_endpoints,
    require_column,
)
from eulerstr_spark.readers.schema.other_shapes import (
    refuse_matrix,
    refuse_mixed_delimiters,
    refuse_sequence_of_stops,
    refuse_split_names,
    refuse_third_vertex,
    refuse_two_kinds,
)
from eulerstr_spark.readers.text.rows import Notes, Rows

MAX_COMPARED_COLUMNS = 60
MAP_POINTS = 3.5
"""The points of reading a table's lines as a map."""
_MOST_SHOWN_PAIRS = 4


class Declarations:
    """What a format says about its columns, so that it need not be inferred."""

    label: str
    """The input's name in messages."""
    endpoints: tuple[str, str] | None = None
    """The endpoint columns, where the format fixes them."""
    directed: bool | None = None
    is_bipartite: bool = False
    """Whether its two endpoints are vertices of different kinds, which may share ids."""
    crs: str | None = None
    """The coordinate system of a table's shapes, if it is declared beside them."""
    is_delimited: bool = False
    """Whether it is text that ``--format`` can have read in another way."""
    named: bool = True
    """False if the column names are our own."""
    ids_are_text: bool = True
    """Whether a string of digits is a number, as it is wherever ids have no declared type."""
    points_are_decimal: bool = False
    """Whether a program wrote the numbers, so that ``1.200`` is no doubtful case."""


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
        is_told = given is not None or options.bipartite
        if options.bipartite and not usual:  # The values of two sides say nothing of each other.
            pairs = combinations(range(min(len(names), MAX_COMPARED_COLUMNS)), 2)
            kinds = [(a, b) for a, b in pairs if name_two_kinds(names[a], names[b])]
            usual = kinds[0] if len(kinds) == 1 else None
        is_settled = file.endpoints or (is_told and (usual or len(names) == 2))
        if len(sample) and not is_settled:
            usual = choose_by_points(file, sample, options, notes, given=given)
        usual = usual or (0, 1)
        src = src if src is not None else usual[usual[0] == dst]
        dst = dst if dst is not None else usual[usual[1] != src]
    if src == dst:
        raise InputError(f"{file.label}: --src and --dst both name the column {names[src]!r}")
    shown = [repr(names[end]) if file.named else end + 1 for end in (src, dst)]
    notes.add("endpoints", f"Endpoints: columns {shown[0]} and {shown[1]}.")
    if options.src and not options.bipartite and name_two_kinds(names[src], names[dst]):
        notes.add("bipartite", "Took both for one kind of vertex; --bipartite keeps them apart.")
    return names[src], names[dst]


def choose_by_points(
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
    names = list(sample.columns)
    if not (heads_edge_list(names) or lines) and options.format != "csv":
        refuse_matrix(columns, sample, file.is_delimited)
    if not (named or lines):
        refuse_sequence_of_stops(sample)
    if not (file.named or lines):
        refuse_split_names(columns[0], sample)
        refuse_mixed_delimiters(columns[0], columns[1], sample)
    pairs = _list_candidates(columns, named, lines, names)
    pairs = [pair for pair in pairs if given is None or columns[given] in pair.columns]
    taken = {find_column(one, names) for one in (options.weight, options.multiplicity) if one}
    pairs = [p for p in pairs if taken.isdisjoint(one.position for one in p.columns)] or pairs
    pairs.sort(key=lambda pair: -pair.points)
    notes.reasons[:] = _describe_points(pairs, lines)
    if lines and _is_map(pairs, sample, lines):
        return None
    if not pairs or not has_enough_points(pairs[0]):
        raise _no_endpoints_error(file, sample, pairs)
    best = pairs[0]
    refuse_third_vertex(best, columns[:MAX_COMPARED_COLUMNS], sample)
    if rivals := [pair for pair in pairs[1:] if is_plausible_too(pair, best)]:
        if not best.dst.is_constant and not any(
            pair.is_named or (pair.shared and has_enough_points(pair)) for pair in (best, *rivals)
        ):
            raise _no_endpoints_error(file, sample, pairs)
        raise _ambiguity_error(sample, [best, *rivals][:_MOST_SHOWN_PAIRS])
    if doubt := describe_doubt(best):
        raise sample.error(0, f"the edge may be {_describe_pair(best)}, but {doubt}")
    if not options.bipartite:
        refuse_two_kinds(best, sample)
    return best.src.position, best.dst.position


def _list_candidates(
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
        Candidate(columns[at[0]], columns[at[1]], at == named, at in leading, lines, len(names))
        for at in places
        if not (lines and any(names[position] in lines.columns for position in at))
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
    return bool(pair.shared) and pair.fits_lines and pair.points > MAP_POINTS


def _is_map(pairs: list[Candidate], sample: Rows, lines: LineEnds) -> bool:
    """Test whether the lines win over the pairs. Raise if they contradict known names."""
    best = pairs[0] if pairs else None
    if best is None or (best.other_kind and not best.fits_lines):
        return True
    if best.contradicts_lines and (best.has_loose_names or best.points < MAP_POINTS + MIN_LEAD):
        shown = ", ".join(map(repr, lines.columns))
        readings = f"{_describe_pair(best)} or the line in {shown} (--snap 0)"
        cause = "those columns do not match the places where the lines meet"
        raise sample.error(0, f"the edge is either {readings}, and {cause}: choose one")
    if best.is_named or (best.dst.position <= 2 and best.dst.position == best.src.position + 1):
        return False
    return lines.draw_same_graph(best.src.cells, best.dst.cells)  # A map adds lengths.


def _describe_points(pairs: list[Candidate], lines: LineEnds | None) -> list[str]:
    """Describe the best candidates for ``check --explain``, one line each."""
    reasons = [
        f"Columns {pair.src} and {pair.dst}, {pair.points:.1f} points: "
        + ("; ".join(f"{fact.text} ({fact.points:+.1f})" for fact in pair.facts) or "no facts")
        for pair in pairs[:_MOST_SHOWN_PAIRS]
    ]
    if lines:
        reasons.append(f"The lines in {listed(lines.columns)}, {MAP_POINTS:.1f} points")
    return reasons


def _describe_pair(pair: Candidate) -> str:
    src, dst = pair.columns
    return f"{excerpt(src.cells[0])} to {excerpt(dst.cells[0])} (--src {src} --dst {dst})"


def _ambiguity_error(sample: Rows, pairs: list[Candidate]) -> InputError:
    pairs.sort(key=lambda pair: (pair.src.position, pair.dst.position))
    readings = " or ".join(map(_describe_pair, pairs))
    return sample.error(0, f"the edge is either {readings}: choose its columns")


def _no_endpoints_error(file: Declarations, sample: Rows, pairs: list[Candidate]) -> InputError:
    names = f" ({listed(list(sample.columns))})" if file.named else ""
    cause = f"no two columns{names} are named as endpoints or share their values as vertices do"
    for pair in pairs:
        if pair.is_named and pair.other_kind:
            cause = f"{pair.src} and {pair.dst} hold {pair.other_kind}, and no other pair fits"
    ids = [
        one
        for one in sample.columns.values()
        if one.type == pa.string() or pa.types.is_integer(one.type)
    ]
    advice = "add --src and --dst" if len(ids) > 1 else "give its endpoints as integers or text"
    return InputError(
        f"{file.label}: {cause}, so this may not be a table of edges; if it is, {advice}"
    )
