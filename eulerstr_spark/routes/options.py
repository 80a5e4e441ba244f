"""The options of a route, and those of a plot."""

import math
import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.options.checks import flag, require_positive
from eulerstr_spark.routes.positions.metres import METRES_IN
from eulerstr_spark.routes.positions.rule_files import content_digest
from eulerstr_spark.runtime.storage import locate

_FOR_OUTINGS = ("max_length", "capacity", "vehicles")
_EXCLUSIVE_PAIRS = (
    ("start", "start_near"),
    ("end", "open"),
    *((one, end) for one in (*_FOR_OUTINGS, "restart") for end in ("end", "open")),
    *(("restart", one) for one in _FOR_OUTINGS),
)
_LENGTH = re.compile(r"(?i)\s*(\S+?)\s*(km|mi|m)?\s*")


@dataclass(frozen=True)
class RouteOptions(TourOptions):
    """The options of ``--mode postman``."""

    mode: str = "postman"
    largest_component: bool = False
    time_limit: float | None = None
    required: str | None = None
    open: bool | None = None
    start_near: tuple[float, float] | None = None
    """It may be given as text, such as ``-122.3,37.8``."""
    within: str | None = None
    done: str | None = None
    max_length: float | str | None = None
    """A number in the weight's units, or text such as ``10km``, which becomes ``10000.0m``."""
    avoid: tuple[str, ...] | None = None
    """It may be given as one rule, or as any list of them."""
    avoid_area: str | None = None
    demand: str | None = None
    capacity: float | None = None
    vehicles: int | None = None
    restart: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "time_limit", "capacity", "vehicles")
        for name, spelled in _SPELLINGS.items():
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, spelled(given))
        for one, other in _EXCLUSIVE_PAIRS:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise InputError(f"{flag(one)} and {flag(other)} exclude each other: drop one")
        if (self.demand is None) != (self.capacity is None):
            raise InputError("--demand and --capacity need each other: give both")
        if self.restart and self.start is None and self.start_near is None:
            raise InputError("--restart needs the vertex to start from: give --start")

    @property
    def has_outings(self) -> bool:
        """Whether the result is closed routes from one start, which share the work."""
        return any(getattr(self, name) is not None for name in _FOR_OUTINGS)

    @property
    def files(self) -> dict[str, str]:
        """The files that are given, by their options' names."""
        files = {"within": self.within, "done": self.done, "avoid_area": self.avoid_area}
        return {name: path for name, path in files.items() if path is not None}

    def file_versions(self) -> dict[str, tuple[str, str]]:
        return {
            name: (locate(path).uri, content_digest(flag(name), path))
            for name, path in self.files.items()
        }


def _length(given: Any) -> float | str:
    with suppress(ValueError):
        if (found := _LENGTH.fullmatch(str(given))) and 0 < (number := float(found[1])) < math.inf:
            return f"{round(number * METRES_IN[found[2].lower()], 6)}m" if found[2] else number
    raise InputError(
        f"--max-length must be a number above 0, or a length such as 10km or 6mi, not {given!r}"
    )


def _point(given: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        x, y = map(float, given.split(",") if isinstance(given, str) else given)
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    raise InputError(f"--start-near must be two numbers, longitude first: X,Y, not {given!r}")


def _rules(given: Any) -> tuple[str, ...] | None:
    rules = [given] if isinstance(given, str) else list(given)
    if isinstance(given, Mapping) or not all(isinstance(rule, str) for rule in rules):
        raise InputError(f"--avoid takes rules such as 'tunnel=yes', not {given!r}")
    return tuple(sorted(set(rules))) or None


# Each option has one spelling, so that the same job has one fingerprint.
_SPELLINGS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("required", "demand"), str),  # A position may be given as a number.
    **dict.fromkeys(("open", "restart"), lambda given: given or None),
    "start_near": _point,
    "max_length": _length,
    "avoid": _rules,
    "capacity": float,
}


@dataclass(frozen=True)
class PlotOptions:
    """The options of ``plot``, which ``route`` takes too."""

    nodes: str | os.PathLike[str] | None = None
    max_points: int | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if self.max_points is not None and self.max_points < 2:
            raise InputError(f"--max-points must be at least 2, not {self.max_points}")
