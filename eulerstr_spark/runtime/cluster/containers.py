"""How much memory the driver and each task really have."""

import os

import psutil
from pyspark.sql import SparkSession

from eulerstr_spark.core.memory import container_bytes
from eulerstr_spark.core.options.checks import memory_bytes
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.settings import has_containers

_MB = 1 << 20
_CORES_IF_UNKNOWN = 4


def heap_for_a_task(spark: SparkSession) -> int:
    if jvm.is_local(spark):
        return jvm.own_heap(spark) // jvm.cores(spark)
    return _size(spark, "spark.executor.memory", "1g") // _tasks_at_once(spark)


def warn_if_executors_are_small(spark: SparkSession, worker_bytes: int) -> None:
    """Warn unless each executor's container has this much beside its heap for every task."""
    if not has_containers(jvm.master(spark)):
        return
    tasks = _tasks_at_once(spark)
    room = _overhead(spark, "executor") + _size(spark, "spark.executor.pyspark.memory", "0")
    if room < tasks * worker_bytes:
        needed = -(-tasks * worker_bytes // _MB)
        log.warning(
            "the executors' containers are too small, and may be killed: each runs %s, which need "
            "%s MB outside the heap, and has %s MB. Give spark-submit "
            "--conf spark.executor.memoryOverhead=%sm, or fewer --executor-cores.",
            *(counted(tasks, "Python worker"), f"{needed:,}", f"{room // _MB:,}", needed),
        )


def driver_memory_limit(spark: SparkSession) -> int | None:
    """Return what the driver's container leaves to Python, or None if there is no need to say.

    YARN may enforce the limit without a cgroup, where nothing else would tell of it.
    """
    in_cluster = jvm.setting(spark, "spark.submit.deployMode") == "cluster"
    if not in_cluster or not has_containers(jvm.master(spark)):
        return None
    container = _size(spark, "spark.driver.memory", "1g") + _overhead(spark, "driver")
    if container_bytes() <= container:  # A pod's cgroup also shows how the JVM grows.
        return None
    return max(container - psutil.Process(os.getppid()).memory_info().rss, _MB)


def _tasks_at_once(spark: SparkSession) -> int:
    """Return how many tasks an executor runs at once, even if no setting gives its cores."""
    cores = jvm.executor_cores(spark) or jvm.setting(spark, "spark.executor.cores")
    cpus = float(jvm.setting(spark, "spark.task.cpus") or 1)
    return max(1, int(int(cores or _CORES_IF_UNKNOWN) / cpus))


def _overhead(spark: SparkSession, role: str) -> int:
    usual = 0.4 if jvm.master(spark).startswith("k8s") else 0.1
    factor = float(jvm.setting(spark, f"spark.{role}.memoryOverheadFactor") or usual)
    least = _size(spark, f"spark.{role}.minMemoryOverhead", "384m")
    share = max(int(factor * _size(spark, f"spark.{role}.memory", "1g")), least)
    return _size(spark, f"spark.{role}.memoryOverhead", "0") or share


def _size(spark: SparkSession, key: str, default: str) -> int:
    size = (jvm.setting(spark, key) or default).strip()
    return int(size) * _MB if size.isdecimal() else memory_bytes(size)
