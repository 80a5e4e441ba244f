"""The command as a process: its log, and how it stops."""

import atexit
import gc
import logging
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from eulerstr_spark.core.errors import EulerStrError
from eulerstr_spark.core.progress import log
from eulerstr_spark.runtime.spark.session import application_name
from eulerstr_spark.runtime.spark.settings import is_in_yarn_container, is_submitted

UNWIND_SECONDS = 45
_LONGEST_NAME = 120  # Kubernetes makes the names of pods from it.


class _Lines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        kind = "warning: " if record.levelno >= logging.WARNING else ""
        return f"{self.formatTime(record, '%H:%M:%S')} {kind}{record.getMessage()}"


@contextmanager
def log_to_stderr(quiet: bool) -> Iterator[None]:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Lines())
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.WARNING if quiet else logging.INFO)
    # py4j logs a stack trace whenever a call is interrupted; the cause is reported anyway.
    silence = logging.NullHandler()
    logging.root.addHandler(silence)
    try:
        yield
    finally:
        logging.root.removeHandler(silence)
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Collect garbage less often, since importing numba makes many objects and no garbage."""
    atexit.register(gc.freeze)  # nor need it search them on its way out
    before = gc.get_threshold()
    gc.set_threshold(50_000)
    try:
        yield
    finally:
        gc.set_threshold(*before)


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Unwind on SIGTERM as on Ctrl-C, so that the lock is released and the JVM is ended."""
    received: list[int] = []
    # A library may swallow the interrupt, or wait on the way out. The job survives any death.
    overdue = threading.Timer(UNWIND_SECONDS, lambda: os._exit(128 + received[0]))
    overdue.daemon = True

    def unwind(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            overdue.start()
            raise KeyboardInterrupt(number)

    before = {number: signal.signal(number, unwind) for number in (signal.SIGINT, signal.SIGTERM)}
    if is_submitted():
        threading.Thread(target=_die_with_parent, args=[os.getppid()], daemon=True).start()
    try:
        yield
    except BaseException:
        if not received:  # with one, libraries raise all sorts of things on the way out
            raise
        print("eulerstr: stopped; the same command resumes", file=sys.stderr)
        sys.exit(128 + received[0])
    finally:
        overdue.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


def name_application(subcommand: str, output: object) -> AbstractContextManager[None]:
    """Name a Spark that starts inside after the job. All of a cluster's users can see the name."""
    without_password = re.sub(r"(?<=://)[^/:@]*:[^@]*@", "", str(output or ""))
    return application_name(f"eulerstr {subcommand} {without_password}".strip()[:_LONGEST_NAME])


@contextmanager
def report_failure_to_yarn() -> Iterator[None]:
    """In YARN's cluster mode, pass the reason of a failure inside on to whoever submitted."""
    try:
        yield
    except (Exception, SystemExit) as error:
        # The parser's exit has its complaint as the cause. That of a signal has none.
        cause = error.__cause__ if isinstance(error, SystemExit) else error
        if cause is not None and is_in_yarn_container():
            from eulerstr_spark.runtime.cluster.yarn import fail_application

            if isinstance(cause, EulerStrError):
                code, reason = cause.exit_code, cause.message
            else:
                code, reason = 1, "".join(traceback.format_exception(cause, limit=-3, chain=False))
            fail_application(f"eulerstr exited {code}: {reason}", may_retry=code == 1)
        raise


def _die_with_parent(parent: int) -> None:
    """Exit once spark-submit's JVM is killed, since an orphan would block the retry."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)
