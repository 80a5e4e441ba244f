"""Whether the points of the best pair of columns settle the choice, or the user must."""

import pyarrow as pa

from eulerstr_spark.readers.schema.candidates import Candidate
from eulerstr_spark.readers.schema.column_sample import ColumnSample
from eulerstr_spark.readers.schema.names import name_two_kinds

MIN_POINTS, MIN_VALUE_POINTS = 1.0, 3.0
"""The points that a pair needs if its names or its place speak for it, and if they do not."""
RIVAL_VALUE_POINTS = 4.0
"""Values with so many points make a pair a rival of any choice that is not settled."""
MIN_LEAD = 1.5
"""The lead that the best pair needs over the next."""
_FEW_EDGES = 4  # So few may well be apart from each other.
_LEAST_LABELLED, _ROWS_PER_LABEL = 20, 5


def has_enough_points(pair: Candidate) -> bool:
    """Test whether a pair could be taken. Without names or place, it needs good values."""
    if pair.is_named or pair.is_leading:
        return pair.points >= MIN_POINTS
    return bool(pair.shared) and pair.points >= MIN_VALUE_POINTS


def is_plausible_too(pair: Candidate, best: Candidate) -> bool:
    """Test whether a second pair may be the endpoints as well, so that the user must choose.

    A pair that only describes the best one's vertices, as their names would, is no second reading.
    """
    is_close = best.points - pair.points < MIN_LEAD
    is_rival = is_close or _has_own_claim(pair, best) or _outdoes_place(pair, best)
    return is_rival and not best.determines(pair)


def _has_own_claim(pair: Candidate, best: Candidate) -> bool:
    """Test whether a pair's names, place or values speak for it, however far ahead the best is."""
    if pair.is_named and not pair.other_kind:
        return True
    if pair.is_plain_edge_list and 2 * len(pair.shared) >= len(best.shared):
        return True
    if _is_star(pair):
        return True
    # A pair with one column of a sound choice shares values only because the choice does.
    replaces_counter = any(one.is_counter for one in best.columns if one not in pair.columns)
    if best.shared and not replaces_counter and not pair.is_apart_from(best):
        return False
    if best.is_named and _outdoes_names(pair, best):
        return True
    needed = RIVAL_VALUE_POINTS
    if best.other_kind:  # Dates and the like give way to any pair that shares values.
        needed = 0.5
    elif best.is_range:  # A range gives way to first columns whose values are as good.
        is_first = pair.is_leading and bool(pair.shared)
        needed = min(MIN_VALUE_POINTS, best.value_points if is_first else RIVAL_VALUE_POINTS)
    return pair.value_points >= needed and not best.is_settled


def _is_star(pair: Candidate) -> bool:
    """Test whether rows without a header start with a hub and its leaves, which share no value."""
    hub, leaves = sorted(pair.columns, key=lambda column: len(column.counts))
    is_first = pair.src.name is None and pair.dst.position == 1
    is_star = is_first and hub.is_constant and leaves.is_unique and not pair.shared
    return is_star and _stems(hub) == _stems(leaves)


def _stems(column: ColumnSample) -> set[str]:
    """Return the first values without their last digits, so that ``n1`` is like ``n20``."""
    return {value.rstrip("0123456789") for value in column.first_values}


def _outdoes_names(pair: Candidate, best: Candidate) -> bool:
    """Test whether a pair has names nearly as good as the best's, and clearly better values."""
    if not (pair.has_paired_names and pair.shared) or pair.is_range or best.fits_lines:
        return False
    is_better = pair.value_points >= best.value_points + MIN_LEAD or pair.determines(best)
    return is_better and (best.has_loose_names or (pair.has_known_names and not best.shared))


