"""`circuit_find="executors"` as a job, in-process."""

import itertools
import logging
import random
from contextlib import nullcontext

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import (
    InputError,
    NotEulerianError,
    ResourceError,
    VerificationError,
    check,
    tour,
    verification,
    verify,
)
from eulerstr_spark.runtime.cluster import staging
from eulerstr_spark.runtime.exchange import spark_engine as spark_engine
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from eulerstr_spark.runtime.spark import session
from eulerstr_spark.runtime.storage import LocalLocation
from tests.support import closed_walk, parse, read_rows, toured, triangle_chain, write_edges

OPTIONS = {"circuit_find": "executors", "engine": "local", "buffer_edges": 7}
EDGES = random.Random(1).sample(triangle_chain(9), 27)
MIXED = [*EDGES, (2, 50), (4, 51), (4, 52), (-(2**63), 2**63 - 1), (70, 70), *closed_walk([80, 81])]


@pytest.fixture
def without_spark(tmp_path, monkeypatch):
    """`engine="spark"` runs the same tasks in-process."""
    folders = (LocalLocation(tmp_path / f"scratch-{number}") for number in itertools.count())
    monkeypatch.setattr(session, "current_spark", lambda: None)
    monkeypatch.setattr(staging, "new_shared_folder", lambda *_: next(folders))
    monkeypatch.setattr(spark_engine, "on_spark", lambda _: nullcontext(LocalEngine()))


def test_the_rows_do_not_depend_on_the_files_that_hold_the_edges(tmp_path):
    expected, _ = toured(tmp_path, MIXED, mode="trails", **OPTIONS)
    (tmp_path / "parts").mkdir()
    for number, first in enumerate(range(0, len(MIXED), 10)):
        write_edges(tmp_path / f"parts/{number}.parquet", MIXED[first : first + 10])
    (tmp_path / "text.csv").write_text("src,dst\n" + "".join(f"{u},{v}\n" for u, v in MIXED))
    for name in ("parts", "text.csv"):
        tour(tmp_path / name, tmp_path / f"{name}-tour", mode="trails", **OPTIONS)
        assert read_rows(tmp_path / f"{name}-tour") == expected


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
def test_columns_keep_their_types_and_values(tmp_path, name):
    edges = parse("a-b b-é é-a a-a é-d")
    columns = {
        "step": pa.array([1, None, 3, 4, 5], pa.uint8()),
        "tags": [["x"], [], None, ["y", "z"], []],
        "at": pa.array([1, 2, 3, 4, 5], pa.timestamp("ns")),
        "name": ["", None, "=1", "x", "y"],
    }
    source = write_edges(tmp_path / "in.parquet", edges, **columns)
    report = tour(source, tmp_path / name, mode="path", start="d", **OPTIONS | {"buffer_edges": 3})
    assert verify(source, tmp_path / name)["steps"] == 5
    on_driver = tour(source, tmp_path / "driver", mode="path", start="d", engine="local")
    assert report.keys() - {"result_bytes", "phase_seconds"} == on_driver.keys() - {"result_bytes"}
    if name == "tour":
        schemas = [pq.read_table(tmp_path / folder).schema for folder in ("tour", "driver")]
        assert schemas[0] == schemas[1]


def test_a_graph_without_edges_gives_an_empty_result(tmp_path):
    assert toured(tmp_path, [], **OPTIONS)[1]["trails"] == 0
    assert verify(tmp_path / "edges.parquet", tmp_path / "tour")["steps"] == 0


def test_a_late_text_id_and_a_bad_row_are_read_as_by_the_driver(tmp_path):
    source = tmp_path / "in.csv"
    rows = "".join(f"{u},{v}\n" for u, v in closed_walk(range(70_000)))
    source.write_text(f"src,dst\n{rows}x,0\n0,x\n")
    tour(source, tmp_path / "tour", **OPTIONS | {"buffer_edges": 30_000})
    assert verify(source, tmp_path / "tour")["steps"] == 70_002
    source.write_text(f"src,dst\n{rows}1,2,3\n")
    with pytest.raises(InputError, match="line 70002: a long row"):
        tour(source, tmp_path / "other", **OPTIONS | {"buffer_edges": 30_000})


def test_a_job_that_is_killed_in_every_stage_repeats_none(tmp_path, monkeypatch, caplog):
    options = OPTIONS | {"mode": "trails", "start": 70}
    expected, _ = toured(tmp_path, MIXED, **options)
    real, labels = LocalEngine.run, []

    def run_one(engine, work, *arguments):
        if work.label not in ("count", "read") and next(allowed) > 0:
            raise KeyboardInterrupt
        labels.append(work.label)
        return real(engine, work, *arguments)

    monkeypatch.setattr(LocalEngine, "run", run_one)
    caplog.set_level(logging.INFO, "eulerstr")
    for _ in range(200):
        allowed = itertools.count()
        try:
            report = tour(tmp_path / "edges.parquet", tmp_path / "killed", **options)
            break
        except KeyboardInterrupt:
            pass
    assert report["resumed"]
    assert len(labels) == len(set(labels)) > 20
    assert "rank, round 2: " in caplog.text
    assert read_rows(tmp_path / "killed") == expected


