"""Where tasks run: the interface, and the engine that uses this process's threads and no JVM."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import pyarrow as pa

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.runtime.exchange import output_files
from eulerstr_spark.runtime.exchange.scans import Scan
from eulerstr_spark.runtime.exchange.tasks import Task, TaskSet, TaskStatus
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import write_part

COPY_PART_BYTES = 32 << 20


class Engine(ABC):
    """Runs tasks. The default methods suit an engine whose tasks can open any storage."""

    name: str

    @abstractmethod
    def run(self, tasks: TaskSet, folder: Location) -> list[TaskStatus]:
        """Run the tasks, and put their blocks into a new folder if they can open it."""

    @abstractmethod
    def write(self, tasks: TaskSet, folder: Location) -> None:
        """Run tasks that each return a table, and write those as Parquet files in a new folder."""

    def can_open(self, folder: Location) -> bool:
        """Tell whether tasks reach this work folder. If not, the engine holds their blocks."""
        return True

    def store(self, keys: Sequence[str], folder: Location) -> None:
        """Write map outputs that the engine holds into a new folder."""
        raise NotImplementedError

    def restore(self, keys: Sequence[str], folder: Location) -> None:
        """Read these map outputs from where ``store`` has put them, from now on."""
        raise NotImplementedError

    def free(self, stage: str) -> None:  # noqa: B027
        """Drop the blocks of a stage that the engine holds."""

    def can_read(self, files: Sequence[Location]) -> bool:
        """Return whether tasks can be given these files."""
        return True

    def scan(
        self, format: str, files: Sequence[Location], schema: pa.Schema, rows: int
    ) -> Scan | None:
        """Share these files out among tasks of so many rows. Returns None if the engine cannot."""
        return None

    def part_bytes(self, folder: Location) -> int:
        """Return a size of file in this work folder that tasks can surely be given."""
        return COPY_PART_BYTES


ROWS_WORTH_A_THREAD = 1 << 15


class LocalEngine(Engine):
    name = "local"

    def run(self, tasks: TaskSet, folder: Location) -> list[TaskStatus]:
        def perform(number: int) -> TaskStatus:
            with tasks.files[number].reading() if tasks.files else nullcontext() as file:
                task = Task(number, file)
                status = task.status(tasks.perform(task, output_files.fetch))
            output_files.store(task, folder)
            return TaskStatus(*json.loads(json.dumps(status)))  # As from Spark, or from a marker.

        folder.make_folder()
        return _each(perform, tasks)

    def write(self, tasks: TaskSet, folder: Location) -> None:
        def perform(number: int) -> None:
            table = tasks.perform(Task(number), output_files.fetch)
            write_part(folder, number, table, [TRAIL, STEP])

        folder.make_folder()
        _each(perform, tasks)


def _each(perform: Callable[[int], Any], tasks: TaskSet) -> list[Any]:
    if tasks.tasks == 1 or tasks.rows < ROWS_WORTH_A_THREAD:
        return [*map(perform, range(tasks.tasks))]
    return in_threads(perform, range(tasks.tasks))
