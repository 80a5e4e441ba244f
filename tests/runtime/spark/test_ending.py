"""The job ends, however Spark's start goes."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from tests.support import BIN, ENVIRONMENT, run, survivors, triangle_chain, write_edges

pytestmark = pytest.mark.process


@pytest.mark.parametrize("options", [["--engine", "spark"], ["--master", "local[1]"]])
def test_a_refusal_while_spark_starts_ends_the_process(tmp_path, options):
    source = write_edges(tmp_path / "in.parquet", [(1, 2), (2, 3)])
    assert run("eulerstr", "tour", source, tmp_path / "tour", *options, timeout=90).returncode == 3


@pytest.mark.parametrize(
    ("delay", "stop"),
    [(0, signal.SIGTERM), (0.1, signal.SIGINT), (0.8, signal.SIGTERM), (2.5, signal.SIGINT)],
)
def test_a_signal_while_spark_starts_ends_everything(tmp_path, delay, stop):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(9))
    command = [BIN / "eulerstr", "tour", source, tmp_path / "tour", "--engine=spark"]
    with psutil.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as job:
        try:
            while not job.children() and job.poll() is None:
                time.sleep(0.01)
            time.sleep(delay)
            family = job.children(recursive=True)
            job.send_signal(stop)
            assert job.wait(30) == 128 + stop
        finally:
            if job.poll() is None:
                job.kill()
    assert survivors(family, 10) == []


def test_a_launcher_that_never_starts_a_jvm_is_given_up_on(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/spark-submit").write_text("#!/bin/sh\nsleep 600\nexit 1\n")
    os.chmod(tmp_path / "bin/spark-submit", 0o755)
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    options = ["--engine=spark", "--conf=spark.eulerstr.patience=1"]
    environment = ENVIRONMENT | {"SPARK_HOME": str(tmp_path)}
    done = run("eulerstr", "tour", source, tmp_path / "t", *options, env=environment, timeout=90)
    assert done.returncode == 1
    assert "Spark did not start within 1 s" in done.stderr


def test_a_jvm_that_stops_answering_is_ended(tmp_path):
    script = """
import psutil
from eulerstr_spark.runtime.spark import session
real = session.with_timeout
session.with_timeout = lambda is_stuck, _, end: real(is_stuck, 4, end)
with session.spark_scope() as provider:
    spark = provider.get()
    psutil.Process().children()[0].suspend()
    spark.range(1).count()
"""
    done = run("python", "-c", script, timeout=120)
    assert done.returncode == 1
    assert "has not answered" in done.stderr


def test_a_cluster_without_workers_is_not_waited_for_without_end(tmp_path):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    script = f"""
from pyspark.sql import SparkSession
from eulerstr_spark import tour
spark = SparkSession.builder.master("local-cluster[0,1,1024]").getOrCreate()
spark.conf.set("spark.eulerstr.patience", "1")
tour({str(source)!r}, {str(tmp_path / "tour")!r})
"""
    done = run("python", "-c", script, timeout=120)
    assert "ResourceError: Spark failed in the check of the executors: no executor" in done.stderr
