"""conf/kubernetes/cronjob.yaml, whose pod is a driver in client mode."""

import pytest

from tests.hadoop.graph import BUFFER_EDGES, MIDWAY
from tests.kubernetes.job import TIMEOUT_SECONDS
from tests.processes import wait_for

pytestmark = [pytest.mark.kubernetes, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]

ONE_EXECUTOR = ["spark.executor.instances=1"]


@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
def test_the_retry_resumes_after_a_deleted_driver_pod(graph, job, circuit_find):
    graph.upload(job.input)
    options = f"--buffer-edges={BUFFER_EDGES}", f"--circuit-find={circuit_find}"
    job.schedule(*options, conf=ONE_EXECUTOR)

    job.wait_for_line(MIDWAY[circuit_find])
    [first] = job.drivers()
    job.kubectl("delete", "pod", first, "--grace-period=1")

    assert job.wait()["exitCode"] == 0, job.logs()
    assert "Complete" in job.conditions()
    assert graph.assert_toured(job.output)["resumed"]
    [second] = job.drivers()
    assert second != first
    assert (job.status()["run_id"], job.status()["state"]) == (second, "done")
    assert job.files() == {"edges", "tour", "status.json"}
    wait_for("the executors of both drivers to go", lambda: not job.executors(), 60, 0.5)


def test_a_graph_with_no_tour_is_tried_once_and_the_pod_says_why(cluster, job):
    cluster.s3.write(f"{job.input}/edges.csv", b"src,dst\n1,2\n2,3\n")
    job.schedule(conf=ONE_EXECUTOR)

    ended = job.wait()
    assert ended["exitCode"] == 3, job.logs()
    assert "2 odd vertices" in ended["message"]
    assert job.conditions()["Failed"] == "PodFailurePolicy"
    assert job.status()["exit_code"] == 3
