"""The one place that decides whether a job runs in this process or on Spark.

``--engine auto`` begins in this process, which is quicker on one machine. A job tells what it has
learnt of its size, through the methods named ``expect_...``, and may be moved to Spark by that.
"""

from __future__ import annotations

from threading import Thread
from typing import TYPE_CHECKING

from eulerstr_spark.core.memory import has_memory
from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.spark.settings import has_site_master
from eulerstr_spark.runtime.storage import Location

if TYPE_CHECKING:
    from eulerstr_spark.runtime.exchange.spark_engine import SparkEngine

MOST_LOCAL_RUNS = 1 << 19  # A larger merge should not count on the driver's memory.
BYTES_PER_RUN = 1500  # This includes its link, and all the copies that a round makes.
BYTES_WORTH_A_CLUSTER = 1 << 28
EDGES_WORTH_A_WARM_UP = 40_000_000  # A shorter pass is over before Spark has started.
WORKER_BYTES = 250 << 20  # A worker holds this before its first row, for its libraries.
WORKER_BYTES_PER_EDGE = 350


def begins_on_spark(asked: str, spark: SparkProvider) -> bool:
    """Tell whether the user has asked for Spark, by ``--engine`` or by giving one."""
    return asked == "spark" or (asked == "auto" and spark.is_wanted)


class EngineChoice:
    """The engine of one job."""

    def __init__(self, asked: str, spark: SparkProvider, shared: dict[str, Location]) -> None:
        """Take the ``--engine`` that was asked for, and the folders that executors must reach."""
        self._asked, self._spark, self._shared = asked, spark, shared
        self._uses_spark = False
        self._warming: Thread | None = None
        self._on_spark: SparkEngine | None = None
        if begins_on_spark(asked, spark):
            self._prefer_spark()

    @property
    def name(self) -> str:
        return "spark" if self._uses_spark else "local"

    def spark_engine(self) -> SparkEngine | None:
        """Return the engine once Spark has started, or None if the job stays in this process."""
        if self._uses_spark and self._on_spark is None:
            from eulerstr_spark.runtime.exchange.spark_engine import on_spark

            self._on_spark = self._spark.cleanups.enter_context(on_spark(self._spark.get()))
        return self._on_spark

    def expect_pass(self, edges: int, buffer_edges: int) -> None:
        """Before or during the driver's pass: a graph of several buffers suits a site's cluster."""
        if edges > buffer_edges:
            self._prefer_site_cluster()
        # Spark's workers start during a long pass. On a cluster, its first check has done that.
        is_idle = self._uses_spark and not self._spark.may_be_cluster and self._warming is None
        if is_idle and edges > EDGES_WORTH_A_WARM_UP:
            from eulerstr_spark.paper.stream.spark import warm_up

            self._warming = in_background(lambda: warm_up(self._spark.get()))

    def expect_merge(
        self, buffers: int, runs: int, is_scattered: bool, memory_limit: int | None
    ) -> None:
        """After the pass: Spark takes a merge that does not fit, or runs that are scattered."""
        if buffers > 1:
            self._prefer_site_cluster()
            fits = runs <= MOST_LOCAL_RUNS and has_memory(runs * BYTES_PER_RUN, memory_limit)
            if is_scattered or not fits:
                self._prefer_spark()

    def expect_partitions(self, edges: int, partition_edges: int) -> None:
        """Before the executors' method: Spark takes a graph of several partitions."""
        if edges > partition_edges:
            self._prefer_spark()

    def expect_input_bytes(self, size: int) -> None:
        """Before a job that knows only the size of its files: large ones suit a site's cluster."""
        if size > BYTES_WORTH_A_CLUSTER:
            self._prefer_site_cluster()

    def warn_unless_tasks_fit(self, edges: int) -> None:
        """Warn now if the executors' containers cannot hold tasks of so many edges."""
        if self._uses_spark and self._is_cluster():
            from eulerstr_spark.runtime.cluster.containers import warn_if_executors_are_small

            needed = WORKER_BYTES + WORKER_BYTES_PER_EDGE * edges
            warn_if_executors_are_small(self._spark.get(), needed)

    def driver_memory_limit(self) -> int | None:
        if not (self._spark.is_wanted and self._is_cluster()):
            return None
        from eulerstr_spark.runtime.cluster.containers import driver_memory_limit

        return driver_memory_limit(self._spark.get())

    def _prefer_site_cluster(self) -> None:
        if self._uses_spark or has_site_master():
            self._prefer_spark()

    def _prefer_spark(self) -> None:
        """Start Spark in the background, unless the user chose the local engine."""
        if self._asked == "local":
            return
        if not self._uses_spark:
            self._uses_spark = True
            self._spark.start()
            if self._is_cluster():
                from eulerstr_spark.runtime.cluster.preflight import check_executors

                check_executors(self._spark.get(), self._shared)
        self._spark.raise_if_failed()

    def _is_cluster(self) -> bool:
        if not self._spark.may_be_cluster:
            return False
        from eulerstr_spark.runtime.spark import jvm

        return not jvm.is_local(self._spark.get())
