"""Where tasks run: on threads of this process, or on Spark."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

from eulerstr_spark.runtime.exchange.tasks import TaskSet, TaskStatus
from eulerstr_spark.runtime.storage import Location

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

    def described(self, label: str) -> AbstractContextManager[object]:
        """Name the work that is done inside, and turn the engine's failures into ours."""
        return nullcontext()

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

    def part_bytes(self, folder: Location) -> int:
        """Return a size of file in this work folder that tasks can surely be given."""
        return COPY_PART_BYTES
