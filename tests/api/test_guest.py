"""The job in somebody else's Spark: with their settings, their tables and their context."""

import datetime

import pytest
from pyspark.sql import functions as F

from eulerstr_spark import InputError, ResourceError, check, euler_tour, tour, verify
from eulerstr_spark.readers.sources import by_spark
from tests.support import (
    ROOT,
    closed_walk,
    read_rows,
    run,
    triangle_chain,
    write_edges,
)

pytestmark = pytest.mark.spark

ODD_SETTINGS = {
    "spark.sql.parquet.datetimeRebaseModeInWrite": "LEGACY",
    "spark.sql.parquet.datetimeRebaseModeInRead": "LEGACY",
    "spark.sql.parquet.int96RebaseModeInWrite": "LEGACY",
    "spark.sql.parquet.int96RebaseModeInRead": "LEGACY",
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MILLIS",
    "spark.sql.parquet.binaryAsString": "true",
    "spark.sql.parquet.writeLegacyFormat": "true",
    "spark.sql.parquet.compression.codec": "lzo",
    "spark.sql.files.maxRecordsPerFile": "1",
    "spark.sql.sources.useV1SourceList": "",
    "spark.sql.execution.arrow.useLargeVarTypes": "true",
    "mapreduce.output.basename": "_our-edges",
}


@pytest.fixture
def odd_session(spark):
    session = spark.newSession()
    for key, value in ODD_SETTINGS.items():
        session.conf.set(key, value)
    return session


@pytest.mark.slow
def test_the_callers_settings_reach_neither_rows_nor_order(tmp_path, odd_session):
    edges = odd_session.range(0, 1100, 1, 1).selectExpr(
        "id as src",
        "(id + 1) % 1100 as dst",
        "date'1000-01-01' as day",
        "timestamp'1200-01-02 03:04:05.678901' as moment",
        "x'ff00' as bytes",
    )
    result = euler_tour(edges, directed=True, start=0, work_dir=f"viewfs://test/disk{tmp_path}")
    rows = result.selectExpr("src - edge_index", "string(day)", "string(moment)", "hex(bytes)")
    assert set(map(tuple, rows.collect())) == {
        (0, "1000-01-01", "1200-01-02 03:04:05.678901", "FF00")
    }
    assert [row.step for row in result.collect()] == list(range(1100))
    assert {key: odd_session.conf.get(key) for key in ODD_SETTINGS} == ODD_SETTINGS


def test_shuffle_partitions_may_be_a_word(tmp_path, spark, monkeypatch):
    """Some platforms take `auto`, though Apache Spark does not."""
    real = type(spark.conf).get
    monkeypatch.setattr(
        type(spark.conf),
        "get",
        lambda conf, key, *a: "auto" if key.endswith("shuffle.partitions") else real(conf, key, *a),
    )
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    assert tour(source, tmp_path / "tour")["engine"] == "spark"


def test_void_columns_come_back_as_they_were(tmp_path, spark):
    edges = spark.createDataFrame([(1, 1)], "src long, dst long").withColumns(
        {
            "a.b": F.lit(None),
            "empty": F.array(),
            "nested": F.struct(F.lit(1).alias("one"), F.array(F.lit(None)).alias("nothing")),
            "map": F.create_map(),
        }
    )
    result = euler_tour(edges, work_dir=tmp_path, engine="local")
    assert result.dtypes[6:] == edges.dtypes[2:]
    assert result.first()[6:] == edges.first()[2:]


def test_a_collated_id_column_gets_a_warning(tmp_path, spark, caplog):
    if spark.version < "4":
        pytest.skip("collations came with Spark 4")
    edges = spark.sql("select 'a' collate UTF8_LCASE as src, 'A' collate UTF8_LCASE as dst")
    euler_tour(edges, mode="path", work_dir=tmp_path, engine="local")
    assert "collation UTF8_LCASE, but ids are compared byte by byte" in caplog.text


