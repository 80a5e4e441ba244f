"""One run of the job that finds a tour."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.job.checkpoints import Checkpoints
from eulerstr_spark.job.engines import Engines, is_small
from eulerstr_spark.job.outputs import Output
from eulerstr_spark.job.phases import Phases
from eulerstr_spark.job.report import Toured, listed
from eulerstr_spark.job.rerunnable import Rerunnable
from eulerstr_spark.runtime.storage import Location

if TYPE_CHECKING:
    from eulerstr_spark.job.on_executors import OnExecutors


@dataclass(frozen=True)
class Job(Rerunnable):
    source: EdgeSource
    input_name: str | None
    output: Output
    reading: ReadOptions
    options: TourOptions
    running: RunOptions

    @property
    def _is_in_stages(self) -> bool:
        return uses_executors(self.options)

    def _deciding(self) -> dict[str, Any]:
        start = None if self.options.start is None else str(self.options.start)
        return asdict(self.reading) | asdict(self.options) | {"start": start}

    def _listed(self) -> dict[str, Any]:
        return {"read_options": listed(self.reading), "options": listed(self.options)}

    def _work(
        self,
        engines: Engines,
        work: Checkpoints,
        staging: Checkpoints,
        after_reading: Callable[[], None],
    ) -> tuple[Location, pa.Schema, Toured]:
        return self._phases(engines).run(work, staging, after_reading)

    def _phases(self, engines: Engines) -> Phases | OnExecutors:
        if not uses_executors(self.options):
            return Phases(self.source, self.reading, self.options, self.running, engines)
        from eulerstr_spark.job.on_executors import OnExecutors

        if not is_small(self.source, self.options.buffer_edges):
            engines.prefer_spark()
        return OnExecutors(self.source, self.options, engines.backend())

    def _identity(self) -> tuple[str, bool]:
        by_files, overwrite = super()._identity()
        if (content := self.source.content_digest) is None:
            return by_files, overwrite
        # A table's result that knows only its files is this job's own, but proves nothing.
        is_unproved = self.output.finished_report(by_files) is not None
        return self._fingerprint([self.input_name, content]), overwrite or is_unproved


def uses_executors(options: TourOptions) -> bool:
    """A route is planned on the driver, and arrives as walks that need no circuit-find."""
    return options.circuit_find == "executors" and options.mode != "postman"
