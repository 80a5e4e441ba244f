"""The steps that ``euler_tour`` returns, in the form in which ``verify`` and ``plot`` read them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import repeat
from typing import Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.api.adapters import TABLES, table_adapter_for
from eulerstr_spark.api.adapters.pandas_tables import GeoPandasAdapter
from eulerstr_spark.api.adapters.tables import TableAdapter
from eulerstr_spark.api.inputs import spark_frame_of
from eulerstr_spark.core.arrays import to_arrow
from eulerstr_spark.core.columns import DST, REPEAT, SRC, STEP, attribute_names, result_columns
from eulerstr_spark.core.diagnosis import ABSENT
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import RunOptions
from eulerstr_spark.job.report import Report
from eulerstr_spark.readers.results import Result, ResultInMemory
from eulerstr_spark.readers.schema.values import plain_layout
from eulerstr_spark.readers.sources import EdgeSource
from eulerstr_spark.runtime.storage import LocalLocation

LABEL = "the tour"
MOST_STEPS_TO_COLLECT = 2_000_000  # No file of `plot` takes more.


@contextmanager
def opened_steps(
    steps: Any, report: Report | None, source: EdgeSource, mode: str, running: RunOptions
) -> Iterator[Result]:
    """Give steps that are in memory or on Spark as a result that a verifier can read."""
    if isinstance(steps, TableAdapter):
        if running.engine == "spark":
            raise InputError("--engine spark needs steps that are stored or on Spark")
        yield ResultInMemory(LocalLocation(LABEL), report, _comparable(steps, source, mode))
    else:
        from eulerstr_spark.api.spark_frame import staged

        with staged(steps, running.work_dir) as (folder, _):
            yield Result(folder, report)


def result_to_draw(output: Any) -> Result:
    """Convert steps for ``plot``. A vertex that is neither an integer nor text becomes text."""
    steps, report = steps_and_report(output)
    if not isinstance(steps, TableAdapter):
        collected = steps.orderBy(STEP).limit(MOST_STEPS_TO_COLLECT + 1).toPandas()
        steps, _ = steps_and_report(collected)
    columns = {name: _plain(steps.arrow(at)) for at, name in enumerate(steps.names)}
    for name in (SRC, DST):
        if not (pa.types.is_integer(columns[name].type) or columns[name].type == pa.string()):
            columns[name] = steps.texts(steps.names.index(name))
    if report is None and steps.crs is not None:
        report = {"crs": steps.crs}
    return ResultInMemory(LocalLocation(LABEL), report, pa.table(columns))


def steps_and_report(output: Any) -> tuple[Any, Report | None]:
    """Return a Spark DataFrame or the adapter of a table, and the report if there is one."""
    has_report = isinstance(output, tuple) and len(output) == 2 and isinstance(output[1], dict)
    table, report = output if has_report else (output, None)
    steps = spark_frame_of(table)
    if steps is None and (steps := table_adapter_for(table)) is None:
        raise InputError(
            f"the steps must be the name of a result, or what euler_tour returns ({TABLES}), "
            f"and not {type(table).__name__}"
        )
    if absent := [name for name in result_columns("circuit") if name not in _names(steps)]:
        raise InputError(f"these are not the steps of a tour: they have no column {absent[0]!r}")
    return steps, report


def _names(steps: Any) -> list[str]:
    return steps.names if isinstance(steps, TableAdapter) else steps.columns


def mode_of(steps: Any) -> str:
    """Return the mode in which steps without a report are verified."""
    is_route = _names(steps)[result_columns("postman").index(REPEAT) :][:1] == [REPEAT]
    return "postman" if is_route else "trails"


def _comparable(steps: TableAdapter, source: EdgeSource, mode: str) -> pa.Table:
    """Convert the steps' columns as the input's were, so that equal values stay equal."""
    names = [SRC, DST, *attribute_names(source.schema.names[2:], mode)]
    types = dict(zip(names, source.schema.types, strict=True))
    columns = {}
    for position, name in enumerate(steps.names):
        if name in (SRC, DST) and source.labels is not None:
            vertices = steps.objects(position)
            numbers = map(source.labels.numbers.get, vertices, repeat(ABSENT))
            columns[name] = to_arrow(np.fromiter(numbers, np.int64, len(vertices)))
        else:
            columns[name] = _as_type(steps, position, types.get(name))
    is_map = source.schema.names[:2] == ["from_vertex", "to_vertex"] and "geometry" in columns
    if is_map and isinstance(steps, GeoPandasAdapter):  # Shapely spells numbers in its own way.
        from eulerstr_spark.routes.maps.lines import Lines

        columns["geometry"] = Lines.from_wkt(columns["geometry"]).to_wkt()
    return pa.table(columns)


def _as_type(steps: TableAdapter, position: int, wanted: pa.DataType | None) -> pa.Array:
    """Convert a column of the steps to the input's type, which its own values may not show."""
    values = _plain(steps.arrow(position))
    if wanted is None or values.type == wanted:
        return values
    if wanted == pa.string():
        return steps.texts(position)
    if values.null_count == len(values):
        return pa.nulls(len(values), wanted)
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        with suppress(pa.ArrowException):
            return values.cast(wanted, safe=not pa.types.is_floating(wanted))
    return values


def _plain(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    return plain_layout(values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values)
