"""Choose the backend that runs a job. ``--engine auto`` may know only after the pass."""

from threading import Thread

from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.exchange.backend import Backend
from eulerstr_spark.runtime.exchange.local_backend import LocalBackend
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.spark.settings import has_site_master
from eulerstr_spark.runtime.storage import Location

WORKER_BYTES = 250 << 20
"""What a Python worker holds before its first row: NumPy, Arrow, pandas and numba."""
WORKER_BYTES_PER_EDGE = 350


class BackendChoice:
    """The job's backend: this process at first, and Spark once the work proves large."""

    def __init__(self, asked: str, spark: SparkProvider, shared: dict[str, Location]) -> None:
        """Take the ``--engine`` that was asked for, and the folders that executors must reach."""
        self._asked, self._spark, self._shared = asked, spark, shared
        self._uses_spark = False
        self._warming: Thread | None = None
        self._on_spark: Backend | None = None
        if asked == "spark" or spark.is_wanted:
            self.prefer_spark()

    @property
    def name(self) -> str:
        return "spark" if self._uses_spark else "local"

    def expect_many_buffers(self) -> None:
        """Use a cluster if the site has set one up. One machine is quicker without Spark."""
        if self._uses_spark or has_site_master():
            self.prefer_spark()

    def prefer_spark(self) -> None:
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

    def expect_tasks_of(self, edges: int) -> None:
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

    def warm_up(self) -> None:
        """Start Spark's Python workers in the background, so that the first round need not wait.

        On a cluster, the check of the executors has done that.
        """
        if self._uses_spark and not self._spark.may_be_cluster and self._warming is None:
            from eulerstr_spark.algorithm.strsort.spark import warm_up

            self._warming = in_background(lambda: warm_up(self._spark.get()))

    def get(self) -> Backend:
        if not self._uses_spark:
            return LocalBackend()
        if self._on_spark is None:
            from eulerstr_spark.runtime.exchange.spark_backend import on_spark

            self._on_spark = self._spark.cleanups.enter_context(on_spark(self._spark.get()))
        return self._on_spark

    def _is_cluster(self) -> bool:
        if not self._spark.may_be_cluster:
            return False
        from eulerstr_spark.runtime.spark import jvm

        return not jvm.is_local(self._spark.get())
