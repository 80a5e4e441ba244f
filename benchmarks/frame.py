"""A user's program, in a session with Spark's defaults.

Usage: python -m benchmarks.frame EDGES FOLDER [CIRCUIT_FIND]

It tours the DataFrame with FOLDER as its work folder. Without CIRCUIT_FIND, it copies it there.
"""

import os
import sys

from pyspark.sql import SparkSession

from eulerstr_spark import euler_tour


def main(edges: str, folder: str, circuit_find: str | None = None) -> None:
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    spark = SparkSession.builder.master("local[*]").config("spark.ui.enabled", False).getOrCreate()
    frame = spark.read.parquet(edges)
    if circuit_find:
        euler_tour(frame, work_dir=folder, circuit_find=circuit_find)
    else:
        frame.write.parquet(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
