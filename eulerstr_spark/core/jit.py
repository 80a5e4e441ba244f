"""The one way that kernels are compiled, and the primitives that they share.

A kernel on a hot path takes its arrays from the caller. NumPy asks for huge pages, which makes
random access much faster, and every NumPy function inside a kernel is one more thing to compile.
"""

import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from eulerstr_spark.core.progress import log
from eulerstr_spark.core.version import kernel_digest

NEWEST_KNOWN_NUMBA = (0, 68)


def use_cache(kernel: Any) -> None:
    """Cache a kernel where numba would. If it may write nowhere, use a temporary folder.

    That is usual on executors, whose package is read-only and whose user has no home.
    """
    if not hasattr(kernel, "enable_caching"):  # NUMBA_DISABLE_JIT leaves a plain function.
        return
    asked, name = numba.config.CACHE_DIR, kernel.py_func.__qualname__
    # numba notices a change to the kernel's own file alone, though it compiles in the kernels that
    # it calls. It names the cached files after the function, so that name must cover them all.
    kernel.py_func.__qualname__ = f"{name}.{kernel_digest()}"
    try:
        _enable_caching(kernel)
    except (RuntimeError, OSError):
        with suppress(RuntimeError, OSError):
            numba.config.CACHE_DIR = _private_folder()
            _enable_caching(kernel)
    finally:
        numba.config.CACHE_DIR, kernel.py_func.__qualname__ = asked, name
    if (folder := kernel.stats.cache_path) is not None:
        _copy_shipped(Path(kernel.py_func.__code__.co_filename).with_name("__pycache__"), folder)


@cache
def _copy_shipped(shipped: Path, folder: str) -> None:
    """Copy the kernels that came with a read-only package: numba reads only where it can write."""
    with suppress(OSError):
        for file in sorted(shipped.glob(f"*.{kernel_digest()}-*.nb?"), key=lambda at: at.suffix):
            if not (target := Path(folder, file.name)).exists():
                draft = target.with_name(f"{file.name}.{os.getpid()}.tmp")
                draft.write_bytes(file.read_bytes())
                draft.replace(target)


@cache
def _private_folder() -> str:
    """Make a folder that no other user can write, since the cache holds code."""
    yarn_folder = os.environ.get("LOCAL_DIRS", "").partition(",")[0]  # YARN removes it afterwards.
    folder = Path(yarn_folder or tempfile.gettempdir(), f"eulerstr-kernels-{os.getuid()}")
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode != found.st_mode & ~0o077 | stat.S_IFDIR:
        raise PermissionError(f"{folder} is not private")
    return str(folder)


def _enable_caching(kernel: Any) -> None:
    """Turn numba's cache on, with a quicker loader in the versions that it is known to fit.

    Before it loads anything, numba's own cache imports its whole compiler, and SciPy with it. That
    takes longer than a tour of a million edges, and numba has no public way to avoid it.
    """
    if numba.version_info.short > NEWEST_KNOWN_NUMBA:
        return kernel.enable_caching()
    kernel._cache = _quick_cache()(kernel.py_func)


@cache
def _quick_cache() -> type:
    from numba.core import caching
    from numba.core.runtime import rtsys

    class WithoutCompiler:
        def __init__(self, context: Any) -> None:
            self._context = context

        def __getattr__(self, name: str) -> Any:
            return getattr(self._context, name)

        def refresh(self) -> None:
            """Leave this to the compiler, which does it whenever it runs."""

    class QuickCache(caching.FunctionCache):
        def load_overload(self, sig: Any, target_context: Any) -> Any:
            rtsys.initialize(target_context)
            loaded = super().load_overload(sig, WithoutCompiler(target_context))
            if loaded is None:
                _announce_compiling()
            return loaded

    return QuickCache


@cache
def _announce_compiling() -> None:
    log.info("compiling kernels, which takes some seconds; later runs need not")


Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba, without the GIL, and cached wherever a cache can be written."""
    compiled = numba.njit(function, nogil=True, no_cfunc_wrapper=True)
    use_cache(compiled)
    return cast(Function, compiled)


@kernel
def mix(value: Any) -> np.uint64:
    """Scramble 64 bits, one to one (the SplitMix64 finaliser)."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask the processor to load ``array[index]`` into its cache. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        int32 = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], function_type)
        for_reading, keep_close, is_data = int32(0), int32(3), int32(1)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), emit
