"""The Airflow that the tests of this folder share, beside the servers of tests/hadoop."""

import os
from collections.abc import Iterator
from pathlib import Path

import pytest

from tests.airflow.deployment import Airflow
from tests.hadoop.conftest import graph, roots, servers  # noqa: F401
from tests.support import ROOT


@pytest.fixture(scope="session")
def airflow(servers, tmp_path_factory) -> Iterator[Airflow]:  # noqa: F811
    program = Path(os.environ.get("EULERSTR_AIRFLOW", ROOT / ".venv/airflow"), "bin/airflow")
    if not program.exists():
        pytest.fail("Airflow is not installed: run `make test-airflow`")
    airflow = Airflow(program, tmp_path_factory.mktemp("airflow"))
    try:
        airflow.start()
        yield airflow
    finally:
        airflow.stop()
