"""Open a graph of any kind, for the functions that only read it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from eulerstr_spark.api.kinds import is_name, spark_frame_of
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions, RunOptions, keywords
from eulerstr_spark.readers.sources import EdgeSource, open_source, open_staged, watching


@contextmanager
def opened(
    edges: Any, reading: ReadOptions, running: RunOptions, attributes: bool
) -> Iterator[EdgeSource]:
    """Give the graph's edges. ``attributes`` says whether all their columns are needed."""
    if is_name(edges):
        with watching(edges, reading.format) as listing:
            yield open_source(listing, reading, running.work_dir, running.memory_limit)
            listing.require_unchanged()
        return
    for name in keywords.Files.__annotations__:
        if getattr(reading, name) is not None:
            raise InputError(f"{name} applies only to a file")
    if (frame := spark_frame_of(edges)) is not None:
        from eulerstr_spark.api.spark_frame import staged, with_defaults

        with staged(frame, running.work_dir) as (_, parts):
            reading = replace(reading, **with_defaults(vars(reading)))
            yield open_staged(parts, "the DataFrame", reading)
        return
    from eulerstr_spark.api.adapters import adapter_for
    from eulerstr_spark.api.in_memory import require_local

    require_local(running)
    yield adapter_for(edges, reading.directed).open(reading, running.memory_limit, attributes)
