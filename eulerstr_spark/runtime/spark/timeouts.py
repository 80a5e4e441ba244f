"""Spark waits for ever, for executors and for its JVM. These waits have a bound."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.threads import in_background

SETTING = "spark.eulerstr.patience"
DEFAULT_SECONDS = 900.0
_LONGEST_TICK_SECONDS = 5.0


def timeout_seconds(setting: str | None) -> float:
    with suppress(ValueError):
        seconds = DEFAULT_SECONDS if setting is None else float(setting.removesuffix("s"))
        if 0 < seconds < math.inf:
            return seconds
    raise InputError(f"{SETTING} must be a number of seconds above 0, not {setting!r}")


@contextmanager
def with_timeout(
    is_stuck: Callable[[], bool], seconds: float, give_up: Callable[[], object]
) -> Iterator[threading.Event]:
    """Give up, and set the event, once ``is_stuck`` has held for ``seconds`` on end.

    Time is counted in polls, so a driver that was itself suspended does not blame Spark.
    """
    ended, gave_up = threading.Event(), threading.Event()
    tick = min(_LONGEST_TICK_SECONDS, seconds / 4)

    def watch() -> None:
        waited = 0.0
        while not ended.wait(tick):
            waited = waited + tick if is_stuck() else 0.0
            if waited >= seconds:
                gave_up.set()
                give_up()

    in_background(watch)
    try:
        yield gave_up
    finally:
        ended.set()
