"""Open saved records as the stream that suits the backend."""

from eulerstr_spark.algorithm.strsort.local import LocalStream
from eulerstr_spark.algorithm.strsort.stream import Stream
from eulerstr_spark.runtime.exchange.backend import Backend
from eulerstr_spark.runtime.exchange.local_backend import LocalBackend
from eulerstr_spark.runtime.storage import Location


def load_records(
    backend: Backend, folder: Location, records: int | None, runs: int, scratch: Location
) -> Stream:
    """Open saved records, and check that there are so many. ``runs`` sizes the work."""
    if isinstance(backend, LocalBackend):
        return LocalStream.load(folder, records)
    from eulerstr_spark.algorithm.strsort.spark import SparkStream
    from eulerstr_spark.runtime.exchange.spark_backend import SparkBackend

    assert isinstance(backend, SparkBackend)
    return SparkStream.load(backend, folder, records, runs, scratch)
