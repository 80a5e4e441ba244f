"""``euler_tour``: a table or a graph in, a table out."""

import time
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack, overload

from eulerstr_spark.api.adapters import adapter_for
from eulerstr_spark.api.adapters.adapter import result_names
from eulerstr_spark.api.inputs import (
    Graph,
    GraphFrame,
    LazyTable,
    Table,
    require_local,
    spark_frame_of,
    with_direction,
)
from eulerstr_spark.core.errors import NotEulerianError
from eulerstr_spark.core.options import RunOptions, keywords
from eulerstr_spark.core.options.checks import public
from eulerstr_spark.core.options.keywords import Column, EulerTourKeywords, Mode, Name
from eulerstr_spark.core.progress import seconds_since
from eulerstr_spark.job.report import (
    Report,
    option_keys,
    pass_keys,
    provenance,
    warn_about,
    with_readers_remarks,
)
from eulerstr_spark.job.tour import route_finder, split_tour_options
from eulerstr_spark.paper.in_memory import StepOrder, order_steps
from eulerstr_spark.readers.sources.source import read_through

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl

AnyTable = TypeVar("AnyTable", bound=Table)


# fmt: off
@overload
def euler_tour(
    edges: LazyTable,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[False] = ..., **options: Unpack[EulerTourKeywords],
) -> "pl.DataFrame": ...
@overload
def euler_tour(
    edges: LazyTable,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[True], **options: Unpack[EulerTourKeywords],
) -> tuple["pl.DataFrame", Report]: ...
@overload
def euler_tour(
    edges: AnyTable,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[False] = ..., **options: Unpack[EulerTourKeywords],
) -> AnyTable: ...
@overload
def euler_tour(
    edges: AnyTable,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[True], **options: Unpack[EulerTourKeywords],
) -> tuple[AnyTable, Report]: ...
@overload
def euler_tour(
    edges: GraphFrame[AnyTable],
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[False] = ..., **options: Unpack[EulerTourKeywords],
) -> AnyTable: ...
@overload
def euler_tour(
    edges: GraphFrame[AnyTable],
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[True], **options: Unpack[EulerTourKeywords],
) -> tuple[AnyTable, Report]: ...
@overload
def euler_tour(
    edges: Graph,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[False] = ..., **options: Unpack[EulerTourKeywords],
) -> "pd.DataFrame": ...
@overload
def euler_tour(
    edges: Graph,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: Literal[True], **options: Unpack[EulerTourKeywords],
) -> tuple["pd.DataFrame", Report]: ...
@overload
def euler_tour(
    edges: Table | GraphFrame[Any] | Graph,
    mode: Mode = ..., directed: bool | None = ..., src: Column | None = ...,
    dst: Column | None = ..., start: Hashable = ..., work_dir: Name | None = ..., *,
    with_report: bool, **options: Unpack[EulerTourKeywords],
) -> Any: ...
# fmt: on
@public(
    keywords.ModeAndStart,
    keywords.Endpoints,
    keywords.WorkDir,
    keywords.Reporting,
    EulerTourKeywords,
)
def euler_tour(
    edges: Any,
    mode: Mode = "circuit",
    directed: bool | None = None,
    src: Column | None = None,
    dst: Column | None = None,
    start: Hashable = None,
    work_dir: Name | None = None,
    **options: Any,
) -> Any:
    """Walk every edge of a multigraph, and return the steps in order.

    An *Euler circuit* is a closed walk that uses every edge exactly once. A graph in memory is
    toured in this process, with no file and no JVM, in O(m) time. A Spark DataFrame is toured at
    the call, in its own session, whose configuration and cache stay as they were.

    Parameters
    ----------
    edges : graph or table
        Pairs of vertices, triples with a weight or a dict, an adjacency dict, an array of two
        columns, a SciPy sparse matrix, a graph of NetworkX, igraph, rustworkx or GraphFrames, or a
        table of pandas, GeoPandas, Polars, Arrow or Spark.
    mode : {"circuit", "path", "trails", "postman"}
        One closed walk, one walk that may be open, the fewest walks that cover any graph, or the
        shortest closed walk with repeats.
    directed : bool, optional
        Whether edges lead from ``src`` to ``dst`` only. A graph, a dict or a matrix shows it.
    src, dst : str or int, optional
        A table's columns of endpoints, by name or by position from 1. They are found as in a
        file; those of a Spark DataFrame are ``src`` and ``dst``.
    start : vertex, optional
        Where the first walk starts.
    work_dir : str or path, optional
        For a Spark DataFrame: the result reads from a new folder under this one, which is yours
        to delete. Otherwise the folder is temporary, and is removed at exit.
    with_report : bool, optional
        Return the pair of the steps and the report.

    Returns
    -------
    table
        One row for each step, with the columns ``trail``, ``step``, ``src``, ``dst``,
        ``edge_index``, ``reversed``, for a route ``repeat``, and the edge's attributes. A table
        gives a table of its own kind, a GraphFrame a Spark DataFrame, and the others a pandas one.

    Raises
    ------
    NotEulerianError
        If the graph has no tour of that mode. Its ``diagnosis`` says why.
    InputError
        If an option is bad, ``edges`` is of another kind, an endpoint is missing, or no edge has
        the vertex ``start``.

    References
    ----------
    Kliemann, Schiemann and Srivastav, "Finding Euler Tours in the StrSort Model",
    arXiv:1610.03412.

    Examples
    --------
    >>> from eulerstr_spark import euler_tour
    >>> euler_tour([("a", "b"), ("c", "a"), ("b", "c")], directed=True, start="b")
       trail  step src dst  edge_index  reversed
    0      0     0   b   c           2     False
    1      0     1   c   a           1     False
    2      0     2   a   b           0     False

    A first edge or an end costs nothing more. A row with a count costs as much as its copies.

    >>> path = euler_tour([(1, 2), (2, 3), (3, 1), (3, 4)], "path", first_edge=2, end=4)
    >>> path["dst"].tolist()
    [1, 2, 3, 4]
    >>> len(euler_tour([("a", "b", 4)], multiplicity="weight"))
    4

    Restarts cover a directed graph by walks from the start, at the cost of one flow of least cost
    (Edmonds and Johnson, "Matching, Euler tours and the Chinese postman", 1973).

    >>> states = [("new", "open"), ("open", "paid"), ("open", "lost")]
    >>> walks = euler_tour(states, "postman", directed=True, start="new", restart=True)
    >>> walks["trail"].tolist()
    [0, 0, 1, 1]
    """
    with_report = options.pop("with_report", False)
    given = {"mode": mode, "directed": directed, "src": src, "dst": dst, "start": start, **options}
    if (frame := spark_frame_of(edges)) is None:
        steps, report = tour_in_memory(edges, given)
    else:
        from eulerstr_spark.api.spark_frame import tour_frame

        steps, report = tour_frame(frame, with_direction(edges, given) | {"work_dir": work_dir})
    return (steps, report) if with_report else steps


