"""The options of a route, and those of a plot."""

import math
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import TourOptions
from eulerstr_spark.core.options.checks import flag, require_positive
from eulerstr_spark.routes.positions.metres import METRES_IN
from eulerstr_spark.routes.positions.rule_files import content_digest
from eulerstr_spark.runtime.storage import locate

_EXCLUSIVE_PAIRS = (
    ("start", "start_near"),
    ("end", "open"),
    ("max_length", "end"),
    ("max_length", "open"),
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

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive(self, "time_limit")
        if isinstance(self.required, int):  # Python and TOML can give a position as a number.
            object.__setattr__(self, "required", str(self.required))
        object.__setattr__(self, "open", self.open or None)  # False is the same job as None.
        if self.start_near is not None:
            object.__setattr__(self, "start_near", _point(self.start_near))
        if self.max_length is not None:
            object.__setattr__(self, "max_length", _length(self.max_length))
        for one, other in _EXCLUSIVE_PAIRS:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise InputError(f"{flag(one)} and {flag(other)} exclude each other: drop one")

    def file_versions(self) -> dict[str, tuple[str, str]]:
        files = {"within": self.within, "done": self.done}
        return {
            name: (locate(path).uri, content_digest(flag(name), path))
            for name, path in files.items()
            if path is not None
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


@dataclass(frozen=True)
class PlotOptions:
    """The options of ``plot``, which ``route`` takes too."""

    nodes: str | os.PathLike[str] | None = None
    max_points: int | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if self.max_points is not None and self.max_points < 2:
            raise InputError(f"--max-points must be at least 2, not {self.max_points}")
