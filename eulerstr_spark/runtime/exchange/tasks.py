"""A task: a pure function of its inputs. Running it twice gives the same bytes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.runtime.exchange.blocks import Block, Column, narrowed, pack, unpack
from eulerstr_spark.runtime.storage import Location

TaskResult = dict[str, Any]
"""What a task tells the driver: a few numbers, as JSON."""


class Task:
    def __init__(self, number: int, file: Path | None = None) -> None:
        self.number, self.file = number, file
        self.blocks: dict[str, dict[int, list[pa.Buffer]]] = defaultdict(lambda: defaultdict(list))

    def send(self, channel: str, to: np.ndarray, /, **columns: Column) -> np.ndarray:
        """Send each row to its task. Returns the rows' order, which is that of the replies."""
        order, bounds = _by_receiver(np.ascontiguousarray(to, np.int64))
        dealt = {name: _taken(narrowed(column), order) for name, column in columns.items()}
        self.send_sorted(channel, bounds, **dealt)
        return order

    def send_sorted(self, channel: str, bounds: np.ndarray, /, **columns: Column) -> None:
        """With the bounds of some inputs, this replies to each of its rows."""
        for receiver, block in pack(columns, bounds):
            self.blocks[channel][receiver].append(block)

    def keep(self, channel: str, /, **columns: Column) -> None:
        """For the task of the same number in a later stage."""
        rows = len(next(iter(columns.values())))
        for _, block in pack(columns, np.array([0, rows])):
            self.blocks[channel][self.number].append(block)


@kernel
def _by_receiver(to: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A stable counting sort: the rows in order, and where each receiver's begin."""
    most = -1
    for receiver in to:
        if receiver < 0:
            raise ValueError("a row has no receiver")
        most = max(most, receiver)
    bounds = np.zeros(most + 3, np.int64)
    for receiver in to:
        bounds[receiver + 2] += 1
    for at in range(2, len(bounds)):
        bounds[at] += bounds[at - 1]
    order = np.empty(len(to), np.int64)
    for row, receiver in enumerate(to):
        order[bounds[receiver + 1]] = row
        bounds[receiver + 1] += 1
    return order, bounds[:-1]


def _taken(column: Column, order: np.ndarray) -> Column:
    return column.take(order if isinstance(column, np.ndarray) else to_arrow(order))


def task(sends: str = "", keeps: str = "") -> Callable[[Callable[..., Any]], Any]:
    """Declare a function's channels, as names with spaces between."""

    def declare(function: Any) -> Any:
        function.sends, function.keeps = sends.split(), keeps.split()
        return function

    return declare


class MapOutput(NamedTuple):
    """One channel of one finished stage."""

    folder: Location
    name: str
    senders: int
    is_kept: bool


@dataclass(frozen=True)
class Channel:
    """As an argument of a stage, it reaches each task as that task's ``ShuffleInput``."""

    origins: tuple[MapOutput, ...] = ()
    is_gathered: bool = False

    def __add__(self, other: Channel) -> Channel:
        return Channel(self.origins + other.origins)

    def gathered(self) -> Channel:
        """All of it, for a stage of one task."""
        return replace(self, is_gathered=True)


@dataclass(frozen=True)
class TaskSet:
    """The tasks of one stage."""

    label: str
    function: Any
    tasks: int
    arguments: dict[str, Any]
    files: Sequence[Location] = field(default=())
    """One for each task, if they read files."""

    @property
    def channels(self) -> dict[str, Channel]:
        return {name: one for name, one in self.arguments.items() if isinstance(one, Channel)}

    @property
    def outputs(self) -> list[str]:
        return [*self.function.sends, *self.function.keeps]

    def perform(self, task: Task, fetch: Callable[[MapOutput, int | None], list[Block]]) -> Any:
        """``fetch`` gives an origin's blocks for one receiver, or for all."""
        inputs = {}
        for name, channel in self.channels.items():
            receiver = None if channel.is_gathered else task.number
            inputs[name] = unpack([one for at in channel.origins for one in fetch(at, receiver)])
        return self.function(task, **self.arguments | inputs)
