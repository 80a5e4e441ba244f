"""Relays change how many blocks there are, and nothing that a task receives."""

import random

import numpy as np
import pyarrow as pa
import pytest

from eulerstr_spark import eulertigs, tour, verify
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange, output_files, relays, task
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from eulerstr_spark.runtime.spark import jvm
from eulerstr_spark.runtime.storage import LocalLocation
from tests.support import ROOT, read_rows, triangle_chain, write_edges

EDGES = random.Random(0).sample([(f"v{u}", f"v{v}") for u, v in triangle_chain(12)[1:]], 35)
OPTIONS = {"mode": "trails", "circuit_find": "executors", "buffer_edges": 6}


@task(sends="rows")
def scatter(task, receivers):
    draw = np.random.default_rng(task.number)
    for _ in range(task.number % 3):
        number = draw.integers(1 << 40, size=300)
        to = draw.integers(receivers, size=300)
        task.send("rows", to, number=number, text=pa.array(number.astype(str)))


@task()
def collect(task, rows):
    texts = rows["text"].to_pylist() if len(rows) else []
    return {"rows": [rows.bounds.tolist(), rows["number"].tolist(), texts]}


def received(folder, senders, receivers):
    exchange = Exchange(LocalEngine(), Checkpoints(LocalLocation(folder)), rows=10)
    sent = exchange.run("scatter", scatter, senders, receivers=receivers)
    few = exchange.run("few", scatter, 2, receivers=receivers)
    return exchange.run("collect", collect, receivers, rows=sent["rows"] + few["rows"]).results


@pytest.mark.parametrize(("senders", "receivers"), [(3, 1), (5, 30), (16, 16), (17, 4)])
def test_a_task_receives_the_same_rows_in_the_same_order(tmp_path, monkeypatch, senders, receivers):
    direct = received(tmp_path / "direct", senders, receivers)
    monkeypatch.setattr(relays, "FEW_TASKS", 2)
    assert received(tmp_path / "relayed", senders, receivers) == direct
    assert len([*tmp_path.glob("*/scatter-relay-*")]) == 1


def test_many_tasks_read_far_fewer_blocks_than_they_have_pairs(tmp_path, monkeypatch):
    real, reads = output_files._read, []
    monkeypatch.setattr(output_files, "_read", lambda *given: reads.append(1) or real(*given))
    received(tmp_path, 144, 144)
    assert 144 < len(reads) <= 2 * 144 * 12 + 144


def test_a_tour_and_eulertigs_are_the_same(tmp_path, monkeypatch, caplog):
    source, genome = write_edges(tmp_path / "in.parquet", EDGES), ROOT / "examples/genome.fa"
    for name in ("direct", "relayed"):
        tour(source, tmp_path / name, engine="local", **OPTIONS)
        eulertigs(genome, tmp_path / f"{name}.fa", k=9, engine="local", buffer_edges=400)
        monkeypatch.setattr(relays, "FEW_TASKS", 2)
        caplog.set_level("INFO", "eulerstr")
    assert "pair: count: relay" in caplog.text
    assert "k-mers: send: relay" in caplog.text
    assert read_rows(tmp_path / "relayed") == read_rows(tmp_path / "direct")
    assert (tmp_path / "relayed.fa").read_text() == (tmp_path / "direct.fa").read_text()


def test_a_resumed_program_keeps_what_its_relays_have_sent(tmp_path, monkeypatch):
    monkeypatch.setattr(relays, "FEW_TASKS", 2)
    for _ in range(2):
        (checkpoints := Checkpoints(LocalLocation(tmp_path), "job")).open()
        exchange = Exchange(LocalEngine(), checkpoints, rows=10)
        sent = exchange.run("scatter", scatter, 5, receivers=1)
        checkpoints.settle()
    assert len(exchange.run("collect", collect, 1, rows=sent["rows"]).first("rows")[1]) == 1200


@pytest.mark.spark
@pytest.mark.slow
def test_a_task_does_not_grow_with_the_stages_before_it(spark):
    rows = spark.range(2)
    for _ in range(60):
        rows, _ = jvm.persisted(rows.union(rows.where("id < 0")).repartition(1))
        assert len(rows.collect()) == 2


@pytest.mark.spark
@pytest.mark.slow
def test_the_local_engine_can_keep_its_stages_behind_a_scheme(tmp_path, spark):
    source = write_edges(tmp_path / "in.parquet", triangle_chain(1))
    tour(source, f"viewfs://test/disk{tmp_path}/out", engine="local", circuit_find="executors")
    assert verify(source, tmp_path / "out")["steps"] == 3


@pytest.mark.spark
@pytest.mark.slow
def test_spark_relays_blocks_behind_a_scheme(tmp_path, spark, monkeypatch, caplog):
    source = write_edges(tmp_path / "in.parquet", EDGES)
    options = OPTIONS | {"buffer_edges": 12}
    tour(source, tmp_path / "direct", engine="local", **options)
    monkeypatch.setattr(relays, "FEW_TASKS", 2)
    caplog.set_level("INFO", "eulerstr")
    tour(source, f"viewfs://test/disk{tmp_path}/relayed", **options)
    assert "pair: count: relay: 4 tasks (spark engine)" in caplog.text
    assert read_rows(tmp_path / "relayed") == read_rows(tmp_path / "direct")
    assert verify(source, tmp_path / "relayed", engine="spark", buffer_edges=12)["steps"] == 35
