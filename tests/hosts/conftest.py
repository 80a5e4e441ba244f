"""HDFS and S3 for all the tests of this folder, and new hosts for each."""

from collections.abc import Iterator

import pytest

from eulerstr_spark.cli import main
from tests.hadoop.conftest import as_client, graph, roots  # noqa: F401
from tests.hadoop.servers import Servers
from tests.hadoop.yarn import Submission
from tests.hosts.network import Host, Network
from tests.hosts.standalone import standalone_cluster


@pytest.fixture(scope="session")
def network() -> Network:
    return Network()


@pytest.fixture(scope="session")
def servers(network, tmp_path_factory) -> Iterator[Servers]:
    assert main(["compile"]) == 0  # or else every host would, since none can write the package
    names = ["hdfs", "datanode-2", "s3"]
    with as_client(Servers.up(tmp_path_factory.mktemp("servers"), names, network.site)) as servers:
        yield servers
        servers.down()


@pytest.fixture
def workers(network, servers, tmp_path) -> Iterator[list[Host]]:
    with standalone_cluster(network, tmp_path) as workers:
        yield workers


@pytest.fixture
def submitter(network, workers, tmp_path) -> Iterator[Host]:
    with network.host("submitter", own_folder=tmp_path) as host:
        yield host


@pytest.fixture
def job(servers, submitter, tmp_path) -> Iterator[Submission]:
    job = Submission(servers, tmp_path, submitter.enter)
    yield job
    job.end()
