"""Work on other threads."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from typing import Any, TypeVar

from eulerstr_spark.core.memory import usable_cores

USUAL_THREADS = min(usable_cores(), 8)

Answer = TypeVar("Answer")


def in_threads(
    action: Callable[[Any], Answer],
    items: Iterable[Any],
    threads: int = USUAL_THREADS,
    ahead: int | None = None,
) -> list[Answer]:
    """Apply ``action`` to each item, with at most ``ahead`` taken and not finished.

    Each call gets this thread's context, which holds the Spark session that reaches remote storage.
    """
    pool, answers = ThreadPoolExecutor(threads), []
    under_way: deque[Future[Answer]] = deque()
    try:
        for item in items:
            if len(under_way) == ahead:
                answers.append(under_way.popleft().result())
            under_way.append(pool.submit(copy_context().run, action, item))
        return answers + [one.result() for one in under_way]
    finally:
        pool.shutdown(cancel_futures=True)


def read_ahead(items: Iterator[Answer], ahead: int) -> Generator[Answer, None, None]:
    """Take so many of the next items on another thread, while the caller works on this one."""
    context = copy_context()

    def take() -> Answer | None:
        return context.run(lambda: next(items, None))

    with ThreadPoolExecutor(1) as thread:
        pending = deque(thread.submit(take) for _ in range(ahead))
        while (item := pending.popleft().result()) is not None:
            pending.append(thread.submit(take))
            yield item


def in_background(action: Callable[[], object]) -> threading.Thread:
    """Run ``action`` on a thread that keeps no process alive, and ignore its failure."""

    def quietly() -> None:
        with suppress(Exception):
            action()

    thread = threading.Thread(target=quietly, daemon=True)
    thread.start()
    return thread
