"""The job's Spark session: the caller's if there is one, else ours, started only when needed."""

from __future__ import annotations

import atexit
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from typing import TYPE_CHECKING

from eulerstr_spark.core.errors import EulerStrError, ResourceError
from eulerstr_spark.core.progress import log
from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.spark.settings import (
    DEFAULT_NAME,
    context_settings,
    is_submitted,
    launch_environment,
)
from eulerstr_spark.runtime.spark.timeouts import SETTING, timeout_seconds, with_timeout

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from eulerstr_spark.runtime.spark.embedded import EmbeddedJvm

STOP_SECONDS = 20
_name = ContextVar("application_name", default=DEFAULT_NAME)


class SparkProvider:
    def __init__(
        self, master: str | None, conf: dict[str, str], session: SparkSession | None = None
    ) -> None:
        self._conf = conf | ({"spark.master": master} if master else {})
        self._timeout = timeout_seconds(conf.get(SETTING))
        self._name = _name.get()
        self._borrowed = session or _active_session()
        self._starting: threading.Thread | None = None
        self._session: Future[SparkSession] = Future()
        self._own_jvm: EmbeddedJvm | None = None
        self._owns_context = False
        self._application_id: str | None = None
        self._watch = ExitStack()
        self.cleanups = ExitStack()

    @property
    def is_wanted(self) -> bool:
        """Whether the user gave a session or a master, or Spark is up for another reason."""
        given = self._borrowed is not None or "spark.master" in self._conf or is_submitted()
        return given or self._starting is not None

    @property
    def may_be_cluster(self) -> bool:
        master = self._conf.get("spark.master", "local")
        is_theirs = self._borrowed is not None or is_submitted() or not self._owns_context
        return is_theirs or not master.startswith("local")

    @property
    def application_id(self) -> str | None:
        """Spark's name for the application, or None if Spark has not started."""
        is_up = self._session.done() and not self._session.exception()
        if self._application_id is None and (self._borrowed or is_up):
            from eulerstr_spark.runtime.spark import jvm

            with suppress(*jvm.SPARK_FAILURES, OSError):  # The JVM may have died.
                self._application_id = jvm.setting(self.get(), "spark.app.id")
        return self._application_id

    def start(self) -> None:
        """Begin to start Spark, without waiting for it."""
        if self._borrowed is not None or self._starting is not None:
            return
        # Here, because two threads that import PySpark at once find it half made.
        jvm = import_module("eulerstr_spark.runtime.spark.jvm")
        if not jvm.CAN_START:
            raise ResourceError(
                "pyspark-client cannot start Spark. Call euler_tour on a DataFrame of your "
                "session, give --engine local, or install pyspark in its place."
            )
        self._owns_context = not jvm.has_context()
        if is_submitted():
            asked = jvm.submitted_settings().get(SETTING, self._conf.get(SETTING))
            self._timeout = timeout_seconds(asked)
        elif not jvm.has_gateway():
            from eulerstr_spark.runtime.spark.embedded import EmbeddedJvm

            self._own_jvm = EmbeddedJvm()
            self._watch.enter_context(launch_environment(self._conf))
            self._watch.enter_context(
                with_timeout(jvm.Heartbeat().is_missing, self._timeout, self._end)
            )
        self._starting = in_background(self._launch)

    def raise_if_failed(self) -> None:
        if self._session.done():
            self._session.result()

    def get(self) -> SparkSession:
        self.start()
        try:
            return self._borrowed or self._session.result(self._timeout)
        except TimeoutError:
            waited = f"{self._timeout:g} s ({SETTING} sets that time)"
            raise ResourceError(f"Spark did not start within {waited}") from None

    def close(self, gently: bool = True) -> None:
        """Stop what this provider started, and nothing else."""
        with suppress(OSError):
            self.cleanups.close()
        self._watch.close()
        if self._starting is None:
            return
        from eulerstr_spark.runtime.spark import jvm

        if self._own_jvm is None:  # Nobody else would stop a context that is half way up.
            self._starting.join(STOP_SECONDS)
        if self._session.done() and not self._session.exception():
            if not self._owns_context:
                jvm.forget_session(self._session.result())
            elif gently or self._own_jvm is None:
                in_background(self._session.result().stop).join(STOP_SECONDS)
        if self._own_jvm is not None:
            jvm.expect_jvm_to_end()
            deadline = time.monotonic() + STOP_SECONDS
            while self._starting.is_alive() and time.monotonic() < deadline:
                self._own_jvm.end()  # This repeats, since it may not have been launched yet.
                self._starting.join(0.05)
            self._own_jvm.end()
            jvm.forget_gateway()

    def _end(self) -> None:
        """End a JVM that has stopped answering, so that whoever waits for it gets an error."""
        assert self._own_jvm is not None
        log.warning("Spark's JVM has not answered for %g s: ending it", self._timeout)
        self._own_jvm.end()

    def _launch(self) -> None:
        try:
            spark = self._create()
        except EulerStrError as error:
            self._session.set_exception(error)
        except Exception as error:
            from eulerstr_spark.runtime.spark.jvm import root_cause

            self._session.set_exception(ResourceError(f"Spark did not start: {root_cause(error)}"))
        else:
            self._session.set_result(spark)

    def _create(self) -> SparkSession:
        import pyspark
        from pyspark.sql import SparkSession

        from eulerstr_spark.runtime.spark import jvm
        from eulerstr_spark.runtime.spark.embedded import require_java

        if not self._owns_context:
            return SparkSession.builder.getOrCreate()
        if self._own_jvm is not None:
            require_java(pyspark.__version__)
        settings = context_settings(self._conf, self._name)
        log_level = settings.pop("spark.log.level", None)
        spark = SparkSession.builder.config(map=dict(settings)).getOrCreate()
        if log_level:
            jvm.set_log_level(spark, log_level)
        return spark


_current: ContextVar[SparkProvider | None] = ContextVar("spark_provider", default=None)


@contextmanager
def spark_scope(
    master: str | None = None,
    conf: Mapping[str, str] | None = None,
    session: SparkSession | None = None,
) -> Iterator[SparkProvider]:
    """Let ``current_spark`` use these settings inside, and stop a Spark that it starts."""
    provider = SparkProvider(master, dict(conf or {}), session)
    token, failed = _current.set(provider), True
    try:
        yield provider
        failed = False
    finally:
        _current.reset(token)
        provider.close(gently=not failed)


@contextmanager
def application_name(name: str) -> Iterator[None]:
    """Give this name to the application of a scope that opens inside, unless the user has one."""
    token = _name.set(name)
    try:
        yield
    finally:
        _name.reset(token)


def current_spark() -> SparkSession:
    return _provider().get()


def at_scope_end(cleanup: Callable[[], object]) -> None:
    """Run ``cleanup`` when the current scope ends, just before Spark is stopped."""
    _provider().cleanups.callback(cleanup)


def _provider() -> SparkProvider:
    provider = _current.get()
    if provider is None:  # Outside any scope, Spark lasts until Python exits.
        provider = SparkProvider(None, {})
        atexit.register(provider.close)
    return provider


def _active_session() -> SparkSession | None:
    if "pyspark.sql" not in sys.modules:
        return None
    from pyspark.errors import PySparkRuntimeError
    from pyspark.sql import SparkSession

    try:
        return SparkSession.active()
    except PySparkRuntimeError:
        return None
