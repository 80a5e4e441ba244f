"""The Kubernetes recipe of docs/cluster.md, under an unknown uid and with a read-only root."""

import pytest

from tests.hadoop.graph import BUFFER_EDGES, MIDWAY, upload_cycle
from tests.kubernetes.job import TIMEOUT_SECONDS
from tests.processes import wait_for

pytestmark = [pytest.mark.kubernetes, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]

SMALL_BUFFERS = f"--buffer-edges={BUFFER_EDGES}"


def test_the_recipe_gives_a_tour(graph, job):
    graph.upload(job.input)
    job.start("Kubernetes in cluster mode", SMALL_BUFFERS)

    assert job.wait()["exitCode"] == 0, job.logs()
    report = graph.assert_toured(job.output)
    assert report["engine"] == "spark"
    assert job.status()["state"] == "done"
    assert job.files() == {"edges", "tour", "status.json"}
    assert "compiling kernels" not in job.logs()
    assert "Forbidden" not in job.logs(), "the role lacks a right"
    wait_for("the executors to go", lambda: not job.executors(), 60, 0.5)


def test_a_deleted_executor_pod_changes_no_row(graph, job):
    graph.upload(job.input)
    job.start("Kubernetes in cluster mode", SMALL_BUFFERS, "--circuit-find=executors")

    job.wait_for_line(MIDWAY["executors"])
    job.kubectl("delete", "pod", min(job.executors()), "--grace-period=1")
    assert job.status()["state"] == "running"

    assert job.wait()["exitCode"] == 0, job.logs()
    assert "Lost executor 1" in job.logs()
    assert graph.assert_toured(job.output)["options"]["circuit_find"] == "executors"
    assert job.files() == {"edges", "tour", "status.json"}


def assert_fails_and_says(job, *phrases: str) -> None:
    ended = job.wait()
    assert (ended["exitCode"], ended["reason"]) == (1, "Error"), job.logs()
    status = job.status()
    assert (status["state"], status["exit_code"]) == ("failed", 1)
    for phrase in phrases:
        assert phrase in status["message"]
        assert phrase in ended["message"]
    assert "tour" not in job.files()


def test_a_driver_pod_with_too_little_memory_says_so(cluster, job):
    upload_cycle(cluster, job.input, 20_000_000)
    small = ["spark.driver.memoryOverhead=384m", "spark.executor.instances=1"]
    job.start("Kubernetes in cluster mode", conf=small)

    assert_fails_and_says(job, "of memory, and the driver has", "spark.driver.memoryOverhead")


def test_an_executor_pod_with_too_little_memory_says_so(cluster, job):
    upload_cycle(cluster, job.input, 2_000_000)  # One task of so many edges needs 1 GB.
    small = ["spark.executor.memory=480m", "spark.executor.memoryOverhead=1m"]
    small += ["spark.executor.instances=1"]
    job.start("Kubernetes in cluster mode", "--circuit-find=executors", conf=small)

    assert_fails_and_says(job, "ran out of memory", "spark.executor.memoryOverhead")
