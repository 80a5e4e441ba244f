"""Check, from their footers alone, that a result's parts hold every step once and in order."""

from itertools import pairwise

import pyarrow.parquet as pq

from eulerstr_spark.core.columns import STEP
from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each
from eulerstr_spark.runtime.storage.tables import reading_work, work_footer


def checked_parts(folder: Location, steps: int) -> list[Location]:
    """List the files that a pipeline has written, in tour order, whatever Spark has named them."""
    with reading_work(folder):
        return in_step_order(list(folder.data_files()), steps)


def in_step_order(parts: list[Location], steps: int) -> list[Location]:
    """Sort parts by their first step.

    Raises LostWorkError unless the row groups' ranges of steps are full and lie end to end.
    """
    ranges = for_each(lambda part: _steps_in(part, work_footer(part)), parts)
    order = sorted(range(len(parts)), key=lambda at: ranges[at][:1] or [(steps, steps)])
    laid_out = [(0, 0), *(held for at in order for held in ranges[at]), (steps, steps)]
    for (_, reached), (following, _) in pairwise(laid_out):
        if reached != following:
            step = min(reached, following)
            raise LostWorkError(f"the result's parts are damaged at step {step:,} of {steps:,}")
    if not parts:
        raise LostWorkError("the result's parts are lost")
    return [parts[at] for at in order]


def _steps_in(part: Location, footer: pq.FileMetaData) -> list[tuple[int, int]]:
    """Return each row group's first step, and the step that follows its last."""
    ranges = []
    for group in map(footer.row_group, range(footer.num_row_groups)):
        if group.num_rows:
            held = group.column(footer.schema.names.index(STEP)).statistics
            if held is None or not held.has_min_max or held.max + 1 - held.min != group.num_rows:
                raise LostWorkError(f"{part} is damaged: its steps do not follow each other")
            ranges.append((held.min, held.max + 1))
    return ranges
