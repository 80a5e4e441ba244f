"""The package `pyspark-client`, from .venv/client, and a real Spark Connect server."""

import socket
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, ROOT, run

SERVER = """
import sys
from pyspark.sql import SparkSession

settings = {
    "spark.plugins": "org.apache.spark.sql.connect.SparkConnectPlugin",
    "spark.connect.grpc.binding.address": "127.0.0.1",
    "spark.connect.grpc.binding.port": sys.argv[1],
    "spark.hadoop.fs.viewfs.mounttable.test.link./disk": "file:///",
    "spark.ui.enabled": "false",
    "spark.log.level": "OFF",
}
SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
print("ready", flush=True)
sys.stdin.read()
"""
CLIENT = """
import logging.handlers
import sys
sys.path[:0] = ".venv/client", "."
sys.modules["py4j"] = None
import psutil
import pyspark
import pytest
from pyspark.errors import AnalysisException
from pyspark.sql import SparkSession
from eulerstr_spark import ResourceError, euler_tour, tour, verify
from tests.support import assert_valid, triangle_chain

assert not hasattr(pyspark, "SparkContext"), "run `make .venv/client/.installed`"
with pytest.raises(ResourceError, match="pyspark-client cannot start Spark"):
    tour("examples/flower.csv", sys.argv[3], engine="spark")
tour("examples/flower.csv", sys.argv[3])
assert verify("examples/flower.csv", sys.argv[3])["steps"] == 43

spark = SparkSession.builder.remote(sys.argv[1]).getOrCreate()
edges = triangle_chain(3)
frame = spark.createDataFrame([(*edge, "x") for edge in edges], "src int, dst int, name string")
before = spark.sql("SET").collect()
mounted = [row.asDict() for row in euler_tour(frame, start=2).collect()]
assert_valid(mounted, edges)
remote = euler_tour(frame, start=2, work_dir=sys.argv[2])
assert [row.asDict() for row in remote.collect()] == mounted
route = euler_tour(frame.limit(2), mode="postman")
assert route.count() == 4
# With 64-bit ids, the staged file of one partition is too large to be given to a task whole.
logging.getLogger("eulerstr").addHandler(log := logging.handlers.BufferingHandler(1000))
logging.getLogger("eulerstr").setLevel("INFO")
size = 2_000_000
ends = "xxhash64(id) src", f"xxhash64((id + 1) % {size}) dst"
ring = spark.range(0, size, 1, 1).selectExpr(*ends)
steps = euler_tour(ring, directed=True, start=ring.first().src, work_dir=sys.argv[2])
assert steps.where("step = edge_index and src = xxhash64(step)").count() == size
assert not any("the driver" in record.getMessage() for record in log.buffer)
assert spark.sql("SET").collect() == before

def refuse(conf, key, value=None):
    if key.endswith(".binaryAsBytes"):  # PySpark's own collect() reads this one.
        return value
    raise AnalysisException("[CONFIG_NOT_AVAILABLE] as on serverless compute")

type(spark.conf).get = type(spark.conf).set = refuse
assert [row.asDict() for row in euler_tour(frame, start=2).collect()] == mounted
assert psutil.Process().children() == []
"""


@pytest.fixture
def server():
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = ENVIRONMENT | {"PYSPARK_PYTHON": sys.executable}
    command = [sys.executable, "-c", SERVER, str(port)]
    with subprocess.Popen(command, env=environment, **pipes) as process:
        assert "ready\n" in process.stdout
        yield f"sc://127.0.0.1:{port}"


@pytest.mark.process
def test_a_dataframe_is_toured_on_mounted_storage_and_on_any_other(server, tmp_path):
    folders = f"viewfs://test/disk{tmp_path}", tmp_path / "flower"
    # Under `python -c`, the client takes itself for a doctest and wants a SPARK_HOME.
    (script := tmp_path / "client.py").write_text(CLIENT)
    done = run("python", script, server, *folders, cwd=ROOT)
    assert done.returncode == 0, done.stderr[-3000:]
