"""`--format table` on Delta and Iceberg tables in HDFS. They need the Spark of .venv/spark41."""

import json
import signal
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from eulerstr_spark import InputError, tour, verify
from eulerstr_spark.readers.sources.catalog import TableSource
from eulerstr_spark.runtime.cluster.catalog import details
from tests.hadoop.downloads import jars
from tests.hadoop.graph import stored_result
from tests.hadoop.sessions import Sessions, when_logged
from tests.processes import wait_for
from tests.support import ROOT, assert_valid, closed_walk, triangle_chain

pytestmark = [pytest.mark.hadoop, pytest.mark.tables]

EDGES = triangle_chain(20)
# With these a delete leaves the data files as they are, and notes the deleted rows elsewhere.
PROPERTIES = {
    "delta": "'delta.enableDeletionVectors' = 'true'",
    "iceberg": "'format-version' = '2', 'write.delete.mode' = 'merge-on-read'",
}
CATALOGS = {"delta": "spark_catalog", "iceberg": "ice"}
EXTENSIONS = [
    "io.delta.sql.DeltaSparkSessionExtension",
    "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
]


# A second process, which dies with its JVM when all is ready for the commit.
KILLED = """
import json, os, signal, sys
from eulerstr_spark import tour
from eulerstr_spark.runtime.cluster.result_table import TableTarget
from tests.hadoop.sessions import Sessions

settings, folders, names, options = json.loads(sys.argv[1])
spark = Sessions(settings).get()
for name, folder in folders.items():
    spark.sql(f"CREATE TABLE {name} USING delta LOCATION '{folder}'")
TableTarget.replace = lambda *_: os.killpg(0, signal.SIGKILL)
tour(*names, **options)
"""


@pytest.fixture(scope="module")
def settings(servers):
    return {
        "spark.jars": ",".join(jar.as_uri() for jar in jars("tables")),
        "spark.driver.extraClassPath": "",  # the site's S3 jars are for another Hadoop
        "spark.sql.extensions": ",".join(EXTENSIONS),
        "spark.sql.warehouse.dir": f"{servers.hdfs_root}/warehouse",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.ice.type": "hadoop",
        "spark.sql.catalog.ice.warehouse": f"{servers.hdfs_root}/iceberg",
        "spark.databricks.delta.snapshotPartitions": "1",
    }


@pytest.fixture(scope="module")
def spark(settings):
    sessions = Sessions(settings)
    yield sessions.get()
    sessions.stop()


@pytest.fixture(params=PROPERTIES)
def table(request, spark, roots) -> str:
    kind = request.param
    name = f"{CATALOGS[kind]}.default.edges_{roots['hdfs'].rpartition('/')[2]}"
    columns = "src BIGINT, dst BIGINT"
    spark.sql(f"CREATE TABLE {name} ({columns}) USING {kind} TBLPROPERTIES ({PROPERTIES[kind]})")
    append(spark, name, EDGES)
    return name


def append(spark, table: str, edges: list[tuple[int, int]]) -> None:
    spark.sql(f"INSERT INTO {table} SELECT /*+ COALESCE(1) */ * FROM VALUES {str(edges)[1:-1]}")


def added_triangle(number: int) -> list[tuple[int, int]]:
    return closed_walk([0, 1000 + 2 * number, 1001 + 2 * number])


def toured_edges(servers, output: str) -> Counter:
    """Check that the result is a tour of some edges, and return those. A table has no order."""
    rows, _ = stored_result(servers, output)
    edges = [
        (row["dst"], row["src"]) if row["reversed"] else (row["src"], row["dst"])
        for row in sorted(rows, key=lambda row: row["edge_index"])
    ]
    assert_valid(rows, edges)
    return Counter(edges)


