"""Where and how the job runs."""

import os
from dataclasses import dataclass, field

from eulerstr_spark.core.options.checks import (
    memory_bytes,
    require_choice,
    require_positive,
    require_types,
)

ENGINES = ("auto", "spark", "local")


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

    def __post_init__(self) -> None:
        if isinstance(self.work_dir, os.PathLike):
            object.__setattr__(self, "work_dir", os.fspath(self.work_dir))
        if isinstance(self.memory_limit, str):
            object.__setattr__(self, "memory_limit", memory_bytes(self.memory_limit))
        require_choice("engine", self.engine, ENGINES)
        require_types(self, str, "work_dir", "master")
        require_types(self, bool, "overwrite")
        require_types(self, dict, "conf")
        require_types(self, int, "memory_limit")
        require_positive(self, "memory_limit")
