"""The kinds of graph and result that the public functions take, and how each is opened."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any, Protocol, TypeGuard, TypeVar

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, keywords
from eulerstr_spark.core.options.checks import file_name, table_options
from eulerstr_spark.core.options.keywords import Name
from eulerstr_spark.readers.sources import EdgeSource, open_source, open_staged, watch_input
from eulerstr_spark.runtime.spark.session import SparkProvider, spark_scope

Inner_co = TypeVar("Inner_co", covariant=True)


# Protocols stand for the libraries' classes, which a type checker would take for Any wherever
# their library is not installed.
class Table(Protocol):
    """A table of pandas, GeoPandas, Polars, Arrow or Spark."""

    @property
    def columns(self) -> Any: ...


class LazyTable(Protocol):
    """A ``LazyFrame`` of Polars."""

    def sink_parquet(self, *args: Any, **kwargs: Any) -> Any: ...


class GraphFrame(Protocol[Inner_co]):
    @property
    def edges(self) -> Inner_co: ...

    @property
    def triplets(self) -> Inner_co: ...


class DirectedOrNot(Protocol):
    """A graph of NetworkX or igraph."""

    def is_directed(self) -> bool: ...


class IndexedGraph(Protocol):
    """A graph of rustworkx."""

    def edge_list(self) -> Any: ...


Graph = Iterable[Any] | DirectedOrNot | IndexedGraph
Edges = Name | Table | GraphFrame[Any] | Graph
Steps = Name | Table | tuple[Table, dict[str, Any]]


def is_name(value: object) -> TypeGuard[Name]:
    return isinstance(value, str | os.PathLike)


def is_list_of_names(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_name, value))


def spark_frame_of(value: object) -> Any:
    """Return a Spark DataFrame as it is, a GraphFrame's edges, and None for anything else."""
    for kind in type(value).__mro__:
        if kind.__name__ == "DataFrame" and kind.__module__.startswith("pyspark.sql"):
            return value
        if kind.__name__ == "GraphFrame":
            return value.edges  # type: ignore[attr-defined]
    return None


def with_direction(edges: object, options: dict[str, Any]) -> dict[str, Any]:
    """Add to the options that a GraphFrame is directed, unless they say otherwise."""
    frame = spark_frame_of(edges)
    is_open = options.get("directed") is None and not options.get("symmetric")
    is_graph_frame = frame is not None and frame is not edges
    return options | {"directed": True} if is_graph_frame and is_open else options


def scope_for(
    master: str | None, conf: Mapping[str, Any] | None, *given: object
) -> AbstractContextManager[SparkProvider]:
    """Use the session of a DataFrame among the arguments, or else start Spark only if needed."""
    tables = (one[0] if isinstance(one, tuple) and one else one for one in given)
    frames = (frame for frame in map(spark_frame_of, tables) if frame is not None)
    return spark_scope(master, conf, next((frame.sparkSession for frame in frames), None))


@contextmanager
def opened(
    edges: Any, reading: ReadOptions, running: RunOptions, attributes: bool
) -> Iterator[EdgeSource]:
    """Give the graph's edges. ``attributes`` says whether all their columns are needed."""
    if is_name(edges):
        with watch_input(edges, reading) as listing:
            yield open_source(listing, reading, running.work_dir, running.memory_limit)
            listing.require_unchanged()
        return
    refuse_options_of_files(reading)
    if (frame := spark_frame_of(edges)) is not None:
        from eulerstr_spark.api.spark_frame import staged, with_defaults

        with staged(frame, running.work_dir) as (_, parts):
            reading = replace(reading, **with_defaults(vars(reading)))
            yield open_staged(parts, "the DataFrame", reading)
        return
    from eulerstr_spark.api.adapters import adapter_for

    require_local(running)
    yield adapter_for(edges, reading).open(reading, running.memory_limit, attributes)


@contextmanager
def opened_result(output: Any, options: dict[str, Any]) -> Iterator[Any]:
    """Give a table's result, if the options say that OUTPUT is one, and else OUTPUT as it is."""
    if (table := table_options(options)) is None:
        yield output
        return
    from eulerstr_spark.job.table_output import table_as_result

    with table_as_result(file_name(output, "output"), table[0], options.get("work_dir")) as result:
        yield result


def refuse_options_of_files(reading: ReadOptions) -> None:
    for name in keywords.Files.__annotations__:
        if getattr(reading, name) is not None:
            raise InputError(f"{name} applies only to a file")


def require_local(running: RunOptions) -> None:
    if running.engine == "spark":
        raise InputError("--engine spark needs a Spark DataFrame: see spark.createDataFrame")
