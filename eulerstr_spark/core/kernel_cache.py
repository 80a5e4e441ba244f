"""Compiled kernels on disk: load them quickly, and say so when they must be compiled first."""

from typing import Any

from numba.core import caching, event
from numba.core.runtime import rtsys

from eulerstr_spark.core.progress import log


class _QuickCache(caching.FunctionCache):
    """Before it loads anything, numba's own cache imports its whole compiler, and SciPy with it.

    That takes longer than a tour of a million edges, and compiled code needs only the runtime.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        return super().load_overload(sig, _WithoutCompiler(target_context))


class _WithoutCompiler:
    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def refresh(self) -> None:
        """Left to the compiler, which does it whenever it runs."""


def use_cache(kernel: Any) -> None:
    """Raises RuntimeError or OSError if no folder for it can be written."""
    if type(getattr(kernel, "_cache", None)) is caching.NullCache:
        kernel._cache = _QuickCache(kernel.py_func)
    elif hasattr(kernel, "enable_caching"):  # a numba that keeps its cache elsewhere
        kernel.enable_caching()


class _Announcer(event.Listener):
    has_spoken = False

    def on_start(self, compiling: Any) -> None:
        kernel = compiling.data["dispatcher"]
        module = kernel.py_func.__module__ or ""  # a function made by exec may have none
        if self.has_spoken or not module.startswith("eulerstr_spark."):
            return
        self.has_spoken = True
        again = "later runs need not"
        if kernel.stats.cache_path is None:
            again = "set NUMBA_CACHE_DIR to a folder that can be written, to do it only once"
        log.info("compiling kernels, which takes some seconds; %s", again)

    def on_end(self, compiling: Any) -> None:
        pass


def announce_compiling() -> None:
    event.register("numba:compile", _Announcer())
