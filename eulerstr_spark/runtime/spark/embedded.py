"""The JVM that PySpark launches as a child of this process."""

import os
import time
from contextlib import suppress

import psutil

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
