"""``euler_tour``: a table or a graph in, a table out."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack, overload

from eulerstr_spark.api.in_memory import tour_in_memory
from eulerstr_spark.api.kinds import (
    Graph,
    GraphFrame,
    LazyTable,
    Table,
    spark_frame_of,
    with_direction,
)
from eulerstr_spark.core.options import keywords
from eulerstr_spark.core.options.keywords import Column, EulerTourKeywords, Mode, Name
from eulerstr_spark.core.options.public import public
from eulerstr_spark.job.report import Report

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
    keywords.WorkFolder,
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
        Pairs of vertices, an array of two columns, a SciPy sparse matrix, a graph of NetworkX,
        igraph, rustworkx or GraphFrames, or a table of pandas, GeoPandas, Polars, Arrow or Spark.
    mode : {"circuit", "path", "trails", "postman"}
        One closed walk, one walk that may be open, the fewest walks that cover any graph, or the
        shortest closed walk with repeats.
    directed : bool, optional
        Whether edges lead from ``src`` to ``dst`` only. A graph or a matrix says so itself.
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
    """
    with_report = options.pop("with_report", False)
    given = {"mode": mode, "directed": directed, "src": src, "dst": dst, "start": start, **options}
    if (frame := spark_frame_of(edges)) is None:
        steps, report = tour_in_memory(edges, given)
    else:
        from eulerstr_spark.api.spark_frame import tour_frame

        steps, report = tour_frame(frame, with_direction(edges, given) | {"work_dir": work_dir})
    return (steps, report) if with_report else steps
