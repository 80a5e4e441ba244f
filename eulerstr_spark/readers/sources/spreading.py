"""An input in pieces that tasks read: its own files if they can, or else a copy of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import pyarrow as pa

from eulerstr_spark.core.errors import InputError, LostWorkError
from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.readers.sources.pieces import NotPiecewise, Pieces
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.runtime.exchange import Exchange, Stage, Task, task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import read_batches, write_in_parts

COPY = "copy"
"""The checkpoint that holds the driver's copy of the input, if it has made one."""


@dataclass(frozen=True)
class Spread:
    """What a task needs to read its piece."""

    pieces: Pieces | None
    """None if the files are the driver's copy."""
    firsts: list[int]
    """The index of each piece's first edge, and then the number of all edges."""
    attributes: bool

    def batches(self, task: Task) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Read the task's piece, and give each batch with the index of its first edge."""
        assert task.file is not None
        index, own = self.firsts[task.number], (task.number, task.file, self.attributes)
        for batch in self.pieces.batches(*own) if self.pieces else read_batches(task.file):
            if batch.num_rows:
                yield index, batch
            index += batch.num_rows
        if index != self.firsts[task.number + 1]:
            raise NotPiecewise("a file does not hold the edges that were counted in it")


def read_in_tasks(
    exchange: Exchange,
    source: EdgeSource,
    function: Any,
    attributes: bool = True,
    **arguments: Any,
) -> tuple[Stage, int]:
    """Run ``function(task, batches, **arguments)`` on every piece. Also counts the edges."""
    try:
        return _read_own_files(exchange, source, function, attributes, arguments)
    except NotPiecewise as reason:
        log.info("the driver reads the input for the executors: %s", reason)
    folder = exchange.checkpoints.new_folder(COPY)
    size = exchange.engine.part_bytes(folder)
    files, counts = read_through(lambda: _copy(source, folder, size, attributes))
    exchange.checkpoints.commit(COPY, folder)
    spread = Spread(None, [0, *accumulate(counts)], attributes)
    stage = exchange.run("read the copy", _reading(function), files, spread=spread, **arguments)
    return _checked(stage, LostWorkError), spread.firsts[-1]


def _read_own_files(
    exchange: Exchange, source: EdgeSource, function: Any, attributes: bool, arguments: Any
) -> tuple[Stage, int]:
    pieces = source.pieces(exchange.rows)
    if pieces is None or not pieces.files:
        raise NotPiecewise("it is not in a form that can be read in pieces")
    if not exchange.engine.can_read(pieces.files):
        raise NotPiecewise("its files are out of their reach, or too large for their heap")
    counted = _checked(exchange.run("count", _reading(_count), pieces.files, pieces=pieces))
    counts = [result["edges"] for result in counted.results]
    pieces.confirm(counts)
    spread = Spread(pieces, [0, *accumulate(counts)], attributes)
    stage = exchange.run("read", _reading(function), pieces.files, spread=spread, **arguments)
    return _checked(stage), spread.firsts[-1]


@task()
def _count(task: Task, pieces: Any) -> dict[str, Any]:
    return {"edges": pieces.count(task.number, task.file)}


def _reading(function: Any) -> Any:
    """Wrap a task so that it returns a refusal, which Spark would retry and then garble."""

    @task(*map(" ".join, (function.sends, function.keeps, function.passes)))
    def read(task: Task, spread: Spread | None = None, **arguments: Any) -> dict[str, Any]:
        given = [] if spread is None else [spread.batches(task)]
        try:
            return function(task, *given, **arguments) or {}
        except NotPiecewise as reason:
            return {"doubt": str(reason)}
        except InputError as refusal:
            if isinstance(refusal.__cause__, OSError) and refusal.__cause__.errno:
                raise
            return {"refusal": str(refusal)}

    return read


def _checked(stage: Stage, on_doubt: type[Exception] = NotPiecewise) -> Stage:
    for result in stage.results:
        if "doubt" in result:
            raise on_doubt(result["doubt"])
        if "refusal" in result:
            raise InputError(result["refusal"])
    return stage


def _copy(
    source: EdgeSource, folder: Location, size: int, attributes: bool
) -> tuple[Sequence[Location], list[int]]:
    def numbered() -> Iterator[pa.RecordBatch]:
        with meter("copy", source.expected_edges) as advance:
            for batch in source.batches(attributes):
                advance(batch.num_rows)
                yield batch.rename_columns([str(at) for at in range(batch.num_columns)])

    folder.delete()  # The source may have widened its schema half way through.
    return write_in_parts(numbered(), folder, size)
