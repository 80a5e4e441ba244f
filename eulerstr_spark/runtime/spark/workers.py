"""Keep Spark's Python workers quick. As a program, this is the daemon of an embedded Spark."""

import gc
import os
import runpy
import socket
import stat
import sys
from contextlib import suppress
from importlib.machinery import PathFinder

from eulerstr_spark.runtime.spark.settings import OWN_WORKERS

_modules_frozen = 0


def freeze_imports() -> None:
    """Hide the imported modules from the garbage collector, unless the worker is a caller's.

    A worker collects garbage after every task, and would search all of numba each time.
    """
    global _modules_frozen
    if OWN_WORKERS in os.environ and len(sys.modules) != _modules_frozen:
        _modules_frozen = len(sys.modules)
        gc.collect()
        gc.freeze()


def acknowledge_now() -> None:
    """Spare a task the 40 ms of TCP's delayed acknowledgement, on Linux.

    By Nagle's algorithm, the JVM holds a small input back until the task's head is acknowledged.
    """
    for descriptor in map(int, os.listdir(_DESCRIPTORS)) if os.path.isdir(_DESCRIPTORS) else ():
        with suppress(OSError):
            if stat.S_ISSOCK(os.stat(descriptor).st_mode):
                with socket.socket(fileno=os.dup(descriptor)) as connection:
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)


_DESCRIPTORS = "/proc/self/fd"
_ZIP = os.path.join("python", "lib", "pyspark.zip")


def without_zip(path: list[str]) -> list[str]:
    """Drop ``pyspark.zip`` from the path, if the other entries lead to the same PySpark.

    Spark puts it first. It holds no bytecode, so every import would compile it again, for seconds
    in all. The same files lie unpacked beside it.
    """
    homes = [entry.removesuffix(_ZIP) for entry in path if entry.endswith(_ZIP)]
    rest = [entry for entry in path if not entry.endswith(_ZIP)]
    found = PathFinder.find_spec("pyspark", rest)
    if not (homes and found and found.origin):
        return path
    is_same = os.path.realpath(os.path.dirname(found.origin)) == os.path.realpath(homes[0])
    return rest if is_same else path


if __name__ == "__main__":
    sys.path[:] = without_zip(sys.path)
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
