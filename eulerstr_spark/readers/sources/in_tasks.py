"""Read an input in tasks: from its own files if they can, or else from the driver's copy."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import pyarrow as pa

from eulerstr_spark.core.errors import InputError, LostWorkError, ResourceError
from eulerstr_spark.core.progress import log, meter
from eulerstr_spark.readers.sources.source import EdgeSource, read_through
from eulerstr_spark.readers.sources.splits import NotSplittable, Splits
from eulerstr_spark.runtime.exchange import Exchange, Stage, Task, task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.tables import write_in_parts

_UNREADABLE = re.compile(
    "FAILED_READ_FILE|while reading file|CANNOT_READ_FILE_FOOTER|Parquet type|PARQUET_TYPE"
)
COPY = "copy"
"""The checkpoint that holds the driver's copy of the input, if it has made one."""


@dataclass(frozen=True)
class Spread:
    """What a task needs to read its split."""

    splits: Splits | None
    """None if the files are the driver's copy."""
    firsts: list[int]
    """The index of each split's first edge, and then the number of all edges."""
    attributes: bool

    def batches(self, task: Task) -> Iterator[tuple[int, pa.RecordBatch]]:
        """Read the task's split, and give each batch with the index of its first edge."""
        index, splits = self.firsts[task.number], self.splits
        for batch in splits.batches(task, self.attributes) if splits else task.parquet_batches():
            if batch.num_rows:
                yield index, batch
            index += batch.num_rows
        if index != self.firsts[task.number + 1]:
            raise NotSplittable("a file does not hold the edges that were counted in it")


def read_in_tasks(
    exchange: Exchange,
    source: EdgeSource,
    function: Any,
    attributes: bool = True,
    **arguments: Any,
) -> tuple[Stage, int]:
    """Run ``function(task, batches, **arguments)`` on every split. Also counts the edges."""
    try:
        return _read_own_files(exchange, source, function, attributes, arguments)
    except NotSplittable as reason:
        log.info("the driver reads the input for the executors: %s", reason)
    folder = exchange.checkpoints.new_folder(COPY)
    size = exchange.engine.part_bytes(folder)
    files, counts = read_through(lambda: _copy(source, folder, size, attributes))
    exchange.checkpoints.commit(COPY, folder)
    spread = Spread(None, [0, *accumulate(counts)], attributes)
    stage = exchange.run(
        "read the copy", _returning_refusals(function), files, spread=spread, **arguments
    )
    return _checked(stage, LostWorkError), spread.firsts[-1]


def _read_own_files(
    exchange: Exchange, source: EdgeSource, function: Any, attributes: bool, arguments: Any
) -> tuple[Stage, int]:
    if (splits := source.splits()) is None:
        raise NotSplittable("it is not in a form that can be read in splits")
    with _doubting_what_spark_cannot_read():
        splits.share_out(exchange.engine, exchange.rows, attributes)
        counts = splits.known_counts() or splits.confirm(_counted(exchange, splits))
        spread = Spread(splits, [0, *accumulate(counts)], attributes)
        reading = _returning_refusals(function)
        stage = exchange.run("read", reading, splits.tasks, spread=spread, **arguments)
    return _checked(stage), spread.firsts[-1]


def _counted(exchange: Exchange, splits: Splits) -> list[dict[str, Any]]:
    def ask(label: str, method: Callable[[Splits, Task], Any]) -> list[dict[str, Any]]:
        asking = _returning_refusals(task()(lambda task: method(splits, task)))
        return _checked(exchange.run(label, asking, splits.tasks)).results

    try:
        return ask("count", Splits.count)
    except NotSplittable:
        if not splits.may_part_records:
            raise
        if not splits.keep_records_whole(ask("count the quotes", Splits.survey_quotes)):
            raise
    return ask("count whole records", Splits.count)


@contextmanager
def _doubting_what_spark_cannot_read() -> Iterator[None]:
    """Leave a file that Spark cannot read to the driver, which reads it or names its fault."""
    try:
        yield
    except ResourceError as error:
        if _UNREADABLE.search(str(error.__cause__)):
            raise NotSplittable(str(error)) from error
        raise


def _returning_refusals(function: Any) -> Any:
    """Wrap a task so that bad input is its result. If it raised, Spark would run it again."""

    @task(*map(" ".join, (function.sends, function.keeps, function.passes)))
    def read(task: Task, spread: Spread | None = None, **arguments: Any) -> dict[str, Any]:
        given = [] if spread is None else [spread.batches(task)]
        try:
            return function(task, *given, **arguments) or {}
        except NotSplittable as reason:
            return {"doubt": str(reason)}
        except InputError as refusal:
            if isinstance(refusal.__cause__, OSError) and refusal.__cause__.errno:
                raise
            return {"refusal": str(refusal)}

    return read


def _checked(stage: Stage, on_doubt: type[Exception] = NotSplittable) -> Stage:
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
