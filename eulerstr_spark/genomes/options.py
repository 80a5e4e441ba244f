"""Which k-mers to take from sequences."""

from dataclasses import dataclass

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options.checks import require_positive

LEAST_K, MOST_K = 2, 127
_MOST_COUNT = 10**9


@dataclass(frozen=True)
class SequenceOptions:
    """Which k-mers to take. With the input, these options decide the strings."""

    k: int = 0
    forward_only: bool = False
    min_count: int = 1
    buffer_edges: int | None = None
    counts: bool | None = None

    def __post_init__(self) -> None:
        if not LEAST_K <= self.k <= MOST_K:
            given = f", not {self.k!r}" if self.k else ""
            raise InputError(f"-k must be a whole number from {LEAST_K} to {MOST_K}{given}")
        require_positive(self, "min_count", "buffer_edges")
        if self.min_count > _MOST_COUNT:
            raise InputError(f"--min-count must be at most {_MOST_COUNT:,}")
