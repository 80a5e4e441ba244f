"""The realm and the secure servers that the tests of this folder share."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing

import pytest

from eulerstr_spark.cli import main
from tests.hadoop.conftest import as_client, graph  # noqa: F401
from tests.hadoop.servers import Servers
from tests.kerberos.realm import Realm
from tests.kerberos.tours import Tour


@pytest.fixture(scope="session")
def realm(tmp_path_factory) -> Iterator[Realm]:
    with closing(Realm(tmp_path_factory.mktemp("realm"))) as realm:
        yield realm


@pytest.fixture(scope="session")
def servers(realm, tmp_path_factory) -> Iterator[Servers]:
    assert main(["compile"]) == 0  # so that no job spends its login on that
    names = ["hdfs", "datanode-2", "yarn"]
    with as_client(Servers.up(tmp_path_factory.mktemp("servers"), names, realm.site)) as servers:
        yield servers
        servers.down()


@pytest.fixture(scope="session")
def new_tour(realm, servers, tmp_path_factory) -> Iterator[Callable[[str], Tour]]:
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(
            closing(Tour(realm, servers, tmp_path_factory.mktemp(name)))
        )
