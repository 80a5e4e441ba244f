"""How to read the input."""

from dataclasses import dataclass

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options.checks import require_choice, require_types

FORMATS = ("csv", "parquet", "jsonl", "graphml", "mtx", "dimacs", "metis", "table")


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

    def __post_init__(self) -> None:
        for name in ("src", "dst", "weight"):
            if isinstance(getattr(self, name), int):  # a position, from Python or TOML
                object.__setattr__(self, name, str(getattr(self, name)))
        require_types(self, str, "src", "dst", "weight", "delimiter", "encoding")
        require_types(self, bool, "directed", "header", "symmetric")
        if self.format is not None:
            require_choice("format", self.format, FORMATS)
        if self.symmetric and self.directed:
            raise InputError("--symmetric is for undirected graphs: drop it, or drop --directed")