def tour_in_memory(edges: Any, options: Mapping[str, Any]) -> tuple[Any, Report]:
    """Return the steps, as a table of the kind of ``edges`` or of pandas, and the report."""
    reading, touring, running = split_tour_options(options, RunOptions)
    require_local(running)
    adapter, find = adapter_for(edges, reading), route_finder(reading, touring)
    source = adapter.open(reading, running.memory_limit, attributes=find is not None)
    if find is None:
        source.require_plain_edges(reading)
    started, numbered = time.monotonic(), touring.with_ids(source.labels)

    def as_one_graph() -> tuple[StepOrder, Report]:
        limit, attributes = running.memory_limit, len(adapter.attributes)
        order, found = order_steps(source, numbered, limit, attributes, find)
        return order, pass_keys(source, touring, found)

    def by_key() -> tuple[StepOrder, Report]:
        from eulerstr_spark.job.by_key import tour_in_this_process

        return tour_in_this_process(reading, numbered, find, running.memory_limit, source)

    try:
        with with_readers_remarks(source):
            order, keys = read_through(by_key if reading.group_by else as_one_graph)
    except NotEulerianError as error:
        error.diagnosis = error.diagnosis.with_own_vertices()
        raise
    warn_about(keys)
    keys["columns"] = result_names(adapter.attributes, touring.mode)
    keys |= {"seconds": {"circuit_find": seconds_since(started)}, "engine": "local"}
    report = provenance() | keys | {"resumed": False, "input": None} | option_keys(reading, touring)
    return adapter.steps(order, touring.mode), report