def test_deleted_rows_are_not_toured(servers, spark, table, roots):
    output = f"{roots['hdfs']}/tour"
    options = {"format": "table", "engine": "local", "overwrite": True}
    tour(table, output, **options)
    assert toured_edges(servers, output) == Counter(EDGES)
    files = spark.sql(f"SELECT DISTINCT input_file_name() FROM {table}").collect()

    spark.sql(f"DELETE FROM {table} WHERE src > 38 OR dst > 38")
    assert spark.sql(f"SELECT DISTINCT input_file_name() FROM {table}").collect() == files
    tour(table, output, **options)

    assert toured_edges(servers, output) == Counter(EDGES[:-3])
    assert verify(table, output)["steps"] == len(EDGES) - 3
    with pytest.raises(InputError, match="format='table'"):
        tour(files[0][0].rpartition("/")[0], f"{roots['hdfs']}/other", engine="local")


def test_a_table_that_grows_during_the_run_is_toured_as_of_one_commit(servers, spark, table, roots):
    output, has_ended, appended = f"{roots['hdfs']}/tour", threading.Event(), []

    def keep_appending() -> None:
        while not has_ended.is_set():
            triangle = added_triangle(len(appended) // 3)
            append(spark, table, triangle)
            appended.extend(triangle)
            has_ended.wait(1)

    def let_one_commit_pass() -> None:
        before = len(appended)
        wait_for("an append", lambda: len(appended) > before or appending.done())

    with ThreadPoolExecutor() as background:
        appending = background.submit(keep_appending)
        try:
            with when_logged("placement", let_one_commit_pass):
                tour(table, output, format="table", engine="local")
        finally:
            has_ended.set()
    appending.result()

    commits = [Counter(EDGES + appended[:end]) for end in range(0, len(appended), 3)]
    assert toured_edges(servers, output) in commits


@pytest.mark.parametrize("kind", PROPERTIES)
def test_from_a_day_of_one_table_to_a_partition_of_another(
    spark, settings, roots, monkeypatch, kind
):
    prefix = f"{CATALOGS[kind]}.default.t{roots['hdfs'].rpartition('/')[2]}"
    source, target = f"{prefix}_edges", f"{prefix}_tours"
    spark.sql(
        f"CREATE TABLE {source} (src INT, dst INT, day INT) USING {kind} PARTITIONED BY (day)"
    )
    append(spark, source, [(*edge, day) for day in (1, 2) for edge in triangle_chain(day)])

    def options_for(day):
        written = {"output_format": "table", "output_partition": f"day={day}"}
        read = {"format": "table", "where": f"day = {day}"}
        return read | written | {"output_provider": kind, "engine": "local"}

    def run(day, **options):
        return tour(source, target, **options_for(day), **options)

    def steps_by_day():
        return dict(spark.newSession().table(target).groupBy("day").count().collect())

    run(1)
    first = run(2)
    with monkeypatch.context() as patch:
        patch.setattr(TableSource, "content_digest", None)  # The snapshot's id must be enough.
        assert run(2) == first
    append(spark, source, [(*edge, 2) for edge in added_triangle(0)])
    unshared = [source, target] * (kind == "delta")  # That catalog is in this JVM's memory.
    folders = {name: details(spark, name)["Location"] for name in unshared}
    given = [settings, folders, [source, target], options_for(2) | {"overwrite": True}]
    command = [sys.executable, "-c", KILLED, json.dumps(given)]
    killed = subprocess.run(command, cwd=ROOT, start_new_session=True, timeout=400)
    assert killed.returncode == -signal.SIGKILL
    assert steps_by_day() == {1: 3, 2: 6}

    has_ended, seen = threading.Event(), []

    def keep_reading():
        while not has_ended.wait(0.5):
            seen.append(steps_by_day())

    with ThreadPoolExecutor() as background:
        reading = background.submit(keep_reading)
        try:
            assert run(2, overwrite=True)["resumed"]
        finally:
            has_ended.set()
    reading.result()
    assert seen
    assert all(one in ({1: 3, 2: 6}, {1: 3, 2: 9}) for one in seen)
    assert steps_by_day() == {1: 3, 2: 9}
    assert verify(source, target, output_format="table", output_partition="day=2")["steps"] == 9
