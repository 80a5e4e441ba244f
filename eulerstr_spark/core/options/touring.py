"""Which tour to find."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.labels import Labels
from eulerstr_spark.core.options.checks import require_positive


@dataclass(frozen=True)
class TourOptions:
    """Which tour to find. With the input and ReadOptions, these decide the rows."""

    mode: str = "circuit"
    start: int | str | None = None
    buffer_edges: int | None = None
    max_run: int | None = None
    circuit_find: str | None = None
    """None for the default, which is the pass on the driver."""
    seed: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.start, Integral) and not isinstance(self.start, int):
            object.__setattr__(self, "start", int(self.start))  # JSON refuses NumPy's.
        if self.circuit_find == "driver":  # This is the same job as without the option.
            object.__setattr__(self, "circuit_find", None)
        require_positive(self, "buffer_edges", "max_run")
        if self.seed is not None and not 0 <= self.seed < 1 << 63:
            raise InputError(f"--seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}")

    def with_ids(self, labels: Labels | None) -> Self:
        """Give the options' vertices by their numbers, if the vertices go by such."""
        if labels is None or self.start is None:
            return self
        return replace(self, start=labels.of_vertex(self.start))

    def file_versions(self) -> dict[str, tuple[str, str]]:
        """Return the URI and a digest of the content, for each option that names a file."""
        return {}
