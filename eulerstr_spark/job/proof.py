"""Proof, from their footers alone, that a result's parts hold every step once and in order."""

from collections.abc import Iterable

import pyarrow as pa

from eulerstr_spark.core.columns import STEP
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import read_footer


def flaw_in(parts: Iterable[Location], steps: int) -> str | None:
    """What is wrong, unless the row groups' ranges of steps are full and lie end to end."""
    reached = 0
    for part in parts:
        try:
            footer = read_footer(part)
        except (pa.ArrowInvalid, FileNotFoundError):
            return f"{part.name} is no whole Parquet file"
        for group in map(footer.row_group, range(footer.num_row_groups)):
            if group.num_rows == 0:
                continue
            held = group.column(footer.schema.names.index(STEP)).statistics
            wanted = (reached, reached + group.num_rows - 1)
            if held is None or not held.has_min_max or (held.min, held.max) != wanted:
                return f"{part.name} does not hold the steps from {wanted[0]:,} to {wanted[1]:,}"
            reached += group.num_rows
    return None if reached == steps else f"the parts hold {reached:,} of {steps:,} steps"
