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

if TYPE_CHECKING:
    from eulerstr_spark.api.dataframe import euler_tour
    from eulerstr_spark.api.files import check, tour
    from eulerstr_spark.api.sequences import eulertigs
    from eulerstr_spark.core.diagnosis import Diagnosis
    from eulerstr_spark.tools.generators import generate
    from eulerstr_spark.tools.plotting import plot
    from eulerstr_spark.tools.verification import verify

__all__ = [
    "Diagnosis",
    "EulerStrError",
    "InputError",
    "NotEulerianError",
    "ResourceError",
    "VerificationError",
    "check",
    "euler_tour",
    "eulertigs",
    "generate",
    "plot",
    "tour",
    "verify",
]

# Imported on first use, so that `--help` is instant and executors never load numba.
_HOMES = {
    "Diagnosis": "core.diagnosis",
    "check": "api.files",
    "euler_tour": "api.dataframe",
    "eulertigs": "api.sequences",
    "generate": "tools.generators",
    "plot": "tools.plotting",
    "tour": "api.files",
    "verify": "tools.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
