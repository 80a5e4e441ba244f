"""Stages that are run once. A program that is started again gets the finished ones back."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.exchange.tasks import Channel, MapOutput, TaskResult, TaskSet
from eulerstr_spark.runtime.storage import Location


class Backend(ABC):
    name: str

    @abstractmethod
    def run(self, work: TaskSet, folder: Location, rows: int) -> list[TaskResult]:
        """Store the tasks' blocks in a new folder. A task handles about ``rows`` rows."""

    @abstractmethod
    def write(self, work: TaskSet, folder: Location, rows: int) -> None:
        """Each task returns a table. Store those as parts whose name order is the tasks'."""

    @abstractmethod
    def can_read(self, files: Sequence[Location]) -> bool:
        """Whether tasks can be given these files."""

    def split_files(self, files: Sequence[Location], folder: Location) -> dict[str, list[Location]]:
        """Stand-ins for files that are too large for a task, by URI, written into ``folder``."""
        return {}


class Ledger(Protocol):
    """Where finished stages are noted."""

    def finished(self, name: str) -> tuple[Location, Any] | None: ...

    def begin(self, name: str) -> Location: ...

    def finish(self, name: str, folder: Location, results: Any) -> tuple[Location, Any]: ...

    def release(self, *names: str) -> None: ...


class Scratch:
    """The checkpoints of work that is never resumed."""

    def __init__(self, folder: Location) -> None:
        self._folder = folder

    def finished(self, name: str) -> None:
        return None

    def begin(self, name: str) -> Location:
        return self._folder / name

    def finish(self, name: str, folder: Location, results: Any) -> tuple[Location, Any]:
        return folder, results

    def release(self, *names: str) -> None:
        for name in names:
            self.begin(name).delete()


@dataclass(frozen=True)
class Stage:
    name: str
    folder: Location
    results: list[TaskResult]
    """From each task."""
    kept: list[str]

    def __getitem__(self, channel: str) -> Channel:
        return Channel((MapOutput(self.folder, channel, len(self.results), channel in self.kept),))

    def total(self, key: str) -> int:
        return sum(results[key] for results in self.results)

    def first(self, key: str) -> Any:
        """From the first task that knows it; else None."""
        return next(
            (results[key] for results in self.results if results.get(key) is not None), None
        )


@dataclass(frozen=True)
class Exchange:
    backend: Backend
    checkpoints: Ledger
    rows: int
    """A task's share. The number of tasks follows from this and the data, never from the cores."""

    def tasks_for(self, rows: int) -> int:
        return max(1, -(-rows // self.rows))

    def run(
        self, label: str, function: Any, tasks: int | Sequence[Location], /, **arguments: Any
    ) -> Stage:
        """Call ``function(task, **arguments)`` in so many tasks, or in one for each file.

        The label names the stage: in the log, and among the stages of the program.
        """
        name = re.sub(r"\W+", "-", label)
        if (found := self.checkpoints.finished(name)) is None:
            count, files = (tasks, ()) if isinstance(tasks, int) else (len(tasks), tasks)
            log.info("%s: %s (%s engine)", label, counted(count, "task"), self.backend.name)
            work, folder = (
                TaskSet(label, function, count, arguments, files),
                self.checkpoints.begin(name),
            )
            found = self.checkpoints.finish(name, folder, self.backend.run(work, folder, self.rows))
        return Stage(name, *found, function.keeps)

    def write(
        self, label: str, function: Any, tasks: int, folder: Location, /, **arguments: Any
    ) -> None:
        """As ``run``, for tasks that each return a part of a result."""
        self.backend.write(TaskSet(label, function, tasks, arguments), folder, self.rows)

    def release(self, *stages: Stage) -> None:
        """Free the storage of stages that only finished ones have read. Their results stay."""
        self.checkpoints.release(*(stage.name for stage in stages))
