"""The column names of a result."""

from collections.abc import Sequence

TRAIL = "trail"
STEP = "step"
SRC = "src"
DST = "dst"
EDGE_INDEX = "edge_index"
REVERSED = "reversed"
REPEAT = "repeat"


def result_columns(mode: str) -> list[str]:
    """Return the columns that come before the input's own."""
    common = [TRAIL, STEP, SRC, DST, EDGE_INDEX, REVERSED]
    return [*common, REPEAT] if mode == "postman" else common


def attribute_names(names: Sequence[str], mode: str) -> list[str]:
    """Return what the input's other columns are called in a result.

    Letter case is ignored when looking for a clash, because Spark ignores it.
    """
    taken = set(result_columns(mode))
    listed = {name.lower() for name in names}
    renamed = []
    for name in names:
        free = name
        while free.lower() in taken or (free != name and free.lower() in listed):
            free += "_input"
        taken.add(free.lower())
        renamed.append(free)
    return renamed
