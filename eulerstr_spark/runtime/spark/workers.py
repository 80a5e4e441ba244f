"""Keep Spark's Python workers quick."""

import gc
import os
import sys

OWN_WORKERS = "EULERSTR_OWN_WORKERS"
"""This variable is set in the workers of a context that the job has started itself."""

_modules_frozen = 0


def freeze_imports() -> None:
    """Hide the imported modules from the garbage collector, unless the worker is a caller's.

    A worker collects garbage after every task, and would search all of numba each time.
    """
    global _modules_frozen
    if OWN_WORKERS in os.environ and len(sys.modules) != _modules_frozen:
        _modules_frozen = len(sys.modules)
        gc.collect()
        gc.freeze()
