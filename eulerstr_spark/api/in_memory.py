"""``euler_tour`` for a graph in memory, which needs no file and no JVM."""

import time
from collections.abc import Mapping
from typing import Any

from eulerstr_spark.api.adapters import adapter_for
from eulerstr_spark.api.adapters.adapter import result_names
from eulerstr_spark.core.errors import InputError, NotEulerianError
from eulerstr_spark.core.options import ReadOptions, RunOptions, TourOptions, split_options
from eulerstr_spark.core.progress import seconds_since
from eulerstr_spark.job.driver_pipeline import read_and_report
from eulerstr_spark.job.memory_pipeline import order_steps
from eulerstr_spark.job.report import Report, listed, provenance, warn_about


def tour_in_memory(edges: Any, options: Mapping[str, Any]) -> tuple[Any, Report]:
    """Return the steps, as a table of the kind of ``edges`` or of pandas, and the report."""
    reading, touring, running = split_options(options, ReadOptions, TourOptions, RunOptions)
    require_local(running)
    adapter = adapter_for(edges, reading.directed)
    source = adapter.open(reading, running.memory_limit, attributes=touring.mode == "postman")
    started, limit = time.monotonic(), running.memory_limit
    given = source, reading, touring.with_ids(source.labels), limit, len(adapter.attributes)
    try:
        order, keys = read_and_report(source, touring, lambda: order_steps(*given))
    except NotEulerianError as error:
        error.diagnosis = error.diagnosis.with_own_vertices()
        raise
    warn_about(keys)
    seconds = {"circuit_find": seconds_since(started)}
    steps = adapter.steps(order, touring.mode)
    report = {**provenance(), **keys, "input": None}
    report |= {"seconds": seconds, "engine": "local", "resumed": False}
    report["columns"] = result_names(adapter.attributes, touring.mode)
    return steps, report | {"read_options": listed(reading), "options": listed(touring)}


def require_local(running: RunOptions) -> None:
    if running.engine == "spark":
        raise InputError("--engine spark needs a Spark DataFrame: see spark.createDataFrame")
