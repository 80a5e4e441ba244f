import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support", "tests.hadoop.graph", "tests.hadoop.yarn")


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and all workers must give a test the same name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(scope="session")
def datasets():
    folder = os.environ.get("EULERSTR_DATASETS")
    if not folder:
        pytest.skip("EULERSTR_DATASETS is not set")
    return Path(folder)


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    """One JVM for the run, and a session for each module: while one is up, `auto` means Spark.

    `viewfs://test/` is a scheme that only Hadoop can open.
    """
    from pyspark.sql import SparkSession

    os.environ["PYSPARK_PYTHON"] = sys.executable
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.master": "local[2,3]",  # three attempts for each task
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        "spark.hadoop.fs.viewfs.mounttable.test.link./disk": "file:///",
    }
    session = SparkSession.builder.config(map=settings).getOrCreate()
    session.sparkContext.setLogLevel("OFF")
    yield session
    session.stop()
