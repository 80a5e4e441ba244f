"""Every use of ``sparkContext`` and the JVM gateway, and what stands in under Spark Connect."""

import re
import threading
import traceback
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from eulerstr_spark.core.errors import LostWorkError, ResourceError
from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.spark.kills import explain_kill
from eulerstr_spark.runtime.spark.timeouts import SETTING, timeout_seconds, with_timeout

try:
    from py4j.protocol import Py4JError, Py4JJavaError
    from pyspark import SparkConf, SparkContext

    CAN_START = True
except ImportError:  # pyspark-client has Spark Connect alone.
    CAN_START, Py4JError, Py4JJavaError = False, PySparkException, PySparkException

SPARK_FAILURES = (Py4JError, PySparkException)
_DESCRIPTION = "spark.job.description"
_FRAMES_SHOWN = 3
_LOST_FILE = re.compile(
    "LostWorkError|FileNotFoundE|FILE_NOT_EXIST|PATH_NOT_FOUND|ChecksumException|RemoteFileChanged"
    "|is not a Parquet file|CANNOT_READ_FILE_FOOTER|Parquet magic bytes|Parquet file size is"
    r"|FAILED_READ_FILE[\s\S]*EOFException"
)
_NO_LOGIN = re.compile(
    r"cannot authenticate via:.*KERBEROS|GSS initiate failed|KerberosAuthException"
    r"|SecretManager\$InvalidToken"
)
LOGIN_ADVICE = (
    "The Kerberos login is missing or has expired: log in again with kinit, or give spark-submit "
    "--principal and --keytab. The same command then resumes."
)


def is_connect(spark: SparkSession) -> bool:
    return ".connect." in type(spark).__module__


def setting(spark: SparkSession, key: str) -> str | None:
    """Return None if a key is unset, or if the session refuses to say, as serverless ones do."""
    with suppress(PySparkException):
        return spark.conf.get(key, None)
    return None


def master(spark: SparkSession) -> str:
    return "" if is_connect(spark) else spark.sparkContext.master or ""


def cores(spark: SparkSession) -> int:
    if is_connect(spark):  # It does not say, and a few tasks too many cost little.
        return int(setting(spark, "spark.default.parallelism") or 4)
    return spark.sparkContext.defaultParallelism


def executor_cores(spark: SparkSession) -> int | None:
    """Return the most cores that any executor has had, or None if Spark does not tell.

    Only the store behind Spark's REST API knows this, and the API itself is off without the UI.
    """
    if is_connect(spark):
        return None
    with suppress(Py4JError):
        executors = spark.sparkContext._jsc.sc().statusStore().executorList(False)
        return max(executors.apply(at).totalCores() for at in range(executors.size())) or None
    return None


def _losses(spark: SparkSession) -> Iterator[str]:
    """Yield the reason for each executor that is gone, from the same store."""
    with suppress(Py4JError, OSError):
        executors = spark.sparkContext._jsc.sc().statusStore().executorList(False)
        for at in range(executors.size()):
            yield executors.apply(at).removeReason().toString()


def is_local(spark: SparkSession) -> bool:
    """Return whether the executors are sure to share this process's disk."""
    return re.fullmatch(r"local(\[.*\])?", master(spark)) is not None


def checkpoint_folder(spark: SparkSession) -> str | None:
    if is_connect(spark):
        return setting(spark, "spark.checkpoint.dir")
    return spark.sparkContext.getCheckpointDir()


def own_heap(spark: SparkSession) -> int:
    return int(spark._jvm.java.lang.Runtime.getRuntime().maxMemory())  # type: ignore[union-attr]


def persisted(frame: DataFrame) -> tuple[DataFrame, Callable[[], object]]:
    """Keep a frame's rows on the executors' disks. Also returns a function that frees them.

    Going through an RDD cuts the query plan, which would grow exponentially with the stages.
    Unlike ``localCheckpoint`` it keeps the lineage, so Spark recomputes what an executor loses.
    """
    spark = frame.sparkSession
    on_disk = getattr(spark._jvm, "org.apache.spark.storage.StorageLevel").DISK_ONLY()
    # A frame's own RDD of rows holds its plan, and through that all earlier stages. Tasks would
    # overflow their stack as they read those. A frame over the plan's RDD has no such plan.
    session, schema = spark._jsparkSession, frame._jdf.schema()
    planless = session.internalCreateDataFrame(frame._jdf.queryExecution().toRdd(), schema, False)
    rows = planless.javaRDD().persist(on_disk)
    kept = session.createDataFrame(rows, schema)
    return DataFrame(kept, spark), lambda: rows.unpersist(False)


def storage_classes(spark: SparkSession) -> SimpleNamespace:
    """Look up the classes that ``HadoopLocation`` uses."""
    names = ["org.apache.hadoop.fs.Path", "org.apache.commons.io.IOUtils"]
    names += ["org.apache.commons.io.input.BoundedInputStream"]
    names += ["java.io.FileInputStream", "java.io.FileOutputStream"]
    return SimpleNamespace(**{name.rpartition(".")[2]: getattr(spark._jvm, name) for name in names})


def file_system(spark: SparkSession, path: Any) -> Any:
    return path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())


