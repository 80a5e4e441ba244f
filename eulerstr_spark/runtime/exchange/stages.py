"""Stages that are run once. A program that is started again gets the finished ones back."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, chain
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.progress import Stopwatch, counted, log, stage_of
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.exchange.relays import Relays
from eulerstr_spark.runtime.exchange.scans import Scan, schema_to_scan
from eulerstr_spark.runtime.exchange.tasks import (
    Channel,
    MapOutput,
    TaskResult,
    TaskSet,
    relay,
    task,
)
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import read_batches, write_in_parts

_CHECKPOINT, _RELAY = "checkpoint-", "-relay"


@dataclass(frozen=True)
class Stage:
    name: str
    attempt: str
    folder: Location | None
    results: list[TaskResult]
    sizes: dict[str, list[int]]
    reach: dict[str, list[list[int]]]
    relay: Stage | None = None
    """The stage that has relayed some of this one's channels."""

    def __getitem__(self, channel: str) -> Channel:
        if self.relay is not None and channel in self.relay.sizes:
            return Channel((self.relay._output(channel, Relays(len(self.results))),))
        return Channel((self._output(channel),))

    def _output(self, channel: str, relays: Relays | None = None) -> MapOutput:
        reach = np.array(self.reach[channel], np.int64).reshape(-1, 2)
        return MapOutput(self.attempt, channel, self.folder, self.sizes[channel], reach, relays)

    def total(self, key: str) -> int:
        return sum(result[key] for result in self.results)

    def first(self, key: str) -> Any:
        """Return a value from the first task that knows it, or None."""
        return next((one[key] for one in self.results if one.get(key) is not None), None)


