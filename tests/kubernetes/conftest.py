import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.hadoop.graph import Graph
from tests.kubernetes.cluster import Cluster
from tests.kubernetes.job import Job


@pytest.fixture(scope="session")
def cluster() -> Cluster:
    """The end of the namespaces stops it."""
    if "EULERSTR_IMAGE" not in os.environ:
        pytest.fail("run `make test-kubernetes`")
    cluster = Cluster(Path(os.environ["TMPDIR"], "node"))
    cluster.up(Path(os.environ["EULERSTR_IMAGE"]))
    return cluster


@pytest.fixture(scope="session")
def graph(cluster, tmp_path_factory) -> Graph:
    return Graph(cluster, tmp_path_factory.mktemp("graph"))


@pytest.fixture
def job(cluster, tmp_path) -> Iterator[Job]:
    job = Job(cluster, tmp_path)
    yield job
    job.end()
