"""The settings of a Spark that this job starts. What the user set anywhere always wins."""

import os
import re
import sys
from pathlib import Path

from eulerstr_spark.core.progress import log

_MASTER = "spark.master"
_JAVA_OPTIONS = "spark.driver.extraJavaOptions"
_LOG_LEVEL = "spark.log.level"
_FRUGAL_JVM = ["-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:ReservedCodeCacheSize=240m"]
# Python workers free and allocate large arrays all the time, and fresh pages are slow to fault in.
_REUSE_FREED_MEMORY = ":".join(
    f"glibc.malloc.{setting}"
    for setting in ("hugetlb=1", "mmap_max=0", "trim_threshold=0x20000000")
)


def is_submitted() -> bool:
    """Whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def has_site_master() -> bool:
    """Whether ``spark-defaults.conf`` names one."""
    return _MASTER in _site_defaults()


def session_settings(asked: dict[str, str]) -> dict[str, str]:
    return _beside_spark_submit(asked) if is_submitted() else _for_own_jvm(asked)


def _beside_spark_submit(asked: dict[str, str]) -> dict[str, str]:
    from eulerstr_spark.runtime.spark.jvm import submitted_settings

    fixed = submitted_settings()
    for key, value in asked.items():
        if fixed.get(key, value) != value:
            log.warning("ignoring %s=%s, because spark-submit set it to %s", key, value, fixed[key])
    has_own_logging = "log4j" in " ".join(fixed.values()) or _conf_file("log4j2.properties")
    # Spark's default of INFO would bury the job's own lines.
    ours = {} if has_own_logging else {_LOG_LEVEL: "WARN"}
    return {key: value for key, value in (ours | asked).items() if key not in fixed}


def _for_own_jvm(asked: dict[str, str]) -> dict[str, str]:
    site = _site_defaults()
    java_options = []
    if not _conf_file("log4j2.properties"):
        quiet = Path(__file__).with_name("quiet-log4j2.properties")
        java_options.append(f"-Dlog4j2.configurationFile={quiet.as_uri()}")
    ours = {"spark.app.name": "eulerstr", "spark.ui.showConsoleProgress": "false"}
    if (site | asked).get(_MASTER, "local").startswith("local"):
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        cores = os.cpu_count() or 1
        # With no core to spare, the optimising compiler takes more time than it saves.
        java_options += ["-XX:+UseParallelGC"] if cores > 4 else _FRUGAL_JVM
        java_options.append("-XX:MetaspaceSize=256m")  # else loading Spark sets off full GCs
        ours |= {
            _MASTER: "local[*]",
            "spark.driver.bindAddress": "127.0.0.1",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.memory": f"{max(1024, 384 * cores)}m",
            "spark.executorEnv.GLIBC_TUNABLES": _REUSE_FREED_MEMORY,
            "spark.python.daemon.module": f"{__package__}.daemon",
            "spark.shuffle.compress": "false",  # no network lies between the tasks
            "spark.ui.enabled": "false",
            "spark.sql.adaptive.enabled": "false",  # every shuffle states its partitions
        }
    ours[_JAVA_OPTIONS] = " ".join(java_options)
    return {key: value for key, value in ours.items() if key not in site} | asked


def _site_defaults() -> dict[str, str]:
    file = _conf_file("spark-defaults.conf")
    lines = file.read_text(errors="replace") if file else ""
    return dict(re.findall(r"^\s*(spark\.[^\s=]+)[\s=]+(.*?)\s*$", lines, re.MULTILINE))


def _conf_file(name: str) -> Path | None:
    home = os.environ.get("SPARK_HOME")
    folder = os.environ.get("SPARK_CONF_DIR") or (home and os.path.join(home, "conf"))
    return Path(folder, name) if folder and Path(folder, name).is_file() else None
