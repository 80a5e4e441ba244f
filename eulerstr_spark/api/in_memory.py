"""``euler_tour`` for a graph in memory, which needs no file and no JVM."""

import time
from collections.abc import Mapping
from typing import Any

from eulerstr_spark.api.adapters import adapter_for
from eulerstr_spark.api.adapters.adapter import result_names
from eulerstr_spark.core.errors import InputError, NotEulerianError
from eulerstr_spark.core.options import RunOptions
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
from eulerstr_spark.paper.in_memory import order_steps
from eulerstr_spark.readers.sources.source import read_through
from eulerstr_spark.routes.rule_columns import refuse_rules


def tour_in_memory(edges: Any, options: Mapping[str, Any]) -> tuple[Any, Report]:
    """Return the steps, as a table of the kind of ``edges`` or of pandas, and the report."""
    reading, touring, running = split_tour_options(options, RunOptions)
    require_local(running)
    adapter, find = adapter_for(edges, reading.directed), route_finder(reading, touring)
    source = adapter.open(reading, running.memory_limit, attributes=find is not None)
    if find is None:
        refuse_rules(source, reading)
    started, numbered = time.monotonic(), touring.with_ids(source.labels)
    given = source, numbered, running.memory_limit, len(adapter.attributes), find
    try:
        with with_readers_remarks(source):
            order, found = read_through(lambda: order_steps(*given))
    except NotEulerianError as error:
        error.diagnosis = error.diagnosis.with_own_vertices()
        raise
    warn_about(keys := pass_keys(source, touring, found))
    keys["columns"] = result_names(adapter.attributes, touring.mode)
    keys |= {"seconds": {"circuit_find": seconds_since(started)}, "engine": "local"}
    report = provenance() | keys | {"resumed": False, "input": None} | option_keys(reading, touring)
    return adapter.steps(order, touring.mode), report


def require_local(running: RunOptions) -> None:
    if running.engine == "spark":
        raise InputError("--engine spark needs a Spark DataFrame: see spark.createDataFrame")
