"""Euler tours for graphs too large for memory, as an Apache Spark job.

The names in ``__all__`` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from eulerstr_spark.core.errors import (
    EulerStrError,
    InputError,
    NotEulerianError,
    ResourceError,
    VerificationError,
)
from eulerstr_spark.core.version import VERSION

if TYPE_CHECKING:
    from eulerstr_spark.api.check import check
    from eulerstr_spark.api.counting import all_tours, count_tours
    from eulerstr_spark.api.dataframe import euler_tour
    from eulerstr_spark.api.files import tour
    from eulerstr_spark.api.plot import plot
    from eulerstr_spark.api.verify import verify
    from eulerstr_spark.core.diagnosis import Diagnosis
    from eulerstr_spark.generators import generate
    from eulerstr_spark.genomes.api import eulertigs
    from eulerstr_spark.routes.api import route

__version__ = VERSION

__all__ = [
    "Diagnosis",
    "EulerStrError",
    "InputError",
    "NotEulerianError",
    "ResourceError",
    "VerificationError",
    "all_tours",
    "check",
    "count_tours",
    "euler_tour",
    "eulertigs",
    "generate",
    "plot",
    "route",
    "tour",
    "verify",
]

# These are imported on first use, so that `--help` and `import networkx` load no NumPy or numba.
_HOMES = {
    "Diagnosis": "core.diagnosis",
    "all_tours": "api.counting",
    "check": "api.check",
    "count_tours": "api.counting",
    "euler_tour": "api.dataframe",
    "eulertigs": "genomes.api",
    "generate": "generators",
    "plot": "api.plot",
    "route": "routes.api",
    "tour": "api.files",
    "verify": "api.verify",
}


def _load(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*__all__, *(name for name in globals() if name.startswith("__"))})


if not TYPE_CHECKING:  # With this, a type checker would accept any name.
    __getattr__ = _load
