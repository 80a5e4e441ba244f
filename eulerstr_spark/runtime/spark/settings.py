"""Every Spark setting that the job changes.

A context that the job starts gets defaults, and what the user has set anywhere wins over them. In
any context the job's own queries run in a copy of the session, or else the settings are put back.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from eulerstr_spark.core.progress import log

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

OWN_WORKERS = "EULERSTR_OWN_WORKERS"
"""This variable is set in the workers of a context that the job has started itself."""
OVERHEAD = "spark.executor.memoryOverhead"
OVERHEAD_MB_PER_CORE = 1024
DEFAULT_NAME = "eulerstr"
_FAILURES_PER_POD = 8  # Spark allows each pod two, and each task four.
_NAME = "spark.app.name"
_MASTER = "spark.master"
_LOG_LEVEL = "spark.log.level"
_FRUGAL_JVM = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:ReservedCodeCacheSize=240m"]
# Python workers free and allocate large arrays all the time, and fresh pages are slow to fault in.
_REUSE_FREED_MEMORY = ":".join(
    f"glibc.malloc.{setting}"
    for setting in ("hugetlb=1", "mmap_max=0", "trim_threshold=0x20000000")
)
_ANY_CONTEXT = {
    f"spark.executorEnv.{OWN_WORKERS}": "1",
    "spark.python.sql.dataFrameDebugging.enabled": "false",  # It slows every call to the JVM.
    "spark.serializer.objectStreamReset": "8",  # A stream holds on to so many of our large rows.
    "spark.rdd.compress": "false",  # Blocks hold packed numbers, which do not shrink.
}
# These decide how rows are stored, and nothing about what a query means.
_WRITING = {
    "spark.sql.files.maxRecordsPerFile": "0",  # A task's files sort by name only up to 1,000.
    "spark.sql.parquet.compression.codec": "snappy",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.int96RebaseModeInWrite": "CORRECTED",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.writeLegacyFormat": "false",
}
_READING_AND_SHUFFLING = {
    "spark.sql.adaptive.enabled": "false",  # Every shuffle states its partitions.
    "spark.sql.caseSensitive": "true",
    "spark.sql.execution.arrow.useLargeVarTypes": "false",
    "spark.sql.legacy.parquet.nanosAsLong": "false",
    "spark.sql.parquet.binaryAsString": "false",
    "spark.sql.parquet.datetimeRebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.fieldId.read.enabled": "false",
    "spark.sql.parquet.inferTimestampNTZ.enabled": "true",
    "spark.sql.parquet.int96AsTimestamp": "true",
    "spark.sql.parquet.int96RebaseModeInRead": "CORRECTED",
    "spark.sql.parquet.int96TimestampConversion": "false",
    "spark.sql.parquet.mergeSchema": "false",
    "spark.sql.parser.quotedRegexColumnNames": "false",
    # These hash every row, to notice a retried task that gives other rows. Ours cannot.
    "spark.sql.shuffle.orderIndependentChecksum.enabled": "false",
    "spark.sql.shuffle.orderIndependentChecksum.enableFullRetryOnMismatch": "false",
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "100000",
    "spark.sql.sources.useV1SourceList": "orc,parquet,text",  # Only that reader has `_metadata`.
}


def is_submitted() -> bool:
    """Return whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def is_in_yarn_container() -> bool:
    """Return whether spark-submit started this process in a container of YARN's."""
    return is_submitted() and {"CONTAINER_ID", "SPARK_YARN_STAGING_DIR"} <= os.environ.keys()


def has_site_master() -> bool:
    """Return whether ``spark-defaults.conf`` names a master."""
    return _MASTER in _site_defaults()


def has_containers(master: str) -> bool:
    """Return whether this cluster manager kills an executor that outgrows its memory."""
    return master.startswith(("yarn", "k8s"))


