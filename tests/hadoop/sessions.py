"""Run jobs in the test's own process, where all of them share one JVM."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pyspark.sql import SparkSession

from tests.support import SHORT_LIVED_JVM

_SETTINGS = {
    "spark.master": "local[2,4]",  # four attempts for each task, as on a cluster
    "spark.driver.memory": "2g",
    "spark.driver.extraJavaOptions": f"{SHORT_LIVED_JVM} -XX:ReservedCodeCacheSize=240m",
    "spark.log.level": "ERROR",
    "spark.ui.showConsoleProgress": "false",
    "spark.sql.shuffle.partitions": "2",
}


class Sessions:
    """Keeps one session, until a test asks for one with other settings."""

    def __init__(self, settings: dict[str, str]) -> None:
        self._common = _SETTINGS | settings
        self._session: SparkSession | None = None
        self._settings: dict[str, str] = {}

    def get(self, settings: dict[str, str] | None = None) -> SparkSession:
        settings = settings or {}
        if self._session is None or settings != self._settings:
            self.stop()
            # The JVM keeps the settings that it was started with, so those must be the common ones.
            self._session = SparkSession.builder.config(map=self._common).getOrCreate()
            if settings:
                self.stop()
                self._session = SparkSession.builder.config(
                    map=self._common | settings
                ).getOrCreate()
            self._settings = settings
        return self._session

    def stop(self) -> None:
        if self._session is not None:
            jvm = self._session._jvm
            self._session.stop()
            # Hadoop would hand a new SparkSession a cached file system with the old credentials.
            jvm.org.apache.hadoop.fs.FileSystem.closeAll()
            self._session = None


@contextmanager
def when_logged(pattern: str, action: Callable[[], object]) -> Iterator[None]:
    """Run the action when the job first logs a line that matches. The job waits for it."""
    has_run = False

    class Trigger(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            nonlocal has_run
            if not has_run and re.search(pattern, record.getMessage()):
                has_run = True
                action()

    log, trigger = logging.getLogger("eulerstr"), Trigger()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(trigger)
    try:
        yield
    finally:
        log.removeHandler(trigger)
        log.setLevel(level)
    assert has_run, f"the job logged no line that matches {pattern!r}"
