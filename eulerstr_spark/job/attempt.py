"""One attempt at writing a result's parts: what an algorithm is given, and a check of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.core.columns import STEP
from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.core.progress import Stopwatch, log
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each
from eulerstr_spark.runtime.storage.tables import reading_work, work_footer

if TYPE_CHECKING:
    from eulerstr_spark.runtime.exchange import Exchange

# One of these stages reads the input. Its state is all that later stages know of the input.
CIRCUIT_FIND, INPUT = "circuit-find", "input"


class Attempt(Stopwatch):
    """The engine, the finished stages, and ``target``, the folder to make for the parts."""

    def __init__(
        self,
        engines: EngineChoice,
        checkpoints: Checkpoints,
        target: Location,
        require_unchanged_input: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__()
        self.engines, self.checkpoints, self.target = engines, checkpoints, target
        self._require_unchanged_input = require_unchanged_input
        self.resumed = not checkpoints.finished.keys().isdisjoint([CIRCUIT_FIND, INPUT])
        if self.resumed:
            log.info("resuming: the input is read already, and finished stages are not repeated")
        elif checkpoints.finished:
            checkpoints.prune(*checkpoints.finished)

    @contextmanager
    def reading_input(self) -> Iterator[None]:
        """Enclose the stage that reads the input, so that it fails if the input has changed."""
        yield
        self._require_unchanged_input()

    def exchange(self, rows: int, expected_stages: int) -> Exchange:
        from eulerstr_spark.runtime.exchange import Exchange
        from eulerstr_spark.runtime.exchange.engine import LocalEngine

        engine = self.engines.spark_engine() or LocalEngine()
        return Exchange(engine, self.checkpoints, rows, expected_stages)

    def report_keys(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "engine": self.engines.name, "resumed": self.resumed}


class Written(NamedTuple):
    schema: pa.Schema
    report: Any
    """The algorithm's own keys of the report, among them ``steps``."""
    skipped: Sequence[Location] = ()
    """Parquet files that list the keys which were left out."""


def checked_parts(folder: Location, steps: int) -> list[Location]:
    """List the files that an algorithm has written in tour order, whatever their names."""
    with reading_work(folder):
        return in_step_order(list(folder.data_files()), steps)


def in_step_order(parts: list[Location], steps: int) -> list[Location]:
    """Sort parts by their first step, and check by their footers that each step is there once.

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
