"""Where and how the job runs."""

from dataclasses import dataclass, field

from eulerstr_spark.core.options.checks import (
    memory_bytes,
    require_positive,
)


@dataclass(frozen=True)
class RunOptions:
    """Where and how the job runs. None of these changes the rows."""

    engine: str = "auto"
    work_dir: str | None = None
    overwrite: bool = False
    master: str | None = None
    conf: dict[str, str] = field(default_factory=dict)
    memory_limit: int | None = None
    """Bytes. It may be given as text, such as ``4g``."""
    status: str | None = None
    run_id: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.memory_limit, str):
            object.__setattr__(self, "memory_limit", memory_bytes(self.memory_limit))
        require_positive(self, "memory_limit")
