"""Whether the best candidate has enough points, has a rival, or deserves a warning."""

from eulerstr_spark.readers.schema.candidates import Candidate

ENOUGH, ENOUGH_BY_VALUES = 1.0, 3.0
"""The points that a pair needs if its names or its place speak for it, and if they do not."""
CONVINCING = 4.0
"""Values with so many points make a pair a rival of any choice that is not settled."""
MARGIN = 1.5
"""The lead that the best pair needs over the next."""


def is_enough(pair: Candidate) -> bool:
    """Test whether a pair could be taken. Without names or place, it needs good values."""
    if pair.is_named or pair.is_leading:
        return pair.points >= ENOUGH
    return bool(pair.shared) and pair.points >= ENOUGH_BY_VALUES


def is_rival(pair: Candidate, best: Candidate) -> bool:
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
    convincing = CONVINCING
    if best.other_kind:  # Dates and the like give way to any pair that shares values.
        convincing = 0.5
    elif best.is_range:  # A range gives way to first columns whose values are as good.
        is_first = pair.is_leading and bool(pair.shared)
        convincing = min(ENOUGH_BY_VALUES, best.value_points if is_first else CONVINCING)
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


def doubt_about(pairs: list[Candidate]) -> str | None:
    """Say why the choice of the first pair deserves a warning, if it does."""
    pair = pairs[0]
    if pair.contradicts_lines:
        return "they do not match the places where the lines meet (--snap 0 reads the lines)"
    if pair.other_kind:
        return f"they hold {pair.other_kind}"
    if pair.is_named:
        return None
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
