"""Which engine runs the merge. For ``auto`` that is known only once the pass is under way."""

from eulerstr_spark.algorithm.strsort.local import LocalEngine
from eulerstr_spark.algorithm.strsort.stream import Engine
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.storage import Location


class Engines:
    def __init__(self, asked: str, spark: SparkProvider, shared: dict[str, Location]) -> None:
        """``shared`` names the folders that executors must reach."""
        self._asked, self._spark, self._shared = asked, spark, shared
        self._uses_spark = False
        if asked == "spark" or spark.is_wanted:
            self.expect_many_buffers()

    def expect_many_buffers(self) -> None:
        """Start Spark beside the pass, unless the user chose the local engine."""
        if self._asked == "local":
            return
        if not self._uses_spark:
            self._uses_spark = True
            self._spark.start()
            if self._spark.may_be_cluster:
                self._check_cluster()
        self._spark.raise_if_failed()

    def get(self) -> Engine:
        if not self._uses_spark:
            return LocalEngine()
        from eulerstr_spark.algorithm.strsort.spark import SparkEngine
        from eulerstr_spark.runtime.spark.own_settings import own_session

        return SparkEngine(self._spark.cleanups.enter_context(own_session(self._spark.get())))

    def _check_cluster(self) -> None:
        from eulerstr_spark.runtime.cluster.preflight import check_executors
        from eulerstr_spark.runtime.spark import jvm

        if not jvm.is_local(self._spark.get()):
            check_executors(self._spark.get(), self._shared)
