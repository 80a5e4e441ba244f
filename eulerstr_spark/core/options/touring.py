"""Which tour to find."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.labels import Labels
from eulerstr_spark.core.options.checks import flag, require_positive

_FOR_ROUTES = (
    *("time_limit", "required", "within", "done"),
    *("end", "open", "start_near", "max_length"),
)
_RIVALS = (("start", "start_near"), ("end", "open"), ("max_length", "end"), ("max_length", "open"))
_METRES = {"m": 1.0, "km": 1000.0, "mi": 1609.344}
_LENGTH = re.compile(r"(?i)\s*(\S+?)\s*(km|mi|m)?\s*")


@dataclass(frozen=True)
class TourOptions:
    """Which tour to find. With the input and ReadOptions, these decide the rows."""

    mode: str = "circuit"
    start: int | str | None = None
    buffer_edges: int | None = None
    max_run: int | None = None
    largest_component: bool = False
    time_limit: float | None = None
    circuit_find: str | None = None
    """None for the default, which is the pass on the driver."""
    required: str | None = None
    end: int | str | None = None
    open: bool | None = None
    start_near: tuple[float, float] | None = None
    """It may be given as text, such as ``-122.3,37.8``."""
    seed: int | None = None
    within: str | None = None
    done: str | None = None
    max_length: float | str | None = None
    """A number in the weight's units, or text such as ``10km``, which becomes ``10000.0m``."""

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            if isinstance(value := getattr(self, name), Integral) and not isinstance(value, int):
                object.__setattr__(self, name, int(value))  # JSON refuses NumPy's.
        if self.circuit_find == "driver":  # the same job as without the option
            object.__setattr__(self, "circuit_find", None)
        require_positive(self, "buffer_edges", "max_run", "time_limit")
        if self.seed is not None and not 0 <= self.seed < 1 << 63:
            raise InputError(f"--seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}")
        self._settle_route()

    def with_ids(self, labels: Labels | None) -> Self:
        """Give ``start`` and ``end`` by their numbers, if the vertices go by such."""
        if labels is None:
            return self
        start, end = (
            None if one is None else labels.of_vertex(one) for one in (self.start, self.end)
        )
        return replace(self, start=start, end=end)

    def _settle_route(self) -> None:
        if isinstance(self.required, int):  # a position, from Python or TOML
            object.__setattr__(self, "required", str(self.required))
        object.__setattr__(self, "open", self.open or None)  # the same job as without the option
        if self.start_near is not None:
            object.__setattr__(self, "start_near", _point(self.start_near))
        if self.max_length is not None:
            object.__setattr__(self, "max_length", _length(self.max_length))
        given = [name for name in _FOR_ROUTES if getattr(self, name) is not None]
        given += ["largest_component"] * bool(self.largest_component)
        if given and self.mode != "postman":
            raise InputError(f"{flag(given[0])} applies only to --mode postman")
        for one, other in _RIVALS:
            if getattr(self, one) is not None and other in given:
                raise InputError(f"{flag(one)} and {flag(other)} exclude each other: drop one")


def _length(given: Any) -> float | str:
    with suppress(ValueError):
        if (found := _LENGTH.fullmatch(str(given))) and 0 < (number := float(found[1])) < math.inf:
            return f"{round(number * _METRES[found[2].lower()], 6)}m" if found[2] else number
    raise InputError(
        f"--max-length must be a number above 0, or a length such as 10km or 6mi, not {given!r}"
    )


def _point(given: Any) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        x, y = map(float, given.split(",") if isinstance(given, str) else given)
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    raise InputError(f"--start-near must be two numbers, longitude first: X,Y, not {given!r}")
