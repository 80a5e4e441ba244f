"""PySpark's daemon of workers, for a Spark that this job embeds.

Spark puts ``pyspark.zip`` first on a worker's path. It holds no bytecode, so every import would
compile it again, for seconds in all. The same files lie unpacked beside it.
"""

import os
import runpy
import sys
from importlib.machinery import PathFinder

_ZIP = os.path.join("python", "lib", "pyspark.zip")


def without_zip(path: list[str]) -> list[str]:
    """Drop ``pyspark.zip`` from the path, if the other entries lead to the same PySpark."""
    homes = [entry.removesuffix(_ZIP) for entry in path if entry.endswith(_ZIP)]
    rest = [entry for entry in path if not entry.endswith(_ZIP)]
    found = PathFinder.find_spec("pyspark", rest)
    if not (homes and found and found.origin):
        return path
    is_same = os.path.realpath(os.path.dirname(found.origin)) == os.path.realpath(homes[0])
    return rest if is_same else path


if __name__ == "__main__":
    sys.path[:] = without_zip(sys.path)
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
