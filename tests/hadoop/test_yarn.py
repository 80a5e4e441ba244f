"""The YARN recipes of docs/cluster.md. Each run also loses a part of the cluster."""

import subprocess

import pytest

from tests.hadoop.graph import BUFFER_EDGES, MIDWAY, leftovers
from tests.hadoop.yarn import TIMEOUT_SECONDS
from tests.processes import family, kill

pytestmark = [pytest.mark.hadoop, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]

SMALL_BUFFERS = f"--buffer-edges={BUFFER_EDGES}"


@pytest.fixture
def bare_nodes(servers):
    """The Python on the nodes' PATH has none of our libraries, so only the archive can serve."""
    python = servers.folder / "python/bin/python"
    for module in ("eulerstr_spark", "pyarrow"):
        asked = subprocess.run([python, "-I", "-c", f"import {module}"], capture_output=True)
        assert b"ModuleNotFoundError" in asked.stderr


def assert_site_defaults_were_read(job):
    settings = job.events("EnvironmentUpdate")[0]["Spark Properties"]
    assert "hadoop-aws" in settings["spark.executor.extraClassPath"]


def test_the_loss_of_an_executor_changes_no_row(servers, graph, roots, job):
    source, output = graph.upload(f"{roots['hdfs']}/edges"), f"{roots['s3']}/tour"
    names = {"hdfs:///data/edges": source, "s3a://BUCKET/tour": output}
    job.start("YARN, with the package on every node", names, SMALL_BUFFERS, ui=True)

    job.wait_for_line(MIDWAY["executors"])
    job.assert_on_loopback()
    executor = job.jvms("ExecutorBackend")[0]
    words = executor.cmdline()
    executor.suspend()  # so that it is sure to have a task when it dies
    try:
        executor_id = words[words.index("--executor-id") + 1]
        job.wait_until("a task on the stopped executor", lambda: job.active_tasks(executor_id))
    finally:
        kill(family(executor))

    job.assert_success()
    assert graph.assert_toured(output)["options"]["circuit_find"] == "executors"
    assert job.record["name"] == f"eulerstr tour {output}"
    outcomes = {event["Task End Reason"]["Reason"] for event in job.events("TaskEnd")}
    assert "ExecutorLostFailure" in outcomes
    assert leftovers(servers, roots, source, output) == []
    assert_site_defaults_were_read(job)


@pytest.mark.usefixtures("bare_nodes")
def test_the_loss_of_a_datanode_changes_no_row(servers, graph, roots, job):
    source, output = graph.upload(f"{roots['hdfs']}/edges"), f"{roots['hdfs']}/tour"
    names = {"hdfs:///data/edges": source, "hdfs:///data/tour": output}
    # These names have no host, so they rest on the site's fs.defaultFS.
    names = {old: "hdfs:///" + new.split("/", 3)[3] for old, new in names.items()}
    job.start("YARN in client mode", names, SMALL_BUFFERS)

    job.wait_for_line(MIDWAY["driver"])
    servers.stop("datanode-2")
    try:
        assert "_SUCCESS" not in servers.hdfs.files(output)
        job.assert_success()
    finally:
        servers.start("datanode-2")

    graph.assert_toured(output)
    assert leftovers(servers, roots, source, output) == []
    assert_site_defaults_were_read(job)


@pytest.mark.usefixtures("bare_nodes")
def test_the_loss_of_the_driver_in_cluster_mode_changes_no_row(servers, graph, roots, job):
    source, output = graph.upload(f"{roots['s3']}/edges"), f"{roots['s3']}/tour"
    names = {
        "s3a://BUCKET/edges": source,
        "s3a://BUCKET/tour": output,
        "hdfs:///data/work": f"{roots['hdfs']}/work",
    }
    job.start("YARN in cluster mode", names, SMALL_BUFFERS)

    job.wait_for_line(MIDWAY["driver"])
    job.assert_on_loopback()
    [driver] = job.jvms("ApplicationMaster")
    kill(family(driver))

    job.assert_success()
    assert graph.assert_toured(output)["resumed"]
    assert job.attempts == 2
    assert job.record["name"].startswith("eulerstr tour ")
    assert leftovers(servers, roots, source, output) == []
    assert_site_defaults_were_read(job)
