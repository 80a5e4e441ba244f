"""Spark against the in-process engine, and the DataFrame face."""

import datetime
import decimal
import itertools
import tempfile

import pytest
from chispa import assert_df_equality

from eulerstr_spark import InputError, NotEulerianError, check, euler_tour, tour, verify
from eulerstr_spark.executors import placement as by_shuffle
from eulerstr_spark.paper import placement as place
from eulerstr_spark.paper.stream.spark import SparkStream, warm_up
from eulerstr_spark.runtime.exchange.spark_engine import SparkEngine
from examples.de_bruijn import de_bruijn_sequence
from tests.support import (
    PAPER_EXAMPLE,
    ROOT,
    assert_valid,
    closed_walk,
    parse,
    read_rows,
    toured,
    triangle_chain,
    windmill,
    write_edges,
)

pytestmark = pytest.mark.spark

OPEN_AND_CLOSED = [*triangle_chain(3), (2, 50), (4, 51), (4, 52), (-(2**63), 2**63 - 1), (70, 70)]
SHAPES = {
    "a deep chain of triangles": (triangle_chain(9), {"buffer_edges": 3}, 3),
    "a hub": (windmill(12), {"buffer_edges": 3}, 1),
    "one long cycle": (closed_walk(range(300)), {"buffer_edges": 50, "max_run": 7, "start": 9}, 0),
    "loops only": ([(7, 7)] * 9, {"buffer_edges": 2}, 1),
    "the paper's example": (PAPER_EXAMPLE, {"buffer_edges": 1, "max_run": 1}, 2),
}


@pytest.fixture
def configured(spark):
    changed = {}

    def configure(key, value):
        changed[key] = spark.conf.get(key)
        spark.conf.set(key, value)

    yield configure
    for key, value in changed.items():
        spark.conf.set(key, value)


def same_on_both_engines(folder, edges, **options):
    (folder / "local").mkdir()
    expected, _ = toured(folder / "local", edges, **options)
    rows, report = toured(folder, edges, **options, engine="auto")
    assert report["engine"] == "spark"
    assert rows == expected
    return report


@pytest.mark.parametrize("shape", SHAPES)
def test_named_shapes_give_the_rows_of_the_local_engine(tmp_path, configured, monkeypatch, shape):
    edges, options, rounds = SHAPES[shape]
    if rounds == 1:  # These go the way of many runs, through Spark's own writer.
        monkeypatch.setattr("eulerstr_spark.paper.stream.spark.FEW_RUNS", 0)
    configured("spark.sql.ansi.enabled", rounds % 2 == 0)
    configured("spark.sql.execution.arrow.maxRecordsPerBatch", 1 if len(edges) < 20 else 5)
    assert same_on_both_engines(tmp_path, edges, **options)["rounds"] == rounds


def test_a_warm_up_runs_jobs_and_leaves_no_file(tmp_path, spark, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    jobs = spark.sparkContext.statusTracker().getJobIdsForGroup
    before = set(jobs())
    warm_up(spark)
    assert set(jobs()) - before
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_tasks_that_fail_after_doing_their_work_change_nothing(tmp_path, spark, monkeypatch):
    real = SparkStream.sort_then_stream
    failures = tmp_path / "failures"
    failures.mkdir()

    def flaky(stream, stream_pass, *arguments, **options):
        def fail_once(batches):
            from pyspark import TaskContext

            yield from stream_pass(batches)
            task = TaskContext.get()
            if task.attemptNumber() == 0 and task.partitionId() == 0:
                (failures / str(task.stageId())).touch()
                raise RuntimeError("lost")

        return real(stream, fail_once, *arguments, **options)

    monkeypatch.setattr(SparkStream, "sort_then_stream", flaky)
    same_on_both_engines(tmp_path, OPEN_AND_CLOSED, mode="trails", directed=True, buffer_edges=7)
    assert len(list(failures.iterdir())) >= 4


@pytest.mark.parametrize("fits", [True, False])
def test_scattered_runs_are_shuffled_to_the_same_rows(tmp_path, spark, monkeypatch, caplog, fits):
    caplog.set_level("INFO", "eulerstr")
    for module in (place, by_shuffle):
        monkeypatch.setattr(module, "SMALLEST_PART_ROWS", 2)
    monkeypatch.setattr(place, "PART_BYTES", 70)
    monkeypatch.setattr(place, "MOST_REREADS", 1)
    monkeypatch.setattr(SparkEngine, "can_read", lambda *_: fits)
    monkeypatch.setattr(SparkEngine, "part_bytes", lambda *_: 200)
    folder = tmp_path / "odd [name] 100% *"
    folder.mkdir()
    same_on_both_engines(folder, OPEN_AND_CLOSED, mode="trails", max_run=2)
    assert "placement: read edges" in caplog.text
    assert ("into smaller ones" in caplog.text) != fits
    assert len(list(folder.glob("tour/*.parquet"))) > 2


@pytest.mark.slow
def test_input_work_and_output_may_be_where_arrow_cannot_reach(tmp_path, spark):
    edges = triangle_chain(3)
    (tmp_path / "in").mkdir()
    write_edges(tmp_path / "in/a.parquet", edges[:4], **{"a.b c": list("wxyz")})
    write_edges(tmp_path / "in/b.parquet", edges[4:], **{"a.b c": list("12345")})
    source, output, work = (f"viewfs://test/disk{tmp_path}/{name}" for name in ("in", "out", "w"))
    report = tour(source, output, work_dir=work, buffer_edges=3)
    tour(tmp_path / "in", tmp_path / "local", engine="local", buffer_edges=3)

    assert (report["engine"], report["rounds"]) == ("spark", 1)
    assert read_rows(tmp_path / "out") == read_rows(tmp_path / "local")
    assert verify(source, output)["steps"] == 9
    assert tour(source, output, work_dir=work, buffer_edges=3) == report
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "local", "out", "w"]
    assert not list((tmp_path / "w").iterdir())


