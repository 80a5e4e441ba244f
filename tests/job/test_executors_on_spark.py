"""The executors' circuit-find gives the same rows on Spark, on any storage, as in-process."""

import datetime
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import ResourceError, check, euler_tour, tour, verify
from eulerstr_spark.runtime.exchange import spark_engine
from tests.job.phases import fail_once_in
from tests.support import (
    PAPER_EXAMPLE,
    assert_valid,
    closed_walk,
    read_rows,
    toured,
    triangle_chain,
    windmill,
    write_edges,
)

NAMED_SHAPES = {
    "chain": triangle_chain(9),
    "hub": windmill(12),
    "cycle": closed_walk(range(30)),
    "loops": [(7, 7)] * 9,
    "paper": PAPER_EXAMPLE,
    "star": [(0, leaf) for leaf in range(1, 6)],
}
# As components of one graph, since every stage costs a Spark job.
ALL_SHAPES = [
    (f"{name}{u}", f"{name}{v}") for name, edges in NAMED_SHAPES.items() for u, v in edges
]
random.Random(0).shuffle(ALL_SHAPES)


@pytest.mark.spark
@pytest.mark.slow
def test_named_shapes_give_the_same_rows_though_tasks_fail(tmp_path, spark, monkeypatch):
    fail_once_in(monkeypatch, tmp_path, "pair: join", "placement")
    options = {"mode": "trails", "start": "star3", "circuit_find": "executors", "buffer_edges": 40}
    expected, _ = toured(tmp_path, ALL_SHAPES, **options)
    source, output = tmp_path / "edges.parquet", tmp_path / "on-spark"
    assert tour(source, output, **options)["engine"] == "spark"
    assert read_rows(output) == expected
    assert len(list(tmp_path.glob("failed in *"))) == 2
    assert verify(source, output, engine="spark", buffer_edges=40) == verify(source, output)


@pytest.mark.spark
def test_check_on_spark_gives_the_same_diagnosis(tmp_path, spark):
    source = write_edges(tmp_path / "in.parquet", [(1, 2), (2, 3), (8, 9)])
    assert check(source, engine="spark", work_dir=tmp_path / "work") == check(source)
    assert not list((tmp_path / "work").iterdir())


@pytest.mark.spark
@pytest.mark.slow
def test_storage_that_only_the_jvm_can_open_gives_the_same_rows(tmp_path, spark, monkeypatch):
    monkeypatch.setattr("eulerstr_spark.executors.placement.SMALLEST_PART_ROWS", 1)
    edges, source = random.Random(0).sample(triangle_chain(6), 18), tmp_path / "in [1] 50%"
    source.mkdir()
    for name, part in (("a", edges[:5]), ("b", edges[5:])):
        days = [datetime.date(1000, 1, 1 + at) for at in range(len(part))]
        write_edges(source / f"{name}.parquet", part, **{"a.b c": days})
    options = {"directed": True, "circuit_find": "executors", "buffer_edges": 7}
    tour(f"viewfs://test/disk{source}", f"viewfs://test/disk{tmp_path}/remote", **options)
    tour(source, tmp_path / "local", engine="local", **options)

    assert len(list(tmp_path.glob("remote/*.parquet"))) == 3
    assert read_rows(tmp_path / "remote") == read_rows(tmp_path / "local")


@pytest.mark.spark
@pytest.mark.parametrize(
    "committer", ["FileOutputCommitter", "committer.manifest.ManifestCommitter"]
)
@pytest.mark.slow
def test_a_task_that_fails_once_is_safe_under_each_committer(
    tmp_path, spark, monkeypatch, committer
):
    if "Manifest" in committer and spark.version.startswith("3."):
        pytest.skip("The Hadoop of Spark 3.5 has no manifest committer.")
    key = "mapreduce.outputcommitter.factory.scheme.viewfs"
    fail_once_in(monkeypatch, tmp_path, "placement")
    source = write_edges(tmp_path / "in.parquet", triangle_chain(2))
    spark.conf.set(key, f"org.apache.hadoop.mapreduce.lib.output.{committer}Factory")
    try:
        tour(source, f"viewfs://test/disk{tmp_path}/out", work_dir=tmp_path / "work")
    finally:
        spark.conf.unset(key)
    assert (tmp_path / "failed in placement").exists()
    assert_valid(read_rows(tmp_path / "out"), triangle_chain(2))


@pytest.mark.spark
@pytest.mark.slow
def test_a_text_writer_that_changes_our_bytes_fails_the_job(tmp_path, spark, monkeypatch):
    def write_with_newlines(lines, folder):
        lines.write.text(folder.uri)

    monkeypatch.setattr(spark_engine.verbatim, "write_lines", write_with_newlines)
    monkeypatch.setattr("eulerstr_spark.job.run.MOST_LOSSES", 0)
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    with pytest.raises(ResourceError, match=r"part-.*\.txt"):
        tour(source, f"viewfs://test/disk{tmp_path}/out", engine="spark")
    assert not (tmp_path / "out").exists()


@pytest.mark.spark
@pytest.mark.slow
def test_files_too_large_for_a_task_are_copied_in_order(tmp_path, spark, monkeypatch, caplog):
    monkeypatch.setattr(spark_engine, "largest_for_a_task", lambda spark: 20_000)
    source = tmp_path / "in"
    for day, rows in (("day=1", 4000), ("day=2", 5), ("day=3", 3000)):
        (source / day).mkdir(parents=True)
        ends = {"src": range(rows), "dst": range(1, rows + 1), "a.b c": [day] * rows}
        ends["at"] = pa.array(range(rows), pa.time64("us"))  # Spark cannot read this type.
        pq.write_table(pa.table(ends), source / day / "part.parquet", row_group_size=2000)
    options = {"mode": "trails", "circuit_find": "executors"}
    with caplog.at_level("INFO", "eulerstr"):
        tour(f"viewfs://test/disk{source}", tmp_path / "copied", **options)
    assert "too large for their heap" in caplog.text
    tour(source, tmp_path / "local", engine="local", **options)
    assert read_rows(tmp_path / "copied") == read_rows(tmp_path / "local")


@pytest.mark.spark
def test_a_dataframes_partitions_do_not_change_the_rows(tmp_path, spark):
    def rows(partitions):
        edges = spark.range(0, 40, 1, partitions).selectExpr("id % 8 src", "(id + 1) % 8 dst")
        options = {"circuit_find": "executors", "engine": "local", "buffer_edges": 9}
        return [row.asDict() for row in euler_tour(edges, work_dir=tmp_path, **options).collect()]

    assert_valid(rows(1), [(at % 8, (at + 1) % 8) for at in range(40)])
    assert rows(3) == rows(1)
