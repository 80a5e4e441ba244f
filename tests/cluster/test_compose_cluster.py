"""The job on a master and two workers, each a container. Run by `make test-cluster`."""

import os
import subprocess
from pathlib import Path

import pytest

from eulerstr_spark import generate
from tests.cluster.compose import CHECKOUT, WORKERS, Cluster, Job

pytestmark = pytest.mark.cluster

# On the chain of triangles, both give thousands of runs and several parts.
ONE_ROUND = ("--buffer-edges", "100000", "--max-run", "50")
THREE_ROUNDS = ("--buffer-edges", "30000", "--max-run", "50")


@pytest.fixture(scope="module")
def cluster() -> Cluster:
    if "COMPOSE" not in os.environ:
        pytest.fail("run `make test-cluster`, which builds the images and removes the cluster")
    cluster = Cluster(os.environ["COMPOSE"])
    cluster.up()
    return cluster


@pytest.fixture(scope="module")
def graph(tmp_path_factory) -> Path:
    folder = tmp_path_factory.mktemp("graph") / "triangles"
    generate("triangles", folder, edges=300_000)
    return folder


@pytest.fixture
def job(cluster, graph, tmp_path) -> Job:
    return Job(cluster, graph, tmp_path)


def test_a_work_folder_that_executors_cannot_see_is_refused_before_the_pass(job):
    job.start(*ONE_ROUND, "--work-dir", "/home/spark/private")

    assert job.wait() == 2, job.log
    assert "executors cannot see" in job.log
    assert "/home/spark/private" in job.log
    assert "circuit-find" not in job.log
    assert "Traceback" not in job.log
    assert job.files() == {"events"}


def test_duplicated_tasks_change_no_row(job):
    phases = ["preparation", "round 1", "placement"]
    speculation = [
        "spark.speculation=true",
        "spark.speculation.quantile=0.5",
        "spark.speculation.minTaskRuntime=3s",
        "spark.speculation.efficiency.enabled=false",
    ]
    job.start(*ONE_ROUND, spark=speculation, stall_in=phases)

    assert job.verified_rows().equals(job.undisturbed_rows())
    winners = [task for task in job.tasks() if task.is_duplicate and task.outcome == "Success"]
    assert {task.phase for task in winners} >= set(phases)


def test_workers_killed_in_a_merge_round_and_in_placement_change_no_row(cluster, job):
    phases = ["round 1", "placement"]
    job.start(*ONE_ROUND, stall_in=phases)
    for phase in phases:
        cluster.kill_and_restart(job.worker_stalled_in(phase))

    assert job.verified_rows().equals(job.undisturbed_rows())
    lost = [task for task in job.tasks() if task.outcome == "ExecutorLostFailure"]
    assert {task.phase for task in lost} >= set(phases)


def test_both_workers_find_circuits_and_the_loss_of_one_changes_no_row(cluster, job):
    job.start("--circuit-find", "executors", "--buffer-edges", "80000", stall_in=["pair: join"])
    cluster.kill_and_restart(job.worker_stalled_in("pair: join"))

    assert job.verified_rows().equals(job.undisturbed_rows())
    tasks = job.tasks()
    assert any(task.outcome == "ExecutorLostFailure" for task in tasks)
    for phase in ("pair: count", "pair: number", "pair: join"):
        assert len({task.host for task in tasks if task.phase == phase}) == len(WORKERS), phase


@pytest.fixture
def bare_workers(cluster):
    """Workers that have Spark and Python, and none of our libraries."""
    cluster.replace_workers("spark")
    for worker in WORKERS:
        for module in ("eulerstr_spark", "pyarrow"):
            with pytest.raises(subprocess.CalledProcessError):
                cluster.run("python", "-c", f"import {module}", on=worker)
    yield
    cluster.replace_workers("job")


@pytest.mark.usefixtures("bare_workers")
def test_both_workers_run_every_round_from_the_packed_environment(cluster, job):
    archive = cluster.upload(CHECKOUT / "dist" / "environment.tar.gz")
    packed = [
        f"spark.archives={archive}#environment",
        "spark.pyspark.python=./environment/bin/python",
        "spark.pyspark.driver.python=python",
    ]
    job.start(*THREE_ROUNDS, spark=packed)

    assert job.verified_rows().equals(job.undisturbed_rows())
    rounds, tasks = job.report()["rounds"], job.tasks()
    assert rounds == 3
    for phase in [*(f"round {number + 1}" for number in range(rounds)), "placement"]:
        assert len({task.host for task in tasks if task.phase == phase}) == len(WORKERS), phase
