"""What the user asked for, checked once.

A job's fingerprint covers every reading and touring option that is not None. So a new option
defaults to None, or no stored job would be recognised again.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

from eulerstr_spark.core.diagnosis import Labels
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options.checks import (
    flag,
    memory_bytes,
    require_positive,
    split_options,
)

__all__ = ["ReadOptions", "RunOptions", "TourOptions", "flag", "split_options"]


_BY_NAME_OR_POSITION = (
    *("src", "dst", "weight", "oneway", "reverse_weight", "sheet", "multiplicity", "demand"),
)
_OFF_BY_DEFAULT = ("ignore_turn_restrictions", "ignore_barriers", "distinct", "bipartite")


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
    ignore_barriers: bool | None = None
    crs: str | None = None
    layer: str | None = None
    cover: str | None = None
    """None for the default, which is ``all``."""
    ignore_turn_restrictions: bool | None = None
    distinct: bool | None = None
    bipartite: bool | None = None
    multiplicity: str | None = None
    group_by: list[str] | None = None
    """It may be given as text with commas, as may ``columns``."""
    where: str | None = None
    columns: list[str] | None = None
    demand: str | None = None
    """A route's option, which a map must know to share it out among a line's edges."""

    def __post_init__(self) -> None:
        for name in _BY_NAME_OR_POSITION:
            if isinstance(getattr(self, name), int):  # a position, from Python or TOML
                object.__setattr__(self, name, str(getattr(self, name)))
        if self.cover == "all":  # This is the same job as without the option.
            object.__setattr__(self, "cover", None)
        for name in _OFF_BY_DEFAULT:  # False is the same job as None.
            object.__setattr__(self, name, getattr(self, name) or None)
        if self.columns is not None:
            names = [] if self.columns in ("", [], ()) else _column_list("columns", self.columns)
            object.__setattr__(self, "columns", names)
        if self.group_by is not None:
            object.__setattr__(self, "group_by", _column_list("group_by", self.group_by))
            if self.symmetric or self.distinct:
                given = flag("symmetric" if self.symmetric else "distinct")
                raise InputError(f"{given} compares the rows of all keys: it excludes --group-by")
        if self.snap is not None:
            if not 0 <= self.snap < math.inf:
                raise InputError(f"--snap must be finite and not negative, not {self.snap}")
            object.__setattr__(self, "snap", float(self.snap))  # 1 and 1.0 are the same job
        if self.symmetric and self.directed:
            raise InputError("--symmetric is for undirected graphs: drop it, or drop --directed")

    @property
    def carried(self) -> list[str]:
        """The columns that --columns names, and those that other options need."""
        needed = [self.weight, self.reverse_weight, self.multiplicity, self.oneway]
        needed += [self.oneway.rpartition("=")[0]] if self.oneway else []
        return [*(self.columns or ()), *(self.group_by or ()), *filter(None, needed)]

    @property
    def may_select_other_rows(self) -> bool:
        """Whether --where may have a function, a subquery or a relative time."""
        signs = r"(?i)\(|\b(current_|session_|user|localtime|now|today|yesterday|tomorrow)"
        return re.search(signs, self.where or "") is not None

    @property
    def says_table(self) -> bool:
        """Whether an option is given that only delimited text has."""
        return self.delimiter is not None or self.header is not None


def _column_list(option: str, given: Any) -> list[str]:
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else None
    listed = str(given).split(",") if names is None else [*map(str, names)]
    if not listed or not all(listed):
        raise InputError(f"{flag(option)} takes one or more columns, not {given!r}")
    return listed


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
    end: int | str | None = None
    first_edge: int | None = None
    on_no_tour: str | None = None
    """None for the default, which is to fail."""

    def __post_init__(self) -> None:
        for name in ("start", "end"):
            if isinstance(vertex := getattr(self, name), Integral) and not isinstance(vertex, int):
                object.__setattr__(self, name, int(vertex))  # JSON refuses NumPy's.
        if self.end is not None and self.mode not in ("path", "postman"):
            raise InputError("--end applies only to --mode postman and --mode path")
        if self.first_edge is not None and self.mode not in ("circuit", "path"):
            raise InputError("--first-edge applies only to --mode circuit and --mode path")
        if self.first_edge is not None and self.first_edge < 0:
            raise InputError(f"--first-edge counts from 0, so it cannot be {self.first_edge}")
        if self.circuit_find == "driver":  # This is the same job as without the option.
            object.__setattr__(self, "circuit_find", None)
        if self.on_no_tour == "fail":
            object.__setattr__(self, "on_no_tour", None)
        require_positive(self, "buffer_edges", "max_run")
        if self.seed is not None and not 0 <= self.seed < 1 << 63:
            raise InputError(f"--seed must be a whole number from 0 to 2^63 - 1, not {self.seed!r}")

    def with_ids(self, labels: Labels | None) -> Self:
        """Give the options' vertices by their numbers, if the vertices go by such."""
        if labels is None:
            return self
        start, end = (
            one if one is None else labels.of_vertex(one) for one in (self.start, self.end)
        )
        return replace(self, start=start, end=end)

    def file_versions(self) -> dict[str, tuple[str, str]]:
        """Return the URI and a digest of the content, for each option that names a file."""
        return {}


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
