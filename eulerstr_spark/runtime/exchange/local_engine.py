"""The tasks on threads of this process, with no JVM."""

import json
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.core.threads import in_threads
from eulerstr_spark.runtime.exchange import output_files
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.exchange.tasks import Task, TaskSet, TaskStatus
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import write_part

ROWS_WORTH_A_THREAD = 1 << 15


class LocalEngine(Engine):
    name = "local"

    def run(self, tasks: TaskSet, folder: Location) -> list[TaskStatus]:
        def perform(number: int) -> TaskStatus:
            with tasks.files[number].reading() if tasks.files else nullcontext() as file:
                task = Task(number, file)
                status = task.status(tasks.perform(task, output_files.fetch))
            output_files.store(task, tasks.outputs, folder)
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
