"""``euler_tour`` for a table or a graph in memory: no file to write first, and no JVM."""

import os
import tempfile
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark.api.frames import FrameAdapter, frame_of
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.io.sources.in_memory import MemorySource
from eulerstr_spark.io.sources.symmetric import SymmetricSource
from eulerstr_spark.job.outputs import FolderOutput
from eulerstr_spark.job.run import run_job
from eulerstr_spark.job.tour import tour_job
from eulerstr_spark.runtime.spark.session import spark_scope
from eulerstr_spark.runtime.storage import LocalLocation

_ONLY_FOR_FILES = ("format", "header", "delimiter", "encoding", "sheet", "node_label", "overwrite")
_ONLY_FOR_SPARK = ("master", "conf")
_TEXT = (pa.string(), pa.large_string(), pa.string_view())


def is_in_memory(edges: object) -> bool:
    """Anything but a Spark DataFrame; ``tour_in_memory`` refuses what it does not know."""
    return not any(kind.__module__.startswith("pyspark.sql") for kind in type(edges).__mro__)


def tour_in_memory(edges: Any, options: dict[str, Any]) -> Any:
    """The steps as a table of the same kind as ``edges``; for a graph, a pandas one."""
    given = {name: value for name, value in options.items() if value is not None}
    if refused := [name for name in _ONLY_FOR_FILES + _ONLY_FOR_SPARK if name in given]:
        raise InputError(f"{refused[0]} does not apply to a table or a graph in memory")
    if given.get("engine") == "spark":
        raise InputError("engine='spark' needs a Spark DataFrame: see spark.createDataFrame")
    parent = os.fspath(given.pop("work_dir")) if "work_dir" in given else None
    if parent:
        os.makedirs(parent, exist_ok=True)
    frame = frame_of(edges, given.get("directed"))
    given |= {name: frame.id_of(given[name]) for name in ("start", "end") if name in given}
    reading, touring, running = split_options(given, ReadOptions, TourOptions, RunOptions)
    listed = MemorySource(frame.table, reading, frame.label, frame.named, frame.directed)
    source = SymmetricSource(listed, reading.oneway) if reading.symmetric else listed
    with (
        tempfile.TemporaryDirectory(prefix="eulerstr-", dir=parent) as folder,
        spark_scope() as spark,
    ):
        output = LocalLocation(folder) / "tour"
        in_process = replace(running, engine="local")
        job = tour_job(lambda: source, reading, touring, in_process)
        run_job(job, FolderOutput(output), in_process, spark)
        parts = sorted(output.path.glob("*.parquet"))
        steps = pa.concat_tables(pq.read_table(part, partitioning=None) for part in parts)
    return _as_given(steps, listed, frame)


def _as_given(steps: pa.Table, source: MemorySource, frame: FrameAdapter) -> Any:
    """The result ends with the source's attributes, and the last of those is the row's number."""
    names, positions = (
        source.schema.names[:-1],
        {name: at for at, name in enumerate(source.listed_names)},
    )
    shown = steps.column_names[:-1]
    attributes = zip(shown[len(shown) + 2 - len(names) :], names[2:], strict=True)
    # A weight that was text, or a key of a dict, is given as it was read.
    weight = names[source.weight_column] if source.weight_column else None
    was_text = weight not in positions or frame.table.field(positions[weight]).type in _TEXT
    theirs = {
        new: positions[old]
        for new, old in attributes
        if old in positions and not (old == weight and was_text)
    }
    rows = steps.column(-1).to_numpy()
    result = frame.steps(steps.select([name for name in shown if name not in theirs]), rows, theirs)
    result = result.select(shown) if isinstance(result, pa.Table) else result[shown]
    return frame.with_vertices(result, rows, [positions[name] for name in names[:2]])
