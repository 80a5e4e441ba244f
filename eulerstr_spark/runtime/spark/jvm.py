"""Every use of ``sparkContext`` and the JVM gateway, and what stands in under Spark Connect."""

import re
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JError, Py4JJavaError
from pyspark import SparkConf, SparkContext
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.options.checks import memory_bytes
from eulerstr_spark.runtime.spark.timeouts import SETTING, in_background, timeout_seconds, watched

SPARK_FAILURES = (Py4JError, PySparkException)
_DESCRIPTION = "spark.job.description"


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def cores(spark: SparkSession) -> int:
    if is_connect(spark):  # it does not say; a few tasks too many cost little
        return int(spark.conf.get("spark.default.parallelism", None) or 4)
    return spark.sparkContext.defaultParallelism


def is_local(spark: SparkSession) -> bool:
    """Whether the executors are sure to share this process's disk."""
    master = None if is_connect(spark) else spark.sparkContext.master
    return re.fullmatch(r"local(\[.*\])?", master or "") is not None


def checkpoint_folder(spark: SparkSession) -> str | None:
    if is_connect(spark):
        return spark.conf.get("spark.checkpoint.dir", None)
    return spark.sparkContext.getCheckpointDir()


def heap_for_a_task(spark: SparkSession) -> int:
    """In bytes."""
    if is_local(spark):
        runtime = spark._jvm.java.lang.Runtime.getRuntime()  # type: ignore[union-attr]
        return int(runtime.maxMemory()) // cores(spark)
    size = (spark.conf.get("spark.executor.memory", None) or "1g").strip()
    heap = memory_bytes(size + "m" if size.isdecimal() else size)
    return heap // int(spark.conf.get("spark.executor.cores", None) or 2)


def hadoop_classes(spark: SparkSession) -> tuple[Any, Any]:
    """Hadoop's Path, and what reads its streams. Looking a class up takes many round trips."""
    packages = spark._jvm.org.apache  # type: ignore[union-attr]
    return packages.hadoop.fs.Path, packages.commons.io.IOUtils


def file_system(spark: SparkSession, path: Any) -> Any:
    return path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())


def submitted_settings() -> dict[str, str]:
    """What spark-submit was given, from its flags and its properties file."""
    SparkContext._ensure_initialized()
    return dict(SparkConf().getAll())


def set_log_level(spark: SparkSession, level: str) -> None:
    spark.sparkContext.setLogLevel(level)


def has_gateway() -> bool:
    return SparkContext._gateway is not None


def has_context() -> bool:
    return SparkContext._active_spark_context is not None


def sibling_session(spark: SparkSession) -> SparkSession:
    """The same settings and views, in a session whose changes the first never sees."""
    return SparkSession(spark.sparkContext, spark._jsparkSession.cloneSession())


def in_session(frame: DataFrame, spark: SparkSession) -> DataFrame:
    """The same query, to be run under another session's settings."""
    sql = spark._jvm.org.apache.spark.sql  # type: ignore[union-attr]
    datasets = sql.Dataset if spark.version.startswith("3.") else sql.classic.Dataset
    plan = frame._jdf.queryExecution().analyzed()
    return DataFrame(datasets.ofRows(spark._jsparkSession, plan), spark)


def forget_session(spark: SparkSession) -> None:
    """Leave its context running, and as free of sessions as it was."""
    with suppress(*SPARK_FAILURES, OSError):
        sessions = spark._jvm.SparkSession  # type: ignore[union-attr]
        sessions.clearDefaultSession()
        sessions.clearActiveSession()
    SparkSession._instantiatedSession = SparkSession._activeSession = None


class Heartbeat:
    """Asks the JVM a trivial question, again and again."""

    def __init__(self) -> None:
        self._question: threading.Thread | None = None

    def is_missing(self) -> bool:
        """Whether the last question is still unanswered."""
        if self._question is not None and self._question.is_alive():
            return True
        if (view := SparkContext._jvm) is not None:
            self._question = in_background(lambda: view.java.lang.System.nanoTime())
        return False


def expect_jvm_to_end() -> None:
    """PySpark's accumulator server would print a stack trace on losing its connection."""
    server = getattr(SparkContext._active_spark_context, "_accumulatorServer", None)
    if server is not None:
        server.handle_error = lambda *_: None


def forget_gateway() -> None:
    """After the JVM has ended, let this process start another."""
    if SparkContext._gateway is not None:
        SparkContext._gateway.close()
    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
    SparkSession._instantiatedSession = SparkSession._activeSession = None


@contextmanager
def described(spark: SparkSession, label: str) -> Iterator[None]:
    """Label the jobs inside for Spark's UI, and report their failure by its cause."""
    try:
        if is_connect(spark):  # its client has neither labels nor a view of the scheduler
            yield
            return
        context = spark.sparkContext
        before = context.getLocalProperty(_DESCRIPTION)
        context.setLocalProperty(_DESCRIPTION, label)
        try:
            with _cancelled_if_starved(spark, label):
                yield
        finally:
            context.setLocalProperty(_DESCRIPTION, before)  # type: ignore[arg-type]
    except (*SPARK_FAILURES, ConnectionError) as error:
        raise ResourceError(f"Spark failed in {label}: {root_cause(error)}") from error


@contextmanager
def _cancelled_if_starved(spark: SparkSession, label: str) -> Iterator[None]:
    """With no executor, Spark would wait for one without end."""
    context, tag = spark.sparkContext, f"eulerstr-{uuid.uuid4().hex}"
    seconds = timeout_seconds(spark.conf.get(SETTING, None))

    def is_starved() -> bool:
        tracker = context.statusTracker()
        stages = [*filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))]
        return bool(stages) and not any(stage.numActiveTasks for stage in stages)

    context.addJobTag(tag)
    with watched(is_starved, seconds, lambda: context.cancelJobsWithTag(tag)) as gave_up:
        try:
            yield
        except SPARK_FAILURES:
            if not gave_up.is_set():
                raise
            raise ResourceError(
                f"Spark failed in {label}: no executor took a task for {seconds:g} s. See that the "
                f"cluster has free workers; {SETTING} sets that time."
            ) from None
        finally:
            context.removeJobTag(tag)


def root_cause(error: BaseException) -> str:
    """The one line of a JVM or worker stack trace that says what went wrong."""
    if isinstance(error, Py4JError | ConnectionError) and not isinstance(error, Py4JJavaError):
        return "its JVM has ended"
    named = re.compile(r"(?:Caused by|most recent failure|^: ).*|^[\w.]+(?:Error|Exception): .*")
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    causes = [found[0] for found in map(named.search, lines) if found and found[0][-2:] != "n:"]
    causes += [line for line in lines if "No space left on device" in line]
    cause = (causes or lines or [type(error).__name__])[-1 if causes else 0]
    return cause.removeprefix("Caused by").removeprefix(": ")[:500]
