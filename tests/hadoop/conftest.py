"""The servers and the Spark session that the tests of this folder share."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import pytest

from tests.hadoop.graph import Graph
from tests.hadoop.proxy import S3Proxy
from tests.hadoop.servers import DEFAULT_FOLDER, Servers
from tests.hadoop.sessions import Sessions
from tests.hadoop.yarn import Submission


@pytest.fixture(scope="session")
def servers() -> Iterator[Servers]:
    """The running servers of the folder EULERSTR_SERVERS, or else those of `make hadoop-up`."""
    folder = os.environ.get("EULERSTR_SERVERS", DEFAULT_FOLDER)
    if not os.path.exists(f"{folder}/env.sh"):
        pytest.fail("no servers are up: run `make test-hadoop`, or `make hadoop-up` first")
    with as_client(Servers(folder)) as servers:
        yield servers


@contextmanager
def as_client(servers: Servers) -> Iterator[Servers]:
    """Point every Spark that starts inside at these servers."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (servers.variables | {"PYSPARK_PYTHON": sys.executable}).items():
            patch.setenv(name, value)
        yield servers


@pytest.fixture
def roots(servers) -> dict[str, str]:
    """A new folder on each kind of storage."""
    name = uuid.uuid4().hex[:8]
    servers.hdfs.make_folder(f"{servers.hdfs_root}/{name}", permission="777")
    return {"hdfs": f"{servers.hdfs_root}/{name}", "s3": f"{servers.s3_root}/{name}"}


@pytest.fixture
def job(servers, tmp_path) -> Iterator[Submission]:
    job = Submission(servers, tmp_path)
    yield job
    job.end()


@pytest.fixture(scope="session")
def graph(servers, tmp_path_factory) -> Graph:
    return Graph(servers, tmp_path_factory.mktemp("graph"))


@pytest.fixture(scope="session")
def proxy(servers) -> Iterator[S3Proxy]:
    with S3Proxy(servers.ports["s3"]) as proxy:
        yield proxy


@pytest.fixture(scope="session")
def sessions(proxy) -> Iterator[Sessions]:
    sessions = Sessions(proxy.spark_conf)
    yield sessions
    sessions.stop()


@pytest.fixture
def spark(sessions):
    """A local session with the site's settings, which reaches S3 through the proxy."""
    return sessions.get()
