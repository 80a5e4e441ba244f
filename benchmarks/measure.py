"""The wall time and peak memory of a command, with everything that it starts.

Memory is resident set size (RSS). Summed over processes it counts shared libraries once for each,
so it errs on the high side; in return a sample costs microseconds, where PSS walks page tables.
"""

import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import psutil

Figures = dict[str, Any]

SAMPLE_SECONDS = 0.1
SAMPLES_PER_SEARCH = 10  # looking for new processes reads all of /proc
PROJECT = Path(__file__).parent.parent
_package_folder = ContextVar("package_folder", default=PROJECT)


class CommandFailed(Exception):
    pass


@contextmanager
def with_package_from(folder: Path) -> Iterator[None]:
    """Let the commands that are measured inside import the package from this folder."""
    token = _package_folder.set(folder)
    try:
        yield
    finally:
        _package_folder.reset(token)


def measure(
    command: list[Any], time_limit: float | None = None, disk: Path | None = None
) -> Figures:
    """Returns ``seconds``, ``peak_bytes``, ``driver_bytes`` (the first process) and ``stopped``.

    ``disk_bytes`` is the most by which the file system of ``disk`` has filled meanwhile.
    """
    words = [str(word) for word in command]
    folder = _package_folder.get()  # Spark's workers look in their working directory first.
    place = {"cwd": folder, "env": os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{PROJECT}"}}
    os.sync()  # what an earlier command wrote must not slow this one
    with tempfile.TemporaryFile("w+") as log:
        began, cpu_before = time.perf_counter(), _children_cpu_seconds()
        process = subprocess.Popen(words, stdout=log, stderr=log, process_group=0, **place)
        sampler = _Sampler(process.pid, disk or PROJECT)
        deadline = threading.Timer(time_limit or threading.TIMEOUT_MAX, process.kill)
        try:
            sampler.start()
            deadline.start()
            exit_code = process.wait()
            seconds = time.perf_counter() - began
        finally:
            deadline.cancel()
            sampler.finished.set()
            with suppress(ProcessLookupError):  # nothing may live on into the next measurement
                os.killpg(process.pid, signal.SIGKILL)
        sampler.join()
        stopped = time_limit is not None and seconds >= time_limit and exit_code != 0
        if exit_code and not stopped:
            log.seek(0)
            raise CommandFailed(f"{' '.join(words)} exited {exit_code}:\n{log.read()[-3000:]}")
    return {
        "seconds": round(seconds, 2),
        "cpu_seconds": round(_children_cpu_seconds() - cpu_before, 2),
        "peak_bytes": max(sampler.tree_peak, sampler.own_peak),
        "driver_bytes": sampler.own_peak,
        "disk_bytes": sampler.disk_peak,
        "stopped": stopped,
    }


class _Sampler(threading.Thread):
    def __init__(self, pid: int, disk: Path) -> None:
        super().__init__(daemon=True)
        self.finished = threading.Event()
        self.tree_peak = self.own_peak = self.disk_peak = 0
        self._disk, self._used_before = disk, shutil.disk_usage(disk).used
        self._root = psutil.Process(pid)

    def run(self) -> None:
        tree, samples = [self._root], 0
        while not self.finished.wait(SAMPLE_SECONDS):
            self.tree_peak = max(self.tree_peak, sum(map(_resident_bytes, tree)))
            self.own_peak = max(self.own_peak, _high_water_bytes(self._root.pid))
            filled = shutil.disk_usage(self._disk).used - self._used_before
            self.disk_peak = max(self.disk_peak, filled)
            # A new process counts from the next sample on: until it calls exec, a child of the
            # JVM shows all of its parent's memory as its own.
            if samples % SAMPLES_PER_SEARCH == 0:
                with suppress(psutil.Error):
                    tree = [self._root, *self._root.children(recursive=True)]
            samples += 1


def _children_cpu_seconds() -> float:
    """Return the time of the children that were waited for, which leaves out an embedded JVM."""
    return sum(os.times()[2:4])


def _resident_bytes(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        return process.memory_info().rss
    return 0


def _high_water_bytes(pid: int) -> int:
    """The kernel's own record of a process's peak, which misses no spike between samples."""
    with suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return 1024 * int(found[1])
    return 0
