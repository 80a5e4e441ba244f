"""``check``: a graph in, a diagnosis out."""

from dataclasses import replace
from typing import Any, Unpack, overload

from eulerstr_spark.api.inputs import Edges, opened, scope_for, with_direction
from eulerstr_spark.core.diagnosis import Diagnosis
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    TourOptions,
    keywords,
    split_options,
)
from eulerstr_spark.core.options.checks import public
from eulerstr_spark.paper.circuit_find.graph_stats import diagnose
from eulerstr_spark.readers.sources.source import EdgeSource, add_hints, read_through
from eulerstr_spark.readers.text.rows import log_notes


@overload
def check(input: Edges, **options: Unpack[keywords.CheckOneGraph]) -> Diagnosis: ...
@overload
def check(input: Edges, **options: Unpack[keywords.CheckKeywords]) -> Any: ...
@public(keywords.CheckKeywords)
def check(input: Edges, **options: Unpack[keywords.CheckKeywords]) -> Any:
    """Say what a graph is and which tours it has, in one pass and O(n) memory.

    With ``engine="spark"`` the executors do the work, and the driver holds nothing.

    Parameters
    ----------
    input : str, path, graph or table
        Whatever `tour` or `euler_tour` takes.

    Returns
    -------
    Diagnosis
        The counts that decide which tours exist, with examples of the vertices that stand in the
        way. It prints as a few sentences. With ``explain``, its ``reasons`` are filled in.
        With ``group_by``, it is a pandas DataFrame with those counts in a row for each key.

    Raises
    ------
    InputError
        If an option is bad, or the graph cannot be read.

    Examples
    --------
    >>> from eulerstr_spark import check
    >>> found = check([("a", "b"), ("b", "c")])
    >>> found.has_circuit, found.suggested_mode, found.unbalanced_examples
    (False, 'path', [('a', 1), ('c', 1)])
    """
    given: dict[str, Any] = with_direction(input, dict(options))
    sizing = TourOptions(buffer_edges=given.pop("buffer_edges", None))
    explain = given.pop("explain", None)
    reading, running = split_options(given, ReadOptions, RunOptions)
    with (
        scope_for(running.master, running.conf, input),
        opened(input, reading, running, attributes=False) as source,
    ):
        if reading.group_by:
            return _diagnose_keys(source, reading, sizing.buffer_edges, running)
        if running.engine == "spark":
            diagnosis = _diagnose_on_executors(source, sizing.buffer_edges, running.work_dir)
        else:
            diagnosis = read_through(lambda: diagnose(source, running.memory_limit))
        diagnosis = read_through(lambda: add_hints(source, diagnosis)).with_own_vertices()
    log_notes(note for note in source.notes if note not in diagnosis.hints)
    if explain:
        unweighed = ["The format or the options left no choice of endpoints."]
        return replace(diagnosis, reasons=list(source.reasons) or unweighed)
    return diagnosis


def _diagnose_keys(
    source: EdgeSource, reading: ReadOptions, buffer_edges: int | None, running: RunOptions
) -> Any:
    import pandas as pd

    from eulerstr_spark.executors.partitions import partition_rows
    from eulerstr_spark.job.by_key import diagnose_by_key
    from eulerstr_spark.runtime.exchange.temporary import temporary_exchange

    rows = partition_rows(buffer_edges, source.attribute_count, source.text_bytes)
    with temporary_exchange(running.work_dir, rows, running.engine == "spark") as exchange:
        keys = diagnose_by_key(exchange, source, reading).to_pandas(types_mapper=pd.ArrowDtype)
    log_notes(source.notes)
    has_path = keys["trails"] <= 1
    return keys.assign(has_circuit=has_path & (keys["unbalanced_vertices"] == 0), has_path=has_path)


def _diagnose_on_executors(
    source: EdgeSource, buffer_edges: int | None, work_dir: str | None
) -> Diagnosis:
    from eulerstr_spark.executors.partitions import partition_rows
    from eulerstr_spark.job.on_executors import diagnose_on_executors
    from eulerstr_spark.runtime.exchange.temporary import temporary_exchange

    with temporary_exchange(work_dir, partition_rows(buffer_edges, 0), uses_spark=True) as exchange:
        return diagnose_on_executors(exchange, source)