def context_settings(asked: dict[str, str], name: str = DEFAULT_NAME) -> dict[str, str]:
    """Return the settings with which to start a context, given those of ``--conf``.

    The application gets ``name`` unless the user has named it.
    """
    if is_submitted():
        from eulerstr_spark.runtime.spark.jvm import submitted_settings

        fixed = dict(submitted_settings())
        if fixed.get(_NAME) == Path(sys.argv[0]).name:  # That is spark-submit's own default.
            del fixed[_NAME]
        for key, value in asked.items():
            if fixed.get(key, value) != value:
                log.warning("ignoring %s=%s: spark-submit set it to %s", key, value, fixed[key])
        asked = {key: value for key, value in asked.items() if key not in fixed}
        has_own_logging = "log4j" in " ".join(fixed.values()) or _conf_file("log4j2.properties")
        ours = {} if has_own_logging else {_LOG_LEVEL: "WARN"}  # INFO would bury the job's lines.
    else:
        fixed = _site_defaults()
        ours = _for_own_jvm(_is_local(fixed | asked))
    ours |= {_NAME: name} | _ANY_CONTEXT | _overhead(fixed | asked) | _pod_failures(fixed | asked)
    return {key: value for key, value in ours.items() if key not in fixed} | asked


@contextmanager
def launch_environment(asked: dict[str, str]) -> Iterator[None]:
    """Set the variables that PySpark takes from nowhere else, and put back all that it sets."""
    local = {"PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    names = [*local, "SPARK_AUTH_SOCKET_TIMEOUT", "SPARK_BUFFER_SIZE"]
    unset = [name for name in names if name not in os.environ]
    if _is_local(_site_defaults() | asked):
        os.environ.update({name: local[name] for name in unset if name in local})
    try:
        yield
    finally:
        for name in unset:
            os.environ.pop(name, None)


def own_session(spark: SparkSession) -> AbstractContextManager[SparkSession]:
    """Give a session for queries that read and write nothing but the job's own files."""
    return _session_with(spark, _WRITING | _READING_AND_SHUFFLING)


@contextmanager
def for_writing(frame: DataFrame) -> Iterator[DataFrame]:
    """Give the caller's query, with the caller's meaning and our way to store its rows."""
    from eulerstr_spark.runtime.spark import jvm

    with _session_with(frame.sparkSession, _WRITING) as session:
        yield frame if session is frame.sparkSession else jvm.in_session(frame, session)


def for_large_rows(own: SparkSession, rows_at_once: int) -> AbstractContextManager[None]:
    """Shrink Spark's batches, which are sized for rows of a few bytes."""
    names = ("execution.arrow.maxRecordsPerBatch", "parquet.columnarReaderBatchSize")
    return _changed(own, {f"spark.sql.{name}": str(rows_at_once) for name in names})


def for_scans(own: SparkSession, split_bytes: int, is_narrow: bool) -> AbstractContextManager[None]:
    """Split files at every so many bytes, whatever the cores, and read nanoseconds as numbers."""
    sizes = ("spark.sql.files.maxPartitionBytes", "spark.sql.files.openCostInBytes")
    settings = dict.fromkeys(sizes, str(split_bytes))
    if is_narrow:  # At this limit Spark does not measure a batch after each row, which is slow.
        settings["spark.sql.execution.arrow.maxBytesPerBatch"] = str((1 << 31) - 1)
    # That map hashes a file's path byte by byte, for every row that is counted.
    settings["spark.sql.codegen.aggregate.map.twolevel.enabled"] = "false"
    return _changed(own, settings | {"spark.sql.legacy.parquet.nanosAsLong": "true"})


@contextmanager
def _session_with(spark: SparkSession, settings: dict[str, str]) -> Iterator[SparkSession]:
    from eulerstr_spark.runtime.spark import jvm

    if jvm.is_connect(spark):  # A query cannot be moved to another session there.
        with _changed(spark, settings):
            yield spark
        return
    with jvm.label_jobs(spark, "opening a session"):
        sibling = jvm.sibling_session(spark)
        for key, value in settings.items():
            sibling.conf.set(key, value)
    yield sibling


@contextmanager
def _changed(spark: SparkSession, settings: dict[str, str]) -> Iterator[None]:
    """Change what the session lets us read and write. A serverless one refuses most keys."""
    from eulerstr_spark.runtime.spark import jvm

    before: dict[str, str | None] = {}
    try:
        for key, value in settings.items():
            with suppress(*jvm.SPARK_FAILURES):
                old = spark.conf.get(key, None)
                spark.conf.set(key, value)
                before[key] = old
        yield
    finally:
        with suppress(*jvm.SPARK_FAILURES, OSError):  # The session may have died.
            for key, old in before.items():
                spark.conf.unset(key) if old is None else spark.conf.set(key, old)


def _for_own_jvm(is_local: bool) -> dict[str, str]:
    java_options = []
    if not _conf_file("log4j2.properties"):
        quiet = Path(__file__).with_name("quiet-log4j2.properties")
        java_options.append(f"-Dlog4j2.configurationFile={quiet.as_uri()}")
    ours = {"spark.ui.showConsoleProgress": "false"}
    if is_local:
        from eulerstr_spark.runtime.spark.embedded import cores_and_heap_mb

        cores, heap_mb = cores_and_heap_mb()
        if cores != os.cpu_count():  # The JVM's count decides how many tasks share the heap.
            java_options.append(f"-XX:ActiveProcessorCount={cores}")
        # With no core to spare, the optimising compiler takes more time than it saves.
        java_options += ["-XX:+UseParallelGC"] if cores > 4 else _FRUGAL_JVM
        java_options.append("-XX:MetaspaceSize=256m")  # Else loading Spark sets off full GCs.
        ours |= {
            _MASTER: "local[*]",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.memory": f"{heap_mb}m",
            "spark.executorEnv.GLIBC_TUNABLES": _REUSE_FREED_MEMORY,
            "spark.python.daemon.module": f"{__package__}.workers",
            "spark.shuffle.checksum.enabled": "false",  # No network lies between the tasks.
            "spark.shuffle.compress": "false",
            "spark.shuffle.sort.bypassMergeThreshold": "0",  # The bypass writes each byte twice.
            "spark.ui.enabled": "false",
        }
    return ours | {"spark.driver.extraJavaOptions": " ".join(java_options)}


def _overhead(theirs: dict[str, str]) -> dict[str, str]:
    """Ask for room for a Python worker on each executor core, which Spark's default lacks."""
    is_sized = {f"{OVERHEAD}Factor", "spark.executor.pyspark.memory"} & theirs.keys()
    cores = theirs.get("spark.executor.cores", "1").strip()
    if is_sized or not cores.isdecimal() or not has_containers(theirs.get(_MASTER, "")):
        return {}
    return {OVERHEAD: f"{OVERHEAD_MB_PER_CORE * int(cores)}m"}


def _pod_failures(theirs: dict[str, str]) -> dict[str, str]:
    """Let a task use up its tries and say why, before Spark ends the driver for its lost pods."""
    pods = theirs.get("spark.executor.instances", "2").strip()
    is_dynamic = theirs.get("spark.dynamicAllocation.enabled", "").strip().lower() == "true"
    if is_dynamic or not pods.isdecimal() or not theirs.get(_MASTER, "").startswith("k8s"):
        return {}
    return {"spark.executor.maxNumFailures": str(_FAILURES_PER_POD * max(1, int(pods)))}


def _is_local(settings: dict[str, str]) -> bool:
    return settings.get(_MASTER, "local").startswith("local")


def _site_defaults() -> dict[str, str]:
    file = _conf_file("spark-defaults.conf")
    lines = file.read_text(errors="replace") if file else ""
    return dict(re.findall(r"^\s*(spark\.[^\s=]+)[\s=]+(.*?)\s*$", lines, re.MULTILINE))


def _conf_file(name: str) -> Path | None:
    home = os.environ.get("SPARK_HOME")
    folder = os.environ.get("SPARK_CONF_DIR") or (home and os.path.join(home, "conf"))
    return Path(folder, name) if folder and Path(folder, name).is_file() else None
