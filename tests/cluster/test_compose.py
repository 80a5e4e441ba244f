"""The first commands of docs/servers.md, on the real docker-compose.yml."""

import json
import os
import subprocess

import pytest

from eulerstr_spark import verify
from tests.cluster.compose import CHECKOUT, TIMEOUT_SECONDS, ComposeCluster

pytestmark = pytest.mark.compose


def make(target: str) -> str:
    command = ["make", "--assume-old=images", target]
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(command, cwd=CHECKOUT, timeout=TIMEOUT_SECONDS, **output)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_cluster_run_tours_the_example_and_cluster_down_removes_the_cluster(tmp_path):
    cluster = ComposeCluster(os.environ["ENGINE"], os.environ["COMPOSE"])

    printed = make("cluster-run")

    assert set(cluster.find_containers()) == {"master", "submit", *cluster.workers}
    result = cluster.download("/data/flower", tmp_path / "flower")
    verify(CHECKOUT / "examples" / "flower.csv", result)
    report = json.loads((result / "_report.json").read_text())
    assert report["engine"] == "spark"
    assert report["application_id"].startswith("app-"), "a standalone master gives such ids"
    of_the_tour, _ = printed.split("result: /data/flower")  # The verifier compiles its own.
    assert "compiling kernels" not in of_the_tour, printed

    make("cluster-down")
    assert cluster.find_containers() == {}
