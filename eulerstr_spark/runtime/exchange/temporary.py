"""Stages for a command that stores nothing, such as ``check`` or ``verify``."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange.engine import Engine, LocalEngine
from eulerstr_spark.runtime.exchange.stages import Exchange
from eulerstr_spark.runtime.storage import temporary_folder
from eulerstr_spark.runtime.storage.local import removed_afterwards


@contextmanager
def temporary_exchange(work_dir: str | None, rows: int, uses_spark: bool) -> Iterator[Exchange]:
    """Give an exchange whose work folder is removed afterwards."""
    with ExitStack() as stack:
        if uses_spark:
            from eulerstr_spark.runtime.cluster.staging import new_shared_folder
            from eulerstr_spark.runtime.exchange.spark_engine import on_spark
            from eulerstr_spark.runtime.spark.session import current_spark

            folder = new_shared_folder(spark := current_spark(), work_dir)
            stack.enter_context(removed_afterwards(folder))
            engine: Engine = stack.enter_context(on_spark(spark))
        else:
            folder, engine = stack.enter_context(temporary_folder(work_dir)), LocalEngine()
        checkpoints = Checkpoints(folder)
        stack.callback(checkpoints.settle)
        yield Exchange(engine, checkpoints, rows)
