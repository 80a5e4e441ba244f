"""Open saved records as the stream that suits the backend."""

from eulerstr_spark.paper.stream.local import LocalStream
from eulerstr_spark.paper.stream.stream import Stream
from eulerstr_spark.runtime.exchange.engine import Backend
from eulerstr_spark.runtime.exchange.local_engine import LocalBackend
from eulerstr_spark.runtime.storage import Location


def load_records(
    backend: Backend, folder: Location, records: int | None, runs: int, scratch: Location
) -> Stream:
    """Open saved records, and check that there are so many. ``runs`` sizes the work."""
    if isinstance(backend, LocalBackend):
        return LocalStream.load(folder, records)
    from eulerstr_spark.paper.stream.spark import SparkStream
    from eulerstr_spark.runtime.exchange.spark_engine import SparkBackend

    assert isinstance(backend, SparkBackend)
    return SparkStream.load(backend, folder, records, runs, scratch)