def _outdoes_place(pair: Candidate, best: Candidate) -> bool:
    """Test whether the best pair wins by its place alone, against the values of this one."""
    if best.is_named or best.fits_lines or best.has_paired_names:
        return False
    if _numbers_vertices(pair) and (
        best.density < 0.5 or best.src.is_counter or best.src.is_constant
    ):
        return True
    if not (best.shared or pair.shared):  # The middle column may be a relation: oak is_a tree.
        is_words = not (best.dst.is_whole or pair.dst.is_whole or pair.dst.is_attribute)
        return is_words and pair.src is best.src and len(pair.dst.counts) > len(best.dst.counts)
    if not best.shared and best.src not in pair.columns and len(pair.shared) > 1:
        return pair.value_points > best.value_points + MIN_LEAD
    if pair.is_apart_from(best):
        return pair.value_points > max(best.value_points, MIN_VALUE_POINTS)
    (dropped,) = set(best.columns) - set(pair.columns)
    is_suspect = dropped.is_constant or dropped is best.counter
    needed = MIN_VALUE_POINTS if is_suspect else RIVAL_VALUE_POINTS
    is_better = pair.value_points >= max(best.value_points + MIN_LEAD, needed)
    return is_better and len(pair.shared) > len(best.shared)


def _numbers_vertices(pair: Candidate) -> bool:
    """Test for nameless neighbours that hold each number up to the greatest, and no loop."""
    are_neighbours = pair.src.name is None and pair.dst.position == pair.src.position + 1
    is_varied = len(pair.dst.counts) > 2 and len(pair.dst.array) > 3
    return are_neighbours and is_varied and pair.density == 1 and not pair.loops


def describe_doubt(pair: Candidate) -> str | None:
    """Say what speaks against a pair that has no rival, if anything does."""
    if pair.contradicts_lines:
        return "they do not match the places where the lines meet (--snap 0 reads the lines)"
    if kind := _other_kind(pair):
        return f"they seem to hold {kind}, so this may not be a table of edges"
    return None


def _other_kind(pair: Candidate) -> str | None:
    """Say what the columns hold in place of vertices, unless names or values outweigh that."""
    src, dst = pair.columns
    is_u_v = f"{src.name}{dst.name}".lower() == "uv"  # These also name a velocity.
    is_well_named = pair.is_named and not (pair.has_loose_names or is_u_v)
    if pair.fits_lines or any(pa.types.is_floating(one.array.type) for one in pair.columns):
        return None  # Floats are refused later, with their row.
    # In a connected graph, nearly every value of one column is in the other too.
    is_linked = len(pair.shared) >= max(min(len(src.counts), len(dst.counts)) - 1, 1)
    if pair.other_kind:
        is_sound = pair.shared if is_well_named else is_linked and not pair.loops
        return None if is_sound else pair.other_kind
    if not (pair.is_named or pair.has_paired_names) and _labels_vertices(pair):
        return "each vertex once and the number of its group"
    if src.name is None and src.is_unique and dst.is_unique and len(src.array) > _FEW_EDGES:
        if pair.loops == len(src.array) and pair.table_width > 2:
            return "one value twice"
        if pair.counter and not (pair.is_whole or pair.shared):
            return "the numbers and names of vertices"
    if src.name is None or (is_linked and not pair.loops):
        return None
    if pair.is_range and len(src.array) > 5 and not pair.shared and dst.span.start < src.span.stop:
        return "ranges"
    is_unknown = not (
        pair.is_named or pair.has_paired_names or name_two_kinds(src.name, dst.name or "")
    )
    spans = [column.span for column in pair.columns if column.is_whole]
    if not is_unknown or not spans or pair.avoids_loops or max(span.stop for span in spans) >= 1000:
        return None
    # Vertices are numbered from 0 or 1, or else have long ids.
    start_late = pair.is_whole and min(span.start for span in spans) > 1
    is_unlike = len(src.array) > 3 and (not pair.shared or src.is_attribute != dst.is_attribute)
    return "measures" if start_late or is_unlike else None


def _labels_vertices(pair: Candidate) -> bool:
    """Test for a column of all vertices beside a few labels, as in a file of communities."""
    src, dst = pair.columns
    rows, labels = len(src.array), len(dst.counts)
    if not (pair.is_whole and src.is_counter and rows >= _LEAST_LABELLED):
        return False
    if dst.span not in (range(labels), range(1, labels + 1)):
        return False
    # A shallow tree has this form too, but its root is in no group and parents come first.
    is_tree = all(
        int(up) < int(own) for own, up in zip(src.first_values, dst.first_values, strict=False)
    )
    return 1 < labels <= rows / _ROWS_PER_LABEL and not is_tree
