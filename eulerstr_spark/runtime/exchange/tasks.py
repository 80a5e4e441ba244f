"""A task is a pure function of its shuffle input: running it twice gives the same bytes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import LostWorkError
from eulerstr_spark.core.hashing import sorted_rows
from eulerstr_spark.runtime.exchange.blocks import (
    Block,
    Column,
    ShuffleInput,
    moved,
    pack,
    unpack,
)
from eulerstr_spark.runtime.exchange.relays import RECEIVER, SENDER, Relays
from eulerstr_spark.runtime.exchange.scans import Scan
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import read_batches

TaskResult = dict[str, Any]
"""What a task tells the driver: a few numbers, as JSON."""


class Task:
    """One task's number, its input if it reads files, and the blocks that it has sent so far.

    That input is a local ``file``, or else the rows that Spark has ``scanned`` for it.
    """

    def __init__(
        self, number: int, file: Path | None = None, scanned: Iterator[pa.RecordBatch] | None = None
    ) -> None:
        self.number, self.file, self.scanned = number, file, scanned
        self.blocks: dict[str, dict[int, list[pa.Buffer]]] = defaultdict(lambda: defaultdict(list))
        self.relays: dict[str, Relays] = {}
        """The relays of each channel that has any."""

    def send(self, channel: str, to: np.ndarray, /, **columns: Column) -> np.ndarray:
        """Send each row to its task. Returns the row that its reply will have among all."""
        rows, bounds = sorted_rows(to)
        self.send_sorted(channel, bounds, **moved(columns, rows))
        return rows

    def send_sorted(self, channel: str, bounds: np.ndarray, /, **columns: Column) -> None:
        """Send rows ``bounds[t] : bounds[t + 1]`` to task t. An input's bounds make it a reply."""
        if (relays := self.relays.get(channel)) is not None:
            to = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
            columns = {name: one[bounds[0] : bounds[-1]] for name, one in columns.items()}
            rows, bounds = sorted_rows(relays.from_sender(self.number, to))
            columns = moved(columns | {RECEIVER: to}, rows)
        for receiver, block in pack(columns, bounds):
            self.blocks[channel][receiver].append(block)

    def keep(self, channel: str, /, **columns: Column) -> None:
        """Send columns to the task of the same number in a later stage."""
        rows = len(next(iter(columns.values())))
        for _, block in pack(columns, np.array([0, rows])):
            self.blocks[channel][self.number].append(block)

    def parquet_batches(self) -> Iterator[pa.RecordBatch]:
        """Stream the rows of the task's Parquet input, whichever way it comes."""
        return self.scanned or read_batches(self.file)

    def status(self, result: TaskResult | None) -> TaskStatus:
        sent = {
            channel: [(to, sum(map(len, packings))) for to, packings in blocks.items()]
            for channel, blocks in self.blocks.items()
        }
        return TaskStatus(result or {}, sent)


class TaskStatus(NamedTuple):
    result: TaskResult
    sent: dict[str, list[tuple[int, int]]]
    """For each channel: the receivers, with the bytes that went to each."""


def task(sends: str = "", keeps: str = "", passes: str = "") -> Callable[[Callable[..., Any]], Any]:
    """Declare a function's channels, as names with spaces between.

    A task ``sends`` to any others, ``keeps`` for the task of its own number, and ``passes`` to a
    few tasks in a row. Only the first kind can be worth a relay.
    """

    def declare(function: Any) -> Any:
        function.sends, function.keeps, function.passes = map(str.split, (sends, keeps, passes))
        return function

    return declare


def relay(task: Task, **channels: ShuffleInput) -> None:
    """Send each row on to its receiver, with the number of the task that it came from."""
    for channel, rows in channels.items():
        if len(rows):
            senders = np.repeat(np.arange(len(rows.bounds) - 1), np.diff(rows.bounds))
            task.send(channel, rows.columns.pop(RECEIVER), **rows.columns, **{SENDER: senders})


class MapOutput(NamedTuple):
    """What one finished stage has sent on one channel."""

    stage: str
    """The name of the stage's folder, which is new for each attempt."""
    channel: str
    folder: Location | None
    """None if tasks cannot open it, so that Spark must deliver the blocks."""
    sizes: list[int]
    """The bytes that were sent to each receiver."""
    reach: np.ndarray
    """A row for each sender: its lowest receiver, and one more than its highest."""
    relays: Relays | None = None
    """The relays, if they are the senders."""

    def senders_to(self, receiver: int | None) -> list[int]:
        """List the senders that may have a block for this receiver, or for any."""
        lowest, stop = self.reach.T
        if receiver is None:
            return np.flatnonzero(lowest < stop).tolist()
        if self.relays is None:
            return np.flatnonzero((lowest <= receiver) & (receiver < stop)).tolist()
        serving = self.relays.to_receiver(receiver)
        return serving[(lowest[serving] <= receiver) & (receiver < stop[serving])].tolist()

    @property
    def key(self) -> str:
        return f"{self.stage}/{self.channel}"


@dataclass(frozen=True)
class Channel:
    """An argument of a stage that reaches each task as that task's ``ShuffleInput``."""

    outputs: tuple[MapOutput, ...] = ()
    is_gathered: bool = False

    def __add__(self, other: Channel) -> Channel:
        return Channel(self.outputs + other.outputs)

    def gathered(self) -> Channel:
        """Deliver every receiver's blocks to one task."""
        return replace(self, is_gathered=True)


Fetch = Callable[[MapOutput, int | None], dict[int, Block]]
"""Gives the blocks for one receiver, or for all, by their senders and in that order."""


@dataclass(frozen=True)
class TaskSet:
    """The tasks of one stage."""

    label: str
    function: Any
    tasks: int
    rows: int
    """About how many rows a task handles."""
    arguments: dict[str, Any]
    files: Sequence[Location] = ()
    """One for each task, if they read files."""
    file_sizes: Sequence[int] = ()
    relays: Relays | None = None
    scan: Scan | None = None

    @property
    def channels(self) -> dict[str, Channel]:
        return {name: one for name, one in self.arguments.items() if isinstance(one, Channel)}

    @property
    def outputs(self) -> list[str]:
        return [*self.function.sends, *self.function.keeps, *self.function.passes]

    def perform(self, task: Task, fetch: Fetch) -> Any:
        """Run one task, after checking that it has been given all that was meant for it.

        The kernels do not check their indices, so this must come first.
        """
        if task.file is not None:
            size = task.file.stat().st_size if task.file.exists() else 0
            self._require(task, "its file", size, self.file_sizes[task.number])
        inputs = {}
        for name, channel in self.channels.items():
            receiver, blocks = None if channel.is_gathered else task.number, []
            for output in channel.outputs:
                sent = output.sizes if receiver is None else output.sizes[receiver : receiver + 1]
                fetched = fetch(output, receiver) if any(sent) else {}
                self._require(task, output.key, sum(map(len, fetched.values())), sum(sent))
                senders = output.relays.senders if output.relays else len(output.reach)
                blocks.append((senders, fetched))
            inputs[name], fetched = unpack(blocks), {}
            blocks.clear()
        if self.relays is not None:
            task.relays = dict.fromkeys(self.function.sends, self.relays)
        return self.function(task, **self.arguments | inputs)

    def _require(self, task: Task, what: str, received: int, sent: int) -> None:
        if received != sent:
            raise LostWorkError(
                f"{self.label}: task {task.number} got {received:,} of the {sent:,} bytes of {what}"
            )
