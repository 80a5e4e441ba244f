"""What whoever ran spark-submit learns of a driver that fails in YARN's cluster mode."""

import pytest

from tests.hadoop.graph import upload_cycle
from tests.hadoop.yarn import TIMEOUT_SECONDS
from tests.processes import wait_for

pytestmark = [pytest.mark.hadoop, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]


@pytest.fixture
def submit(servers, roots, job):
    """Submits a path of two edges, which is no circuit, with the package on every node."""
    path = f"{roots['hdfs']}/edges.csv"
    servers.hdfs.write(path, b"src,dst\n1,2\n2,3\n")

    def start(*options: str, conf: tuple[str, ...] = (), source: str = path) -> None:
        names = {"hdfs:///data/edges": source, "s3a://BUCKET/tour": f"{roots['hdfs']}/tour"}
        conf += ("spark.submit.deployMode=cluster", "spark.executor.instances=1")
        heading = "YARN, with the package on every node"
        job.start(heading, names, "--circuit-find=driver", *options, conf=conf)

    return start


def staged_files(servers, job) -> list[str]:
    return [name for name in servers.hdfs.files("hdfs:///user") if job.application in name]


def test_a_graph_with_no_tour_is_attempted_once_and_says_why(servers, job, submit):
    submit(conf=("spark.yarn.historyServer.address=${hadoopconf-yarn.nodemanager.hostname}:1",))

    printed = job.failure()
    assert "eulerstr exited 3: " in printed
    assert "2 odd vertices" in printed
    assert (job.attempts, job.record["finalStatus"]) == (1, "FAILED")
    assert job.record["trackingUI"] == "History"
    assert staged_files(servers, job) == []


def test_a_bad_argument_is_attempted_once_and_leaves_nothing_though_nobody_waits(
    servers, job, submit
):
    submit("--mode=cirquit", conf=("spark.yarn.submit.waitAppCompletion=false",))
    job.assert_success()

    wait_for("the application to end", lambda: job.record["finalStatus"] != "UNDEFINED")
    assert "eulerstr exited 2: " in job.record["diagnostics"]
    assert "cirquit" in job.record["diagnostics"]
    assert (job.attempts, job.record["finalStatus"]) == (1, "FAILED")
    wait_for("the staging folder to go", lambda: not staged_files(servers, job), 60)


def test_a_failing_environment_is_attempted_again_and_the_last_attempt_says_why(
    servers, roots, job, submit
):
    servers.hdfs.call("PUT", roots["hdfs"], "SETQUOTA", namespacequota=2)
    submit("--mode=path")

    assert "eulerstr exited 1: the disk is full" in job.failure()
    assert (job.attempts, job.record["finalStatus"]) == (2, "FAILED")
    assert staged_files(servers, job) == []


def test_a_driver_with_too_small_a_container_says_so_before_yarn_kills_it(
    servers, roots, job, submit
):
    source = f"{roots['hdfs']}/cycle"
    upload_cycle(servers, source, 20_000_000)
    submit(conf=("spark.driver.memoryOverhead=384m", "spark.yarn.maxAppAttempts=1"), source=source)

    printed = job.failure()
    assert "of memory, and the container or --memory-limit allows" in printed
    assert "spark.driver.memoryOverhead" in printed
