"""How to show a result."""

import os
from dataclasses import dataclass

from eulerstr_spark.core.errors import InputError


@dataclass(frozen=True)
class PlotOptions:
    nodes: str | os.PathLike[str] | None = None
    max_points: int | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if self.max_points is not None and self.max_points < 2:
            raise InputError(f"--max-points must be at least 2, not {self.max_points}")