class Exchange:
    """Runs the stages of one program on an engine.

    Where tasks can open the work folder, every stage is a checkpoint, and receivers read their
    blocks from it. Elsewhere Spark holds and shuffles the blocks, until a ``checkpoint``.
    """

    def __init__(
        self, engine: Engine, checkpoints: Checkpoints, rows: int, expected_stages: int = 0
    ) -> None:
        self.engine, self.checkpoints = engine, checkpoints
        self.rows = rows
        """A task's share. The number of tasks follows from this, never from the cores."""
        self.expected_stages = expected_stages
        """About how many stages the program has in all, for the log. 0 if that is unknown."""
        self.phases = Stopwatch()
        self._prefix = ""
        self._is_stored = engine.can_open(checkpoints.folder)
        # Stages that Spark holds get no markers, since they end with the process.
        self._stages = checkpoints if self._is_stored else Checkpoints(checkpoints.folder)
        for name, (folder, state) in checkpoints.finished.items():
            if name.startswith(_CHECKPOINT):
                for stage, its_state in state["stages"].items():
                    self._stages.commit(stage, None, its_state)
                engine.restore(state["keys"], folder)

    def within(self, name: str) -> Exchange:
        """Return this exchange for a part of the program that runs more than once.

        Its labels begin with the name. It takes no checkpoints, which would free the other parts.
        """
        part = copy(self)
        part._prefix, part.expected_stages = f"{name}: ", 0
        return part

    def tasks_for(self, rows: int) -> int:
        return max(1, -(-rows // self.rows))

    def expect_more(self, stages: int) -> None:
        """Raise the estimate of the stages, if there is one."""
        self.expected_stages += stages * bool(self.expected_stages)

    def run(
        self, label: str, function: Any, tasks: int | Sequence[Location] | Scan, /, **arguments: Any
    ) -> Stage:
        """Call ``function(task, **arguments)`` in so many tasks, one for each file, or a scan's.

        The label names the stage: in the log, and among the stages of the program.
        """
        label, count = self._prefix + label, tasks if isinstance(tasks, int) else len(tasks)
        files = tasks if isinstance(tasks, Sequence) else ()
        scan = tasks if isinstance(tasks, Scan) else None
        name, relays = re.sub(r"\W+", "-", label), Relays.for_stage(count, self.rows)
        task_set = TaskSet(label, function, count, self.rows, arguments, files, (), relays, scan)
        self._stages.once(name, partial(self._compute, name, task_set))
        stage = self.finished(name)
        used = [channel for channel in function.sends if any(stage.sizes[channel])]
        if relays is not None and used:
            inputs = {channel: Channel((stage._output(channel),)) for channel in used}
            relaying = task(sends=" ".join(used))(partial(relay))
            task_set = TaskSet(f"{label}: relay", relaying, relays.tasks, self.rows, inputs)
            self._stages.once(name + _RELAY, partial(self._compute, name + _RELAY, task_set))
            self.release_channels(*inputs.values())
        return self.finished(name)

    def finished(self, name: str) -> Stage:
        folder, state = self._stages.finished[name]
        relayed = self.finished(name + _RELAY) if name + _RELAY in self._stages.finished else None
        return Stage(name, folder=folder.real if self._is_stored else None, relay=relayed, **state)

    def write(
        self, label: str, function: Any, tasks: int, folder: Location, /, **arguments: Any
    ) -> None:
        """Run a stage whose tasks each return a part of a result."""
        self._announce(label := self._prefix + label, tasks)
        self.engine.write(TaskSet(label, function, tasks, self.rows, arguments), folder)

    def checkpoint(self, label: str, *channels: Channel) -> None:
        """Make the stages so far resumable, if they are not.

        Later stages may read only the channels of this and of earlier checkpoints.
        """

        def store() -> tuple[Location, dict[str, Any]]:
            log.info("checkpoint: %s", label)
            keys = [output.key for channel in channels for output in channel.outputs]
            self.engine.store(keys, folder := self.checkpoints.new_folder(_CHECKPOINT + label))
            self.engine.restore(keys, folder)
            states = {name: stage.state for name, stage in self._stages.finished.items()}
            for state in states.values():
                self.engine.free(state["attempt"])
            return folder, {"keys": keys, "stages": states}

        if not self._is_stored and not self._prefix:
            self.checkpoints.once(_CHECKPOINT + label, store)

    def release(self, *stages: Stage) -> None:
        """Free the blocks of stages that only finished ones have read. Their results stay."""
        stages = (*stages, *(stage.relay for stage in stages if stage.relay))
        self.checkpoints.release(*(stage.name for stage in stages))
        for stage in stages:
            self.engine.free(stage.attempt)

    def release_channels(self, *channels: Channel) -> None:
        """Free some channels of stages whose others are still needed, if they are in files."""
        for output in (output for channel in channels for output in channel.outputs):
            if output.folder is not None:
                self.checkpoints.release_files(
                    output.stage.rpartition("-")[0], f"{output.channel}-"
                )

    def readable(
        self, parts: list[Location], rows: list[int]
    ) -> tuple[list[Location] | Scan, list[int]]:
        """Return tasks that read these Parquet parts, and the rows before each task and in all.

        The parts have so many ``rows`` each. Those that are too large for a task are scanned, or
        else copied into smaller ones.
        """

        def batches() -> Iterator[pa.RecordBatch]:
            for part in parts:
                with part.reading() as path:
                    yield from read_batches(path)

        if not self.engine.can_read(parts):
            schema = schema_to_scan("parquet", parts)
            if schema and (scan := self.engine.scan("parquet", parts, schema, self.rows)):
                return scan, [0, *accumulate(task.rows for task in scan.tasks)]
            log.info("the driver copies %s into smaller ones", counted(len(parts), "file"))
            folder = self.checkpoints.new_folder("copy")
            parts, rows = write_in_parts(batches(), folder, self.engine.part_bytes(folder))
        return parts, [0, *accumulate(rows)]

    def _compute(self, name: str, tasks: TaskSet) -> tuple[Location, dict[str, Any]]:
        self._announce(tasks.label, tasks.tasks, is_counted=not name.endswith(_RELAY))
        tasks = replace(tasks, file_sizes=[file.data_bytes() for file in tasks.files])
        statuses = self.engine.run(tasks, folder := self.checkpoints.new_folder(name))
        sent = {name: [one.sent.get(name, []) for one in statuses] for name in tasks.outputs}
        return folder, {
            "attempt": folder.name,
            "results": [status.result for status in statuses],
            "sizes": {channel: _bytes_by_receiver(sent[channel]) for channel in sent},
            "reach": {channel: [*map(_reach, sent[channel])] for channel in sent},
        }

    def _announce(self, label: str, tasks: int, is_counted: bool = True) -> None:
        line = f"{label}: {counted(tasks, 'task')} ({self.engine.name} engine)"
        if self.expected_stages and is_counted:
            stages = (one for at, one in self._stages.finished.items() if not at.endswith(_RELAY))
            finished = sum("attempt" in (stage.state or ()) for stage in stages)
            line += f", {stage_of(finished + 1, self.expected_stages)}"
        log.info("%s", line)


def _bytes_by_receiver(senders: list[list[tuple[int, int]]]) -> list[int]:
    totals: list[int] = []
    for receiver, size in chain.from_iterable(senders):
        totals += [0] * (receiver + 1 - len(totals))
        totals[receiver] += size
    return totals


def _reach(blocks: list[tuple[int, int]]) -> list[int]:
    return [min(blocks)[0], max(blocks)[0] + 1] if blocks else [0, 0]
