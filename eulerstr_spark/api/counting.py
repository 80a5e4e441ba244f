"""``count_tours`` and ``all_tours``. Both begin with one tour, which the engine finds."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters import adapter_for
from eulerstr_spark.api.adapters.adapter import end_places
from eulerstr_spark.api.inputs import (
    Edges,
    is_name,
    opened,
    refuse_options_of_files,
    scope_for,
    spark_frame_of,
    with_direction,
)
from eulerstr_spark.core.arrays import to_arrow, to_int64
from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.diagnosis import BOTH_WAYS_HINT
from eulerstr_spark.core.errors import InputError, NotEulerianError, require_extra
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, keywords
from eulerstr_spark.core.options.checks import public
from eulerstr_spark.core.progress import log
from eulerstr_spark.counting import count_walks, list_walks
from eulerstr_spark.job.report import with_readers_remarks
from eulerstr_spark.job.tour import split_tour_options
from eulerstr_spark.paper.in_memory import StepOrder, order_steps
from eulerstr_spark.readers.sources import EdgeSource, read_through

MOST_EDGES = 10_000_000


@public(keywords.CountedMode, keywords.CountKeywords)
def count_tours(
    edges: Edges,
    mode: Literal["circuit", "path"] = "circuit",
    **options: Unpack[keywords.CountKeywords],
) -> int:
    """Count the Euler tours of a multigraph, exactly. This needs the extra ``count``.

    Parallel edges are told apart, and a loop has one direction. A circuit and its rotations are one
    tour, and its reverse is another. With ``start``, each sequence of steps from there counts.

    A directed graph costs one determinant of order n, and may have 5,000 vertices that branch. An
    undirected one costs a determinant for each balanced orientation, and may have 24 more edges
    than vertices, loops aside. The edges are held in memory.

    Parameters
    ----------
    edges : str, path, graph or table
        Whatever `tour` or `euler_tour` takes, with up to 10 million edges.
    mode : {"circuit", "path"}
        Closed walks, or walks that may be open.

    Returns
    -------
    int
        0 if there is no such tour, and the log then says why.

    Raises
    ------
    InputError
        If an option is bad, or the graph cannot be read or is too large.

    References
    ----------
    The BEST theorem: van Aardenne-Ehrenfest and de Bruijn, "Circuits and trees in oriented linear
    graphs", 1951.

    Examples
    --------
    >>> from itertools import combinations
    >>> from eulerstr_spark import count_tours
    >>> count_tours(combinations(range(5), 2))
    264
    """
    require_extra("count", "counting tours", "flint")
    reading, touring, running = _split(edges, {"mode": mode, **options})
    scope = scope_for(running.master, running.conf, edges)
    with scope, opened(edges, reading, running, attributes=False) as source:
        found = _find_one(source, reading, touring, running)
    if found is None or not len(found[1]):
        return int(found is not None)
    return count_walks(found[1], source.directed, touring.start is not None)


@public(keywords.CountedMode, keywords.CountKeywords)
def all_tours(
    edges: Edges,
    mode: Literal["circuit", "path"] = "circuit",
    **options: Unpack[keywords.CountKeywords],
) -> Iterator[Any]:
    """Yield each tour that `count_tours` counts, as `euler_tour` returns it; for a file, in pandas.

    The graph may have any shape, and 10 million edges. The first tour is found at the call, in O(m)
    time. Each other takes polynomial time, usually O(m), and differs little from an earlier one.

    Raises
    ------
    InputError
        If an option is bad, or the graph cannot be read or is too large.

    References
    ----------
    The changes are transpositions (Ukkonen, 1992) and reversals (Kotzig, 1968).

    Examples
    --------
    >>> from eulerstr_spark import all_tours
    >>> triangle = [("a", "b"), ("b", "c"), ("c", "a")]
    >>> sorted("".join(steps["dst"]) for steps in all_tours(triangle, start="a"))
    ['bca', 'cba']
    """
    reading, touring, running = _split(edges, {"mode": mode, **options})
    frame, indexes = spark_frame_of(edges), None
    if frame is None and not is_name(edges):
        refuse_options_of_files(reading)
        adapter = adapter_for(edges, reading)
        source = adapter.open(reading, running.memory_limit, attributes=False)
        found = _find_one(source, reading, touring, running)
    else:
        scope = scope_for(running.master, running.conf, edges)
        with scope, opened(edges, reading, running, attributes=True) as source:
            found = _find_one(source, reading, touring, running)
            rows = read_through(partial(_read, source, attributes=True))
            indexes = source.edge_indexes(np.arange(len(rows)))
        by_position = ReadOptions(src="1", dst="2")
        adapter = adapter_for(rows, by_position)
        adapter.open(by_position, running.memory_limit, attributes=False)
    if found is None:
        return iter(())
    first, walk = found

    def as_table(steps: np.ndarray) -> Any:
        turned = first.reversed[steps >> 1] ^ (steps & 1).astype(bool)
        order = StepOrder(first.trail.copy(), first.edge_index[steps >> 1], turned)
        table = adapter.steps(order, touring.mode)
        if indexes is not None:  # The copies that a multiplicity makes share their row's index.
            shared = to_arrow(indexes[order.edge_index])
            table = table.set_column(table.column_names.index(EDGE_INDEX), EDGE_INDEX, shared)
        if frame is None:
            return table.to_pandas(integer_object_nulls=True) if is_name(edges) else table
        from pyspark.sql.pandas.types import from_arrow_schema

        # Spark 3 takes no Arrow, and would widen the types of pandas.
        return frame.sparkSession.createDataFrame(
            table.to_pylist(), from_arrow_schema(table.schema)
        )

    has_start = touring.start is not None
    return map(as_table, list_walks(walk, source.directed, has_start) if len(walk) else [walk])


def _split(edges: Any, options: dict[str, Any]) -> list[Any]:
    if options["mode"] not in ("circuit", "path", None):
        raise InputError(f"only circuits and paths are counted, not --mode {options['mode']}")
    return split_tour_options(with_direction(edges, options), RunOptions)


def _find_one(
    source: EdgeSource, reading: ReadOptions, touring: TourOptions, running: RunOptions
) -> tuple[StepOrder, np.ndarray] | None:
    """Return one tour, and its vertices in order, numbered from 0. Log why if there is none."""
    source.require_plain_edges(reading)
    try:
        with with_readers_remarks(source):
            src, dst = read_through(partial(_read, source, attributes=False)).columns
            order, found = order_steps(
                source, touring.with_ids(source.labels), running.memory_limit
            )
    except NotEulerianError as error:
        log.info("%s", error.message)
        return None
    if found.diagnosis.listed_both_ways and not source.directed:
        log.warning("%s", BOTH_WAYS_HINT)
    if not len(src):
        return order, order.edge_index
    ids = pa.chunked_array(src.chunks + dst.chunks).combine_chunks().dictionary_encode()
    tails, heads = end_places(order.edge_index, order.reversed, len(src))
    return order, to_int64(ids.indices)[np.append(tails, heads[-1])]


def _read(source: EdgeSource, attributes: bool) -> pa.Table:
    batches, edges = [], 0
    for batch in source.batches(attributes):
        batches.append(batch)
        if (edges := edges + len(batch)) > MOST_EDGES:
            raise InputError(f"too large to count or list: there are over {MOST_EDGES:,} edges")
    fields = list(source.schema)
    return pa.Table.from_batches(batches, pa.schema(fields if attributes else fields[:2]))
