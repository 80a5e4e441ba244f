"""Spark's standalone master and two workers, each on a host of its own."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil

from tests.hadoop.downloads import SPARK_JARS
from tests.hosts.network import Host, Network
from tests.processes import family, kill, wait_for
from tests.support import ROOT, SHORT_LIVED_JVM

MASTER = "spark://master:7077"


@contextmanager
def standalone_cluster(network: Network, logs: Path) -> Iterator[list[Host]]:
    """Start the cluster, and give the hosts of its workers."""
    with ExitStack() as stack:

        def start(name: str, *arguments: str) -> Host:
            host = stack.enter_context(network.host(name))
            stack.enter_context(_daemon(host, logs / f"{name}.log", *arguments))
            return host

        def wait_for_line(name: str, line: str) -> None:
            log = logs / f"{name}.log"
            wait_for(f"{line!r} in {log}", lambda: line in log.read_text())

        start("master", "master.Master", "--host", "master")
        wait_for_line("master", "elected leader")
        worker = ["worker.Worker", "--cores", "1", "--memory", "1g", "--work-dir", "/tmp/work"]
        workers = [start(name, *worker, MASTER) for name in ("worker-1", "worker-2")]
        for host in workers:
            wait_for_line(host.name, "Successfully registered")
        yield workers


@contextmanager
def _daemon(host: Host, log: Path, name: str, *arguments: str) -> Iterator[None]:
    spark_home = SPARK_JARS.parent
    environment = os.environ | {
        "PYTHONPATH": str(ROOT),
        "SPARK_HOME": str(spark_home),
        "SPARK_DAEMON_JAVA_OPTS": f"{SHORT_LIVED_JVM} -Dspark.master.rest.enabled=false",
    }
    command = [*host.enter, spark_home / "bin/spark-class", f"org.apache.spark.deploy.{name}"]
    with open(log, "w") as file:
        process = psutil.Popen([*command, *arguments], env=environment, stdout=file, stderr=file)
    try:
        yield
    finally:
        kill(family(process))
        process.wait(60)
