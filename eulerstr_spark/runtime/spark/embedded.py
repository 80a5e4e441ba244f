"""The JVM that PySpark launches as a child of this process."""

import os
import time
from contextlib import suppress

import psutil

_SHUTDOWN_SECONDS = 5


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
