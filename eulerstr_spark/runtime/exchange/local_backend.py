"""The tasks on threads of this process, with no JVM."""

import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.runtime.exchange import output_files
from eulerstr_spark.runtime.exchange.stages import Backend
from eulerstr_spark.runtime.exchange.tasks import Task, TaskResult, TaskSet
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import write_part

MOST_THREADS = 8
ROWS_WORTH_A_THREAD = 1 << 15


class LocalBackend(Backend):
    name = "local"

    def run(self, work: TaskSet, folder: Location, rows: int) -> list[TaskResult]:
        def perform(number: int) -> TaskResult:
            with work.files[number].reading() if work.files else nullcontext() as file:
                task = Task(number, file)
                results = work.perform(task, output_files.fetch)
            output_files.store(task, work.outputs, folder)
            return json.loads(json.dumps(results or {}))

        folder.make_folder()
        return _each(perform, work.tasks, rows)

    def write(self, work: TaskSet, folder: Location, rows: int) -> None:
        def perform(number: int) -> None:
            write_part(
                folder, number, work.perform(Task(number), output_files.fetch), [TRAIL, STEP]
            )

        folder.make_folder()
        _each(perform, work.tasks, rows)

    def can_read(self, files: Sequence[Location]) -> bool:
        return True


def _each(perform: Callable[[int], Any], tasks: int, rows: int) -> list[Any]:
    if tasks == 1 or rows < ROWS_WORTH_A_THREAD:
        return [*map(perform, range(tasks))]
    threads = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS))
    try:
        return [*threads.map(perform, range(tasks))]
    finally:
        threads.shutdown(cancel_futures=True)
