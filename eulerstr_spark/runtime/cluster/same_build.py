"""Run a function on the executors, unless they have another build of this package.

Two builds may disagree on a hash or on a block's layout, and would then give a wrong result.
"""

import pickle
from collections.abc import Callable, Iterator

import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame
from pyspark.sql.types import StructType

from eulerstr_spark.core.version import build_name

Batches = Iterator[pa.RecordBatch]


def map_in_arrow(
    frame: DataFrame, function: Callable[[Batches], Batches], schema: StructType | str
) -> DataFrame:
    """Call ``frame.mapInArrow``, with tasks that first compare their build with the driver's."""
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
        from eulerstr_spark.runtime.spark.workers import freeze_imports

        loaded = pickle.loads(pickled)
        freeze_imports()
        return loaded(batches)

    return frame.mapInArrow(in_worker, schema)
