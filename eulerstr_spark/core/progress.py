"""Log lines and progress bars, on standard error."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

log = logging.getLogger("eulerstr")

SECONDS_BETWEEN_LINES = 30


@contextmanager
def each_line_once() -> Iterator[None]:
    """Drop the lines of the log that have been given inside already."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        count = len(seen)
        seen.add(record.getMessage())
        return len(seen) > count

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


@contextmanager
def meter(
    label: str, total: int | None, unit: str = "edges", lines: bool = True
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts finished work: a bar on a terminal, else rare log lines."""
    if log.isEnabledFor(logging.INFO) and sys.stderr.isatty():
        from tqdm import tqdm
        from tqdm.contrib.logging import logging_redirect_tqdm

        scaled = total is None or total > 9999
        bar = tqdm(desc=label, total=total, unit=f" {unit}", unit_scale=scaled, leave=False)
        with bar, logging_redirect_tqdm([log]):
            yield bar.update
        return

    done, last_line = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, last_line
        done += count
        if lines and time.monotonic() - last_line > SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            log.info("%s: %s%s %s", label, f"{done:,}", f" of {total:,}" if total else "", unit)

    yield advance


class Stopwatch:
    """Adds up the seconds of each phase, for the report."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        started = time.monotonic()
        yield
        self.seconds[phase] = round(self.seconds.get(phase, 0.0) + seconds_since(started), 3)


def stage_of(number: int, expected: int) -> str:
    """Say how far a job has come. The total is an estimate, which a stage may pass."""
    return f"stage {number} of about {max(number, expected)}"


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """Spell a count with its noun: ``3 edges``, ``1 vertex``."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def seconds_since(started: float) -> float:
    return round(time.monotonic() - started, 3)
