"""A pipeline is a function that writes a result's parts. This is what it is given to work with."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from eulerstr_spark.core.progress import log, seconds_since
from eulerstr_spark.job.backends import BackendChoice
from eulerstr_spark.runtime.checkpoints import Checkpoint, Checkpoints
from eulerstr_spark.runtime.exchange import Exchange
from eulerstr_spark.runtime.storage import Location


@dataclass
class Run:
    backends: BackendChoice
    checkpoints: Checkpoints
    target: Location
    """The folder for the result's parts, which does not exist yet."""
    after_reading: Callable[[], None] = lambda: None
    """Raises if the input is no longer what it was."""
    seconds: dict[str, float] = field(default_factory=dict)
    resumed: bool = False

    def read_once(self, name: str, read: Callable[[], tuple[Location | None, Any]]) -> Checkpoint:
        """Run the stage that reads the input, unless an earlier run has finished it.

        ``read`` returns its folder, and all that later stages need to know of the input.
        """
        if (found := self.checkpoints.finished.get(name)) is not None:
            log.info("resuming: the input is read already, and finished stages are not repeated")
            self.resumed = True
            return found
        if self.checkpoints.finished:
            self.checkpoints.prune(*self.checkpoints.finished)
        folder, state = read()
        self.after_reading()
        return self.checkpoints.commit(name, folder, state)

    def exchange(self, rows: int, expected_stages: int) -> Exchange:
        return Exchange(self.backends.get(), self.checkpoints, rows, expected_stages)

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Add the time spent inside to the report's ``seconds``."""
        started = time.monotonic()
        yield
        self.seconds[phase] = round(self.seconds.get(phase, 0.0) + seconds_since(started), 3)


class Written(NamedTuple):
    """What a pipeline returns."""

    schema: pa.Schema
    report: Any
    """Its own keys of the report, among them ``steps``."""
