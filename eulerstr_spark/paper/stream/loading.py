"""Open saved records as the stream that suits the engine."""

from eulerstr_spark.paper.stream.local import LocalStream
from eulerstr_spark.paper.stream.stream import Stream
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.exchange.local_engine import LocalEngine
from eulerstr_spark.runtime.storage import Location


def load_records(
    engine: Engine, folder: Location, records: int | None, runs: int, scratch: Location
) -> Stream:
    """Open saved records, and check that there are so many. ``runs`` sizes the work."""
    if isinstance(engine, LocalEngine):
        return LocalStream.load(folder, records)
    from eulerstr_spark.paper.stream.spark import SparkStream
    from eulerstr_spark.runtime.exchange.spark_engine import SparkEngine

    assert isinstance(engine, SparkEngine)
    return SparkStream.load(engine, folder, records, runs, scratch)
