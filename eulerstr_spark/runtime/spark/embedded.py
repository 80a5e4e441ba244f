"""The JVM that PySpark launches as a child of this process: whether it can start, and its end."""

import os
import re
import shutil
import subprocess
import time
from contextlib import suppress

import psutil

from eulerstr_spark.core.errors import ResourceError
from eulerstr_spark.core.memory import container_bytes, usable_cores

_SHUTDOWN_SECONDS = 5
_HEAP_MB_PER_CORE, _USUAL_HEAP_MB, _LEAST_HEAP_MB = 384, 1024, 512


def cores_and_heap_mb() -> tuple[int, int]:
    """Size the JVM by the container, and leave half of its memory to Python."""
    room = max(_LEAST_HEAP_MB, container_bytes() / 2 / (1 << 20))
    cores = int(min(usable_cores(), room / _HEAP_MB_PER_CORE))
    return cores, int(min(room, max(_USUAL_HEAP_MB, _HEAP_MB_PER_CORE * cores)))


class EmbeddedJvm:
    """Finds the JVM among the child processes that start after this object is made."""

    def __init__(self) -> None:
        self._older = set(_children())

    def end(self) -> None:
        """Stop the JVM and its workers. Its launcher is not reaped, or PySpark would wait for
        ever."""
        family = []
        for child in set(_children()) - self._older:
            with suppress(psutil.Error):
                if "pyspark-shell" in child.cmdline():
                    family += [child, *child.children(recursive=True)]
        for end in (psutil.Process.terminate, psutil.Process.kill):
            for process in family:
                with suppress(psutil.Error):
                    end(process)
            # The JVM's shutdown hooks remove its temporary files; its workers hold nothing.
            deadline = time.monotonic() + _SHUTDOWN_SECONDS
            while family and _lives(family[0]) and time.monotonic() < deadline:
                time.sleep(0.02)


def _children() -> list[psutil.Process]:
    return psutil.Process(os.getpid()).children()


def _lives(process: psutil.Process) -> bool:
    with suppress(psutil.Error):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


ANSWER_SECONDS = 60
_INSTALL = (
    "Install Java 17 (Debian and Ubuntu: apt install openjdk-17-jre-headless; macOS: "
    "brew install openjdk@17), and set JAVA_HOME to it if it is not the `java` on PATH."
)


def require_java(spark_version: str) -> None:
    """Say what to install, rather than let Spark's launcher fail."""
    home = os.environ.get("JAVA_HOME")
    java = shutil.which(os.path.join(home, "bin", "java") if home else "java")
    if java is None:
        place = f"JAVA_HOME ({home}) holds no bin/java" if home else "there is no `java` on PATH"
        raise ResourceError(f"Spark needs Java, and {place}. {_INSTALL}")
    try:
        command = [java, "-version"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=ANSWER_SECONDS)
    except subprocess.TimeoutExpired:
        raise ResourceError(f"`{java} -version` gave no answer in {ANSWER_SECONDS} s") from None
    found = re.search(r'version "(?:1\.)?(\d+)', answer.stderr + answer.stdout)
    if found is None:
        raise ResourceError(f"Spark needs Java, and {java} does not run. {_INSTALL}")
    oldest, newest = _supported(spark_version)
    if not oldest <= int(found[1]) <= newest:
        raise ResourceError(
            f"Spark {spark_version} needs Java {oldest} to {newest}, "
            f"and {java} is Java {found[1]}. {_INSTALL}"
        )


def _supported(spark_version: str) -> tuple[int, int]:
    release = tuple(int(part) for part in spark_version.split(".")[:2])
    return (8, 17) if release < (4, 0) else (17, 21) if release < (4, 2) else (17, 25)
