"""Check what executors can do: that they have the driver's build, and can see its folders."""

import os
import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import StructType

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.version import build_name
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.spark.kills import MORE_OVERHEAD
from eulerstr_spark.runtime.storage import LocalLocation, Location

Batches = Iterator[pa.RecordBatch]


def map_in_arrow(
    frame: DataFrame, function: Callable[[Batches], Batches], schema: StructType | str
) -> DataFrame:
    """Call ``frame.mapInArrow``, with tasks that first compare their build with the driver's.

    Two builds may disagree on a hash or on a block's layout, and would then give a wrong result.
    """
    # Another build may lack the function's module, so it is unpickled only after the comparison.
    ours, pickled = build_name(), cloudpickle.dumps(function)

    def in_worker(batches: Batches) -> Batches:
        import eulerstr_spark

        theirs = "0.3.0 or older"
        if hasattr(eulerstr_spark, "__version__"):
            from eulerstr_spark.core.version import build_name

            theirs = build_name()
        if theirs != ours:
            raise ImportError(
                f"the driver has eulerstr-spark {ours}, and an executor has {theirs} in "
                f"{eulerstr_spark.__path__[0]}. Give both the same build: see --archives."
            )
        from eulerstr_spark.runtime.spark.workers import acknowledge_now, freeze_imports

        acknowledge_now()
        loaded = pickle.loads(pickled)
        freeze_imports()
        return loaded(batches)

    return frame.mapInArrow(in_worker, schema)


def check_executors(spark: SparkSession, folders: dict[str, Location]) -> None:
    """Raise unless executors have this build of the package, and can write these local folders."""
    name = f".probe-{uuid.uuid4().hex}"
    probes = {
        role: folder.path.resolve() / name
        for role, folder in folders.items()
        if isinstance(folder, LocalLocation)
    }

    def look(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        import eulerstr_spark.runtime.storage.tables  # noqa: F401

        for _ in batches:
            unusable = [
                role
                for role, probe in probes.items()
                if not (probe.exists() and os.access(probe.parent, os.W_OK))
            ]
            yield pa.record_batch([pa.array(unusable, pa.string())], ["role"])

    try:
        for probe in probes.values():
            probe.touch()
        with jvm.label_jobs(spark, "the check of the executors"):
            tasks = max(2, jvm.cores(spark))
            failed = map_in_arrow(spark.range(0, tasks, 1, tasks), look, "role string").collect()
    except ResourceError as error:
        if error.__cause__ is None or MORE_OVERHEAD in error.message:  # No import failed.
            raise
        raise ResourceError(
            f"{error}\nExecutors need eulerstr-spark and the driver's Python version: install it "
            "there, or ship the environment from `make dist` with --archives."
        ) from error
    finally:
        for probe in probes.values():
            probe.unlink(missing_ok=True)
    if failed:
        role = next(role for role in probes if (role,) in failed)
        raise InputError(
            f"executors cannot see or cannot write {role}, {folders[role]}: it is on the driver's "
            "own disk. Put OUTPUT and --work-dir on storage that all hosts share, such as a "
            "mounted volume, hdfs:// or s3a://."
        )


def can_see(spark: SparkSession, files: Sequence[Location]) -> bool:
    """Tell whether executors see the first and the last of these files as the driver does."""
    expected = [(file.real, file.stat()) for file in (files[0], files[-1])]

    def look(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for _ in batches:
            same = all(os.access(str(at), os.R_OK) and at.stat() == stat for at, stat in expected)
            yield pa.record_batch([pa.array([same])], ["same"])

    with jvm.label_jobs(spark, "the check of the executors"):
        tasks = max(2, jvm.cores(spark))
        answers = map_in_arrow(spark.range(0, tasks, 1, tasks), look, "same boolean").collect()
    return all(answer.same for answer in answers)
