"""The tasks on threads of this process, with no JVM."""

import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any

from eulerstr_spark.core.columns import STEP, TRAIL
from eulerstr_spark.runtime.exchange import mailbags
from eulerstr_spark.runtime.exchange.stages import Runner
from eulerstr_spark.runtime.exchange.tasks import Facts, Task, Work
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import write_part

MOST_THREADS = 8
ROWS_WORTH_A_THREAD = 1 << 15


class InProcess(Runner):
    name = "local"

    def run(self, work: Work, folder: Location, rows: int) -> list[Facts]:
        def perform(number: int) -> Facts:
            with work.files[number].reading() if work.files else nullcontext() as file:
                task = Task(number, file)
                facts = work.perform(task, mailbags.fetch)
            mailbags.store(task, work.outputs, folder)
            return json.loads(json.dumps(facts or {}))

        folder.make_folder()
        return _each(perform, work.tasks, rows)

    def write(self, work: Work, folder: Location, rows: int) -> None:
        def perform(number: int) -> None:
            write_part(folder, number, work.perform(Task(number), mailbags.fetch), [TRAIL, STEP])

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