def submitted_settings() -> dict[str, str]:
    """Return what spark-submit was given, from its flags and its properties file."""
    SparkContext._ensure_initialized()
    return dict(SparkConf().getAll())


def java_class(name: str) -> Any:
    """Look up a class in spark-submit's JVM, with or without a context."""
    SparkContext._ensure_initialized()
    return getattr(SparkContext._jvm, name)


def set_log_level(spark: SparkSession, level: str) -> None:
    spark.sparkContext.setLogLevel(level)


def has_gateway() -> bool:
    return SparkContext._gateway is not None


def has_context() -> bool:
    return SparkContext._active_spark_context is not None


def sibling_session(spark: SparkSession) -> SparkSession:
    """Copy a session's settings and views into one whose changes the first never sees."""
    return SparkSession(spark.sparkContext, spark._jsparkSession.cloneSession())


def in_session(frame: DataFrame, spark: SparkSession) -> DataFrame:
    """Return the same query, to be run under another session's settings."""
    sql = spark._jvm.org.apache.spark.sql  # type: ignore[union-attr]
    datasets = sql.Dataset if spark.version.startswith("3.") else sql.classic.Dataset
    plan = frame._jdf.queryExecution().analyzed()
    return DataFrame(datasets.ofRows(spark._jsparkSession, plan), spark)


def forget_session(spark: SparkSession) -> None:
    """Drop a session that we made in the caller's context, and leave that context running.

    ``stop`` would end the context, and PySpark has no public way to forget a session.
    """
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
        """Return whether the last question is still unanswered."""
        if self._question is not None and self._question.is_alive():
            return True
        if (view := SparkContext._jvm) is not None:
            self._question = in_background(lambda: view.java.lang.System.nanoTime())
        return False


def expect_jvm_to_end() -> None:
    """Keep PySpark's accumulator server from printing a stack trace when the JVM goes."""
    server = getattr(SparkContext._active_spark_context, "_accumulatorServer", None)
    if server is not None:
        server.handle_error = lambda *_: None


def forget_gateway() -> None:
    """Let this process start another JVM, after ours has ended.

    PySpark expects one JVM for the life of the process, and has no public way to forget it.
    """
    if SparkContext._gateway is not None:
        SparkContext._gateway.close()
    SparkContext._gateway = SparkContext._jvm = SparkContext._active_spark_context = None
    SparkSession._instantiatedSession = SparkSession._activeSession = None


@contextmanager
def label_jobs(spark: SparkSession, label: str) -> Iterator[None]:
    """Label the jobs inside for Spark's UI, bound their wait, and report a failure by its cause."""
    try:
        if is_connect(spark):  # Its client has neither labels nor a view of the scheduler.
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
        kind = LostWorkError if _LOST_FILE.search(str(error)) else ResourceError
        cause = explain_kill(str(error), master(spark), _losses(spark)) or root_cause(error)
        raise kind(f"Spark failed in {label}: {cause}") from error


@contextmanager
def _cancelled_if_starved(spark: SparkSession, label: str) -> Iterator[None]:
    """Cancel the jobs inside if no executor takes their tasks: Spark would wait without end."""
    context, tag = spark.sparkContext, f"eulerstr-{uuid.uuid4().hex}"
    seconds = timeout_seconds(setting(spark, SETTING))

    def is_starved() -> bool:
        tracker = context.statusTracker()
        stages = [*filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))]
        return bool(stages) and not any(stage.numActiveTasks for stage in stages)

    context.addJobTag(tag)
    with with_timeout(is_starved, seconds, lambda: context.cancelJobsWithTag(tag)) as gave_up:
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
    """Find the one line of a JVM or worker stack trace that says what went wrong."""
    if isinstance(error, Py4JError | ConnectionError) and not isinstance(error, Py4JJavaError):
        return "its JVM has ended"
    named = re.compile(r"(?:Caused by|most recent failure|^: ).*|^[\w.]+(?:Error|Exception): .*")
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    causes = [found[0] for found in map(named.search, lines) if found and found[0][-2:] != "n:"]
    causes += [line for line in lines if "No space left on device" in line]
    cause = (causes or lines or [type(error).__name__])[-1 if causes else 0]
    cause = cause.removeprefix("Caused by").removeprefix(": ")[:500]
    if re.fullmatch(r"[\w.$]+", cause) and (frames := _top_frames(error, cause, lines)):
        return f"{cause} at {', from '.join(frames)}"
    return f"{cause}. {LOGIN_ADVICE}" if _NO_LOGIN.search(str(error)) else cause


def _top_frames(error: BaseException, cause: str, lines: list[str]) -> list[str]:
    """Return where an exception without a message arose, innermost first."""
    if not lines:
        frames = traceback.extract_tb(error.__traceback__)[::-1][:_FRAMES_SHOWN]
        return [f"{frame.name}({Path(frame.filename).name}:{frame.lineno})" for frame in frames]
    last = max((at for at, line in enumerate(lines) if line.endswith(cause)), default=len(lines))
    below = takewhile(lambda line: line.startswith("at "), lines[last + 1 :])
    # The JDK's own frames, such as requireNonNull, do not say which part of Spark it was.
    places = [line.removeprefix("at ") for line in below]
    return ([place for place in places if not place.startswith("java.")] or places)[:_FRAMES_SHOWN]
