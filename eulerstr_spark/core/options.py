"""What the user asked for, checked once."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, fields
from numbers import Integral
from typing import Any

from eulerstr_spark.core.errors import InputError

MODES = ("circuit", "path", "trails", "postman")
ENGINES = ("auto", "spark", "local")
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
        _require_types(self, str, "src", "dst", "weight", "delimiter", "encoding")
        _require_types(self, bool, "directed", "header", "symmetric")
        if self.format is not None:
            _require_choice("format", self.format, FORMATS)
        if self.symmetric and self.directed:
            raise InputError("--symmetric is for undirected graphs: drop it, or drop --directed")


@dataclass(frozen=True)
class TourOptions:
    """Which tour to find. With the input and ReadOptions, these decide the rows."""

    mode: str = "circuit"
    start: int | str | None = None
    buffer_edges: int | None = None
    max_run: int | None = None
    largest_component: bool = False
    time_limit: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.start, Integral):  # such as NumPy's, which JSON does not take
            object.__setattr__(self, "start", int(self.start))
        _require_types(self, (int, str), "start")
        _require_choice("mode", self.mode, MODES)
        _require_types(self, int, "buffer_edges", "max_run")
        _require_types(self, (int, float), "time_limit")
        _require_types(self, bool, "largest_component")
        _require_positive(self, "buffer_edges", "max_run", "time_limit")
        for name in ("largest_component", "time_limit"):
            if getattr(self, name) and self.mode != "postman":
                raise InputError(f"{flag(name)} applies only to --mode postman")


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
        if isinstance(self.memory_limit, str):
            object.__setattr__(self, "memory_limit", _memory_bytes(self.memory_limit))
        _require_choice("engine", self.engine, ENGINES)
        _require_types(self, str, "work_dir", "master")
        _require_types(self, bool, "overwrite")
        _require_types(self, dict, "conf")
        _require_types(self, int, "memory_limit")
        _require_positive(self, "memory_limit")


def split_options(given: dict[str, Any], *kinds: type) -> list[Any]:
    """Deal keyword arguments out to the option classes that declare them."""
    names = [{item.name for item in fields(kind)} for kind in kinds]
    if unknown := sorted(set(given).difference(*names)):
        raise InputError(f"unknown option {unknown[0]!r}")
    return [
        kind(**{name: given[name] for name in known if given.get(name) is not None})
        for kind, known in zip(kinds, names, strict=True)
    ]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _memory_bytes(text: str) -> int:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)b?", text.lower())
    if found is None:
        raise InputError(f"--memory-limit: {text!r} is not a size such as 512m or 4g")
    return int(float(found[1]) * 1024 ** " kmgt".index(found[2] or " "))


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")


def _require_types(options: object, kind: type | tuple[type, ...], *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{flag(name)} cannot be {value!r}")


def _require_positive(options: object, *names: str) -> None:
    for name in names:
        value = getattr(options, name)
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{flag(name)} must be finite and greater than 0, not {value}")
