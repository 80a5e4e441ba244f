"""A work file that is lost or cut short is computed again, and never taken for an empty one."""

import itertools
import random
from pathlib import Path

import pytest

from eulerstr_spark import ResourceError, check, eulertigs, tour, verify
from eulerstr_spark.runtime.checkpoints import Checkpoints
from eulerstr_spark.runtime.exchange import Exchange, output_rows
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from tests.support import read_rows, triangle_chain, write_edges

EDGES = random.Random(1).sample(triangle_chain(5), 15)
HARMS = {
    "lost": Path.unlink,
    "emptied": lambda file: file.write_bytes(b""),
    "cut short": lambda file: file.write_bytes(file.read_bytes()[:-3]),
}
EXECUTORS = {"circuit_find": "executors", "buffer_edges": 6}


def largest_file(folder):
    files = [file for file in Path(folder).rglob("[!._]*") if file.is_file()]
    return max(files, key=lambda file: file.stat().st_size, default=None)


def harm_checkpoint(patch, number, harm, before_marker):
    """Damage the largest file of one stage. Returns a list that gets the file's name."""
    real, seen, harmed = Checkpoints.commit, itertools.count(), []

    def commit(checkpoints, name, folder, state=None):
        file = folder and largest_file(folder.uri.partition("/disk")[2] or folder.path)
        is_due = file and next(seen) == number
        if is_due and before_marker:
            harm(file)
        committed = real(checkpoints, name, folder, state)
        if is_due and not before_marker:
            harm(file)
        harmed.extend([file.name] * bool(is_due) if file else [])
        return committed

    patch.setattr(Checkpoints, "commit", commit)
    return harmed


def at_each_stage(monkeypatch, run):
    """Call `run` with each stage damaged in turn, and return how many stages there were."""
    for number, harm in enumerate(itertools.cycle(HARMS.values())):
        with monkeypatch.context() as patch:
            harmed = harm_checkpoint(patch, number, harm, before_marker=number % 2)
            run()
        if not harmed:
            return number


@pytest.mark.parametrize(("options", "stages"), [({"buffer_edges": 3}, 3), (EXECUTORS, 12)])
def test_a_tour_has_the_same_rows(tmp_path, monkeypatch, caplog, options, stages):
    source, names = write_edges(tmp_path / "in.parquet", EDGES), itertools.count()
    tour(source, tmp_path / "whole", mode="trails", engine="local", **options)

    def run():
        output = tmp_path / f"tour-{next(names)}"
        tour(source, output, mode="trails", engine="local", **options)
        assert read_rows(output) == read_rows(tmp_path / "whole")

    assert at_each_stage(monkeypatch, run) >= stages
    assert caplog.text.count("computing it again") >= stages - 2


def test_eulertigs_are_the_same(tmp_path, monkeypatch, caplog):
    (tmp_path / "in.fa").write_text(">a\n" + "".join(random.Random(0).choices("ACGT", k=200)))
    names = itertools.count()

    def run():
        output = tmp_path / f"{next(names)}.fa"
        eulertigs(tmp_path / "in.fa", output, 5, buffer_edges=90, engine="local")
        assert output.read_text() == (tmp_path / "0.fa").read_text()

    run()
    assert at_each_stage(monkeypatch, run) > 12
    assert "computing it again" in caplog.text


def test_verify_fails_rather_than_blame_the_result(tmp_path, monkeypatch):
    (tmp_path / "in.fa").write_text(">a\n" + "".join(random.Random(0).choices("ACGT", k=200)))
    eulertigs(tmp_path / "in.fa", tmp_path / "out.fa", 5)
    real = Exchange.run

    def run(exchange, label, function, tasks, /, **arguments):
        if label == "verify: result":
            HARMS["cut short"](tasks[0].path)
        return real(exchange, label, function, tasks, **arguments)

    monkeypatch.setattr(Exchange, "run", run)
    with pytest.raises(ResourceError, match="bytes of its file"):
        verify(tmp_path / "in.fa", tmp_path / "out.fa")


def test_storage_that_keeps_losing_files_exits_1_and_the_rerun_succeeds(tmp_path, monkeypatch):
    source, real = write_edges(tmp_path / "in.parquet", EDGES), LocalEngine.run

    def lossy(engine, tasks, folder):
        statuses = real(engine, tasks, folder)
        if tasks.label == "pair: join":
            largest_file(folder.path).unlink()
        return statuses

    with monkeypatch.context() as patch:
        patch.setattr(LocalEngine, "run", lossy)
        with pytest.raises(ResourceError, match="keep getting lost"):
            tour(source, tmp_path / "tour", engine="local", **EXECUTORS)
    tour(source, tmp_path / "tour", engine="local", **EXECUTORS)
    assert verify(source, tmp_path / "tour")["steps"] == 15


@pytest.mark.spark
@pytest.mark.slow
def test_a_checkpoint_behind_a_scheme_is_proved_and_resumed(tmp_path, spark, monkeypatch, caplog):
    source, real, stored = write_edges(tmp_path / "in.parquet", EDGES), output_rows.store, []
    options = {"circuit_find": "executors", "buffer_edges": 8}
    tour(source, tmp_path / "whole", engine="local", **options)
    output = f"viewfs://test/disk{tmp_path}/tour"

    def store(rows, folder):
        real(rows, folder)
        stored.append(folder.name.split("-")[1])
        if len(stored) == 1:
            largest_file(folder.uri.partition("/disk")[2]).unlink()

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(output_rows, "store", store)
    with monkeypatch.context() as patch:
        patch.setattr("eulerstr_spark.executors.walks.span", interrupt)
        with pytest.raises(KeyboardInterrupt):
            tour(source, output, **options)
    assert "computing it again" in caplog.text
    assert stored == ["input", "input", "ranks"]
    assert tour(source, output, **options)["resumed"]
    assert len(stored) == 3
    assert read_rows(tmp_path / "tour") == read_rows(tmp_path / "whole")


@pytest.mark.spark
def test_check_on_spark_fails_rather_than_count_less(tmp_path, spark, monkeypatch):
    source = write_edges(tmp_path / "in.parquet", EDGES)
    harmed = harm_checkpoint(monkeypatch, 0, HARMS["emptied"], before_marker=False)
    with pytest.raises(ResourceError, match="cut short"):
        check(source, engine="spark", work_dir=tmp_path / "work")
    assert harmed
