"""The job on a master and two workers. Run by `make test-cluster`."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest

from eulerstr_spark import generate
from tests.cluster.compose import CHECKOUT, ComposeCluster
from tests.cluster.job import Cluster, Job
from tests.cluster.loopback import LoopbackCluster

pytestmark = pytest.mark.cluster

# On the chain of triangles, both give thousands of runs and several parts.
ONE_ROUND = ("--buffer-edges", "100000", "--max-run", "50")
THREE_ROUNDS = ("--buffer-edges", "30000", "--max-run", "50")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory) -> Iterator[Cluster]:
    """Containers if the Makefile names a compose command, and else plain processes."""
    if os.environ.get("COMPOSE"):
        containers = ComposeCluster(os.environ["ENGINE"], os.environ["COMPOSE"])
        containers.up()
        yield containers
    else:
        with closing(LoopbackCluster(tmp_path_factory.mktemp("cluster"))) as processes:
            processes.up()
            yield processes


@pytest.fixture(scope="module")
def graph(tmp_path_factory) -> Path:
    folder = tmp_path_factory.mktemp("graph") / "triangles"
    generate("triangles", folder, edges=300_000)
    return folder


@pytest.fixture
def job(cluster, graph, tmp_path) -> Job:
    return Job(cluster, graph, tmp_path)


def test_a_work_folder_that_executors_cannot_see_is_refused_before_the_pass(cluster, job):
    job.start(*ONE_ROUND, "--work-dir", cluster.private_folder)

    assert job.wait() == 2, job.log
    assert "executors cannot see" in job.log
    assert cluster.private_folder in job.log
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
        assert len({task.host for task in tasks if task.phase == phase}) == 2, phase


@pytest.fixture
def bare_workers(cluster):
    """Workers that have Spark and Python, and none of our libraries."""
    cluster.replace_workers("spark")
    for worker in cluster.workers:
        for module in ("eulerstr_spark", "pyarrow"):
            with pytest.raises(subprocess.CalledProcessError):
                cluster.run("python", "-c", f"import {module}", on=worker)
    yield
    cluster.replace_workers("job")


@pytest.mark.usefixtures("bare_workers")
def test_both_workers_run_every_round_from_the_packed_environment(cluster, job):
    job.start_recipe(CHECKOUT / "dist" / "environment.tar.gz", *THREE_ROUNDS)

    assert job.verified_rows().equals(job.undisturbed_rows())
    rounds, tasks = job.report()["rounds"], job.tasks()
    assert rounds == 3
    for phase in [*(f"round {number + 1}" for number in range(rounds)), "placement"]:
        assert len({task.host for task in tasks if task.phase == phase}) == 2, phase
