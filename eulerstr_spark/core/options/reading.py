"""How to read the input."""

import math
from dataclasses import dataclass

from eulerstr_spark.core.errors import InputError

_BY_NAME_OR_POSITION = ("src", "dst", "weight", "oneway", "reverse_weight", "sheet")


@dataclass(frozen=True)
class ReadOptions:
    """How to read the input. None means: detect it."""

    format: str | None = None
    directed: bool | None = None
    src: str | None = None
    dst: str | None = None
    weight: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    symmetric: bool = False
    decimal: str | None = None
    node_label: str | None = None
    sheet: str | None = None
    oneway: str | None = None
    reverse_weight: str | None = None
    network: str | None = None
    snap: float | None = None
    crs: str | None = None
    layer: str | None = None
    cover: str | None = None
    """None for the default, which is ``all``."""
    ignore_turn_restrictions: bool | None = None

    def __post_init__(self) -> None:
        for name in _BY_NAME_OR_POSITION:
            if isinstance(getattr(self, name), int):  # a position, from Python or TOML
                object.__setattr__(self, name, str(getattr(self, name)))
        if self.cover == "all":  # This is the same job as without the option.
            object.__setattr__(self, "cover", None)
        object.__setattr__(self, "ignore_turn_restrictions", self.ignore_turn_restrictions or None)
        if self.snap is not None:
            if not 0 <= self.snap < math.inf:
                raise InputError(f"--snap must be finite and not negative, not {self.snap}")
            object.__setattr__(self, "snap", float(self.snap))  # 1 and 1.0 are the same job
        if self.symmetric and self.directed:
            raise InputError("--symmetric is for undirected graphs: drop it, or drop --directed")

    @property
    def says_table(self) -> bool:
        """Whether an option is given that only delimited text has."""
        return self.delimiter is not None or self.header is not None