def test_a_tables_result_is_reused_only_while_its_rows_are_the_same(tmp_path, spark, monkeypatch):
    def toured(**options):
        return tour("roads", tmp_path / "tour", format="table", engine="local", **options)

    spark.sql(f"create table roads (src long, dst long) using parquet location '{tmp_path}/t'")
    spark.sql("insert into roads values (1, 2), (2, 1)")
    report = toured()
    assert toured() == report

    # Neither change shows in the files that Spark names.
    files = spark.table("roads").inputFiles()
    monkeypatch.setattr(type(spark.table("roads")), "inputFiles", lambda _: files)
    spark.sql("alter table roads add columns (built date)")
    with pytest.raises(InputError, match="add overwrite=True"):
        toured()
    assert toured(overwrite=True)["columns"][-1] == "built"
    write_edges(tmp_path / "t/more.parquet", [(1, 1)], built=[datetime.date(2020, 1, 1)])
    assert toured(overwrite=True)["steps"] == 3
    assert verify("roads", tmp_path / "tour")["steps"] == 3


def test_only_a_file_system_that_cannot_exist_is_the_users_fault(spark):
    with pytest.raises(InputError, match="No FileSystem for scheme"):
        check("nosuch://host/edges")
    with pytest.raises(ResourceError, match="Cannot initialize"):
        check("viewfs://unmounted/edges")


@pytest.mark.process
def test_a_context_that_the_caller_made_is_left_running(tmp_path):
    source = write_edges(tmp_path / "in.parquet", closed_walk([1, 2, 3]))
    work = f"viewfs://test/disk{tmp_path}/work"  # only Spark can open it
    script = f"""
from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession
from eulerstr_spark import tour
conf = SparkConf().set("spark.hadoop.fs.viewfs.mounttable.test.link./disk", "file:///")
context = SparkContext("local[1]", conf=conf)
tour({str(source)!r}, {str(tmp_path / "tour")!r}, engine="local", work_dir={work!r})
assert SparkSession.getActiveSession() is None
assert context.parallelize([1, 2]).sum() == 3
"""
    done = run("python", "-c", script)
    assert done.returncode == 0, done.stderr
    assert len(read_rows(tmp_path / "tour")) == 3


@pytest.mark.process
def test_a_process_can_start_spark_again_after_a_job_has_ended_its_jvm(tmp_path):
    """This fails if PySpark keeps a singleton anywhere that ``forget_gateway`` does not clear."""
    source = write_edges(tmp_path / "in.parquet", closed_walk([1, 2, 3]))
    script = f"""
import gc, os
from pyspark.sql import SparkSession
from eulerstr_spark import tour
before = dict(os.environ), gc.get_threshold(), gc.get_freeze_count()
assert tour({str(source)!r}, {str(tmp_path / "tour")!r}, engine="spark")["engine"] == "spark"
assert (dict(os.environ), gc.get_threshold(), gc.get_freeze_count()) == before
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
assert spark.range(5).count() == 5
"""
    done = run("python", "-c", script)
    assert done.returncode == 0, done.stderr


@pytest.mark.process
def test_a_submitted_run_starts_spark_even_with_nothing_to_do(tmp_path):
    """YARN fails a driver that ends without a context."""
    source = write_edges(tmp_path / "in.parquet", closed_walk([1, 2, 3]))
    tour(source, tmp_path / "tour", engine="local")
    (tmp_path / "events").mkdir()
    logging = {"enabled": "true", "dir": tmp_path / "events"}
    flags = [f"--conf=spark.eventLog.{key}={value}" for key, value in logging.items()]
    job = [ROOT / "jobs/euler_tour.py", source, tmp_path / "tour", "--engine=local"]
    assert "there already" in run("spark-submit", *flags, *job).stdout
    assert list((tmp_path / "events").iterdir())


def test_a_table_is_toured_as_one_snapshot_though_it_grows(tmp_path, spark, monkeypatch):
    def growing(*arguments):
        spark.sql("insert into lanes values (2, 2)")
        files = real(*arguments)
        spark.sql("insert into lanes values (1, 1)")
        return files

    real = by_spark.stage
    spark.sql(f"create table lanes (src long, dst long) using parquet location '{tmp_path}/t'")
    spark.sql("insert into lanes values (1, 2), (2, 1)")
    with monkeypatch.context() as patch:
        patch.setattr(by_spark, "stage", growing)
        assert tour("lanes", tmp_path / "tour", format="table", engine="local")["steps"] in (2, 3)
    with pytest.raises(InputError, match="add overwrite=True"):
        tour("lanes", tmp_path / "tour", format="table", engine="local")
