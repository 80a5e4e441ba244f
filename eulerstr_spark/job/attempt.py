"""One attempt at writing a result's parts: what an algorithm is given, and what it gives back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyarrow as pa

from eulerstr_spark.core.progress import Stopwatch, log
from eulerstr_spark.job.engine_choice import EngineChoice
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange
from eulerstr_spark.runtime.storage import Location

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
        return Exchange(self.engines.get(), self.checkpoints, rows, expected_stages)

    def report_keys(self) -> dict[str, Any]:
        return {"seconds": self.seconds, "engine": self.engines.name, "resumed": self.resumed}


class Written(NamedTuple):
    schema: pa.Schema
    report: Any
    """The algorithm's own keys of the report, among them ``steps``."""
