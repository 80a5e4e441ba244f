"""Which tour to find."""

from dataclasses import dataclass
from numbers import Integral

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options.checks import flag, require_choice, require_positive, require_types

MODES = ("circuit", "path", "trails", "postman")
CIRCUIT_FINDS = ("driver", "executors")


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

    def __post_init__(self) -> None:
        if isinstance(self.start, Integral):  # such as NumPy's, which JSON does not take
            object.__setattr__(self, "start", int(self.start))
        require_types(self, (int, str), "start")
        require_choice("mode", self.mode, MODES)
        require_choice("circuit_find", self.circuit_find or "driver", CIRCUIT_FINDS)
        if self.circuit_find == "driver":  # the same job as without the option
            object.__setattr__(self, "circuit_find", None)
        require_types(self, int, "buffer_edges", "max_run")
        require_types(self, (int, float), "time_limit")
        require_types(self, bool, "largest_component")
        require_positive(self, "buffer_edges", "max_run", "time_limit")
        for name in ("largest_component", "time_limit"):
            if getattr(self, name) and self.mode != "postman":
                raise InputError(f"{flag(name)} applies only to --mode postman")
