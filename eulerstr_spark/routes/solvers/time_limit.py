"""Keep a long search in hand: log its progress, and stop it in time.

While native code runs, Python heeds no signal, so such a solver gets a process of its own. That
child is a new interpreter, since a driver with threads and a JVM cannot safely fork, and
``multiprocessing`` would import the user's main script again.
"""

import contextlib
import ctypes
import io
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from eulerstr_spark.core.progress import log

Answer = TypeVar("Answer")

LONGEST_WAIT_SECONDS = 2_000_000  # poll() takes milliseconds, in 32 bits
PR_SET_PDEATHSIG = 1
SECONDS_BETWEEN_LINES = 10


@contextlib.contextmanager
def logging_progress(describe: Callable[[], str]) -> Iterator[None]:
    """Log a line now and then while the block runs. A thread does it, as one step may be long."""
    began, is_over = time.monotonic(), threading.Event()

    def repeat() -> None:
        while not is_over.wait(SECONDS_BETWEEN_LINES):
            log.info("postman: after %.0f s, %s", time.monotonic() - began, describe())

    (thread := threading.Thread(target=repeat, daemon=True)).start()
    try:
        yield
    finally:
        is_over.set()
        thread.join(SECONDS_BETWEEN_LINES)


def last_answer_within(
    seconds: float, solver: Callable[..., Iterator[Answer]], *arguments: Any
) -> Answer | None:
    """Return the last answer that ``solver(*arguments)`` yields in time, if it yields any."""
    seconds = min(seconds, LONGEST_WAIT_SECONDS)
    program = f"from {__name__} import serve; serve({os.getpid()}, {int(seconds) + 2})"
    try:
        with logging_progress(lambda: "the exact solver is still at work"):
            child = subprocess.run(
                [sys.executable, "-P", "-c", program],
                input=pickle.dumps((solver, arguments)),
                capture_output=True,
                timeout=seconds,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            )
    except subprocess.TimeoutExpired as expired:
        return _last_whole_pickle(expired.stdout or b"")
    if child.returncode != 0:
        complaint = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        log.warning("the exact solver failed: %s", complaint or f"exit code {child.returncode}")
    return _last_whole_pickle(child.stdout)


def serve(parent: int, seconds: int) -> None:
    """Run the solver in the child process, which ends with its parent on Linux, or when overdue."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(signal.SIGKILL))
        if os.getppid() != parent:
            return
    if hasattr(signal, "alarm"):
        signal.alarm(seconds)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    solver, arguments = pickle.load(sys.stdin.buffer)
    for answer in solver(*arguments):
        pickle.dump(answer, answers)
        answers.flush()


def _last_whole_pickle(output: bytes) -> Any:
    stream, last = io.BytesIO(output), None
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            last = pickle.load(stream)
    return last
