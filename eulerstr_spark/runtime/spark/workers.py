"""Keep Spark's Python workers quick."""

import gc
import sys

_modules_frozen = 0


def freeze_imports() -> None:
    """A worker collects garbage after every task, and would search all of numba each time."""
    global _modules_frozen
    if len(sys.modules) != _modules_frozen:
        _modules_frozen = len(sys.modules)
        gc.collect()
        gc.freeze()