def test_a_dataframe_keeps_its_columns_and_its_session_is_left_alone(tmp_path, spark):
    moment, price = datetime.datetime(9020, 1, 2, 3, 4, 5), decimal.Decimal("1.50")
    pairs = parse("a-b b-c c-a")
    rows = [(*pair, step, moment, [moment], price, {"k": 1}) for step, pair in enumerate(pairs)]
    attributes = "at timestamp, ats array<timestamp>, price decimal(5,2), tags map<string,int>"
    edges = spark.createDataFrame(rows, f"u string, v string, step int, {attributes}").cache()
    settings = spark.sql("SET").collect()

    result = euler_tour(edges, directed=True, src="u", dst="v", start="b", work_dir=tmp_path)

    ours = "trail long, step long, src string, dst string, edge_index long, reversed boolean"
    expected = [(0, n, *rows[e][:2], e, False, *rows[e][2:]) for n, e in enumerate([1, 2, 0])]
    assert_df_equality(
        result, spark.createDataFrame(expected, f"{ours}, step_input int, {attributes}")
    )
    assert spark.sql("SET").collect() == settings
    assert edges.is_cached
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == 1
    assert not result.is_cached


def test_a_postman_route_is_the_same_on_both_engines(tmp_path, spark):
    streets = ROOT / "examples/town-streets.csv"
    options = {"mode": "postman", "weight": "length", "start": 1, "buffer_edges": 90}
    for engine in ("spark", "local"):
        tour(streets, tmp_path / engine, engine=engine, **options)
    assert read_rows(tmp_path / "spark") == read_rows(tmp_path / "local")
    assert verify(streets, tmp_path / "spark")["edges"] == 81


def test_errors_are_raised_at_the_call_and_leave_nothing(tmp_path, spark):
    edges = spark.createDataFrame([(1, 2), (2, None)], "src int, dst long")
    with pytest.raises(NotEulerianError) as refusal:
        euler_tour(edges.dropna(), work_dir=tmp_path)
    assert refusal.value.diagnosis.unbalanced_examples == [(1, 1), (2, 1)]
    with pytest.raises(InputError, match=r"the DataFrame.*dst"):
        euler_tour(edges, work_dir=tmp_path)
    assert not list(tmp_path.iterdir())
    assert euler_tour(edges.limit(0), work_dir=tmp_path).collect() == []


def test_a_catalog_table_is_an_input(tmp_path, spark):
    edges = spark.createDataFrame(windmill(3), "source long, target long")
    edges.write.saveAsTable("streets")
    report = tour("streets", tmp_path / "tour", format="table")
    rows = read_rows(tmp_path / "tour")
    by_index = sorted(rows, key=lambda row: row["edge_index"])
    listed = [(row["src"], row["dst"])[:: -1 if row["reversed"] else 1] for row in by_index]
    assert sorted(listed) == sorted(windmill(3))
    assert_valid(rows, listed)
    assert verify("streets", tmp_path / "tour")["steps"] == 9
    assert tour("streets", tmp_path / "tour", format="table") == report
    with pytest.raises(InputError, match="avenues"):
        check("avenues", format="table")


def test_the_de_bruijn_example_spells_every_kmer_once(spark):
    sequence = de_bruijn_sequence(spark, 4)
    kmers = [sequence[at : at + 4] for at in range(len(sequence) - 3)]
    assert sorted(kmers) == ["".join(kmer) for kmer in itertools.product("ACGT", repeat=4)]