def test_work_whose_sources_are_gone_is_not_resumed_if_it_is_damaged(tmp_path, monkeypatch):
    source = write_edges(tmp_path / "in.parquet", EDGES)
    with monkeypatch.context() as patch:
        patch.setattr(LocalEngine, "write", lambda *_: (_ for _ in ()).throw(OSError("lost")))
        with pytest.raises(ResourceError, match="lost"):
            tour(source, tmp_path / "tour", **OPTIONS)
    held = {file.name.partition("-")[0] for file in tmp_path.glob(".tour.eulerstr/work/*/*")}
    assert held.isdisjoint(["edges", "fragments", "places", "visits", "questions"])
    next(tmp_path.glob(".tour.eulerstr/work/placement-send-*/steps-0")).unlink()
    assert not tour(source, tmp_path / "tour", **OPTIONS)["resumed"]
    assert verify(source, tmp_path / "tour")["steps"] == 27


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("edges", [MIXED, EDGES, parse("a-b b-c c-A x-y y-x"), []])
def test_the_diagnosis_is_that_of_the_pass(tmp_path, without_spark, edges, directed):
    source = write_edges(tmp_path / "in.parquet", edges)
    expected = check(source, directed=directed)
    assert check(source, directed=directed, engine="spark", buffer_edges=7) == expected
    if not expected.has_circuit:
        with pytest.raises(NotEulerianError) as refusal:
            tour(source, tmp_path / "tour", directed=directed, **OPTIONS)
        assert refusal.value.diagnosis == expected
        assert str(expected) in str(refusal.value)


def test_a_pass_that_does_not_fit_names_the_way_out(tmp_path):
    source = write_edges(tmp_path / "in.parquet", EDGES)
    with pytest.raises(ResourceError, match="circuit_find='executors'"):
        tour(source, tmp_path / "tour", engine="local", memory_limit=100)
    assert tour(source, tmp_path / "tour", memory_limit=100, **OPTIONS)["steps"] == 27


def in_parts(folder, rows, size):
    for part in folder.glob("*.parquet"):
        schema = pq.read_schema(part)
        part.unlink()
    for first in range(0, len(rows), size):
        table = pa.Table.from_pylist(rows[first : first + size], schema)
        pq.write_table(table, folder / f"part-{first:06d}.parquet")


def verdict(*arguments, **options):
    try:
        return verify(*arguments, **options)
    except VerificationError as error:
        return str(error)


@pytest.mark.parametrize("seed", range(12))
def test_verify_in_tasks_counts_as_the_driver_does(tmp_path, without_spark, monkeypatch, seed):
    draw = random.Random(seed)
    edges = [(draw.randrange(40), draw.randrange(40)) for _ in range(45)] + closed_walk([90, 91])
    rows, _ = toured(tmp_path, edges, mode="trails", directed=seed % 2 == 0)
    in_parts(tmp_path / "tour", rows, 8)
    monkeypatch.delattr(verification, "ComponentCounter")  # so the driver cannot have done it
    found = verify(tmp_path / "edges.parquet", tmp_path / "tour", engine="spark", buffer_edges=5)
    assert found["trails"] == rows[-1]["trail"] + 1


def split_a_trail(rows, at):
    for row in rows[at:]:
        row["trail"] += 1


DAMAGES = {
    "a step is lost": lambda rows, at: rows.pop(at),
    "steps are swapped": lambda rows, at: rows.insert(at - 1, rows.pop(at)),
    "an edge is another": lambda rows, at: rows[at].update(edge_index=rows[0]["edge_index"]),
    "a step is turned": lambda rows, at: rows[at].update(
        src=rows[at]["dst"], dst=rows[at]["src"], reversed=not rows[at]["reversed"]
    ),
    "a trail too many": split_a_trail,
}


@pytest.mark.parametrize("mode", ["circuit", "trails"])
@pytest.mark.parametrize("at", [5, 9])  # inside a part, and at the start of one
@pytest.mark.parametrize("damage", DAMAGES)
def test_verify_in_tasks_refuses_as_the_driver_does(tmp_path, without_spark, damage, at, mode):
    rows, _ = toured(tmp_path, EDGES, mode=mode)
    DAMAGES[damage](rows, at)
    in_parts(tmp_path / "tour", rows, 9)
    paths = tmp_path / "edges.parquet", tmp_path / "tour"
    expected = verdict(*paths)
    assert isinstance(expected, str)
    assert verdict(*paths, engine="spark", buffer_edges=5) == expected
