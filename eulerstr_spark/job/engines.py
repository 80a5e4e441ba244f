"""Which engine runs the merge. For ``auto`` that may be known only after the pass."""

from functools import cached_property
from threading import Thread
from typing import TYPE_CHECKING

from eulerstr_spark.algorithm.partitions import DEFAULT_ROWS
from eulerstr_spark.algorithm.strsort.local import LocalEngine
from eulerstr_spark.algorithm.strsort.stream import Engine
from eulerstr_spark.io.sources.source import EdgeSource
from eulerstr_spark.runtime.exchange.local_backend import LocalBackend
from eulerstr_spark.runtime.exchange.stages import Backend
from eulerstr_spark.runtime.spark.session import SparkProvider
from eulerstr_spark.runtime.spark.settings import has_site_master
from eulerstr_spark.runtime.spark.timeouts import in_background
from eulerstr_spark.runtime.storage import Location

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LEAST_BYTES_OF_AN_EDGE = 4


class Engines:
    def __init__(self, asked: str, spark: SparkProvider, shared: dict[str, Location]) -> None:
        """``shared`` names the folders that executors must reach."""
        self._asked, self._spark, self._shared = asked, spark, shared
        self._uses_spark = False
        self._warming: Thread | None = None
        if asked == "spark" or spark.is_wanted:
            self.prefer_spark()

    def expect_many_buffers(self) -> None:
        """One machine is quicker without Spark. A cluster that the site has set up is used."""
        if self._uses_spark or has_site_master():
            self.prefer_spark()

    def prefer_spark(self) -> None:
        """Start Spark in the background, unless the user chose the local engine."""
        if self._asked == "local":
            return
        if not self._uses_spark:
            self._uses_spark = True
            self._spark.start()
            if self._spark.may_be_cluster:
                self._check_cluster()
        self._spark.raise_if_failed()

    def warm_up(self) -> None:
        """Beside a long pass. On a cluster, the check of the executors has done it."""
        if self._uses_spark and not self._spark.may_be_cluster and self._warming is None:
            from eulerstr_spark.algorithm.strsort.spark import warm_up

            self._warming = in_background(lambda: warm_up(self._spark.get()))

    def get(self) -> Engine:
        if not self._uses_spark:
            return LocalEngine()
        from eulerstr_spark.algorithm.strsort.spark import SparkEngine

        return SparkEngine(self._session)

    def backend(self) -> Backend:
        if not self._uses_spark:
            return LocalBackend()
        from eulerstr_spark.runtime.exchange.spark_backend import SparkBackend

        return SparkBackend(self._session)

    @cached_property
    def _session(self) -> "SparkSession":
        from eulerstr_spark.runtime.spark.own_settings import own_session

        return self._spark.cleanups.enter_context(own_session(self._spark.get()))

    def _check_cluster(self) -> None:
        from eulerstr_spark.runtime.cluster.preflight import check_executors
        from eulerstr_spark.runtime.spark import jvm

        if not jvm.is_local(self._spark.get()):
            check_executors(self._spark.get(), self._shared)


def is_small(source: EdgeSource, buffer_edges: int | None) -> bool:
    """Whether an input seems to fit one partition, judged without reading it."""
    if source.content_digest is not None:  # a table, which Spark is reading anyway
        return False
    stored_bytes = sum(file.data_bytes() for file in source.files)
    edges = source.expected_edges or stored_bytes // _LEAST_BYTES_OF_AN_EDGE
    return edges <= (buffer_edges or DEFAULT_ROWS)
