"""The job as a pipeline step: reruns, other people's files, crashes and a full disk."""

import errno
import json
import os
import shutil
import subprocess

import pytest

from eulerstr_spark import InputError, ResourceError, tour, verify
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source
from eulerstr_spark.runtime import checkpoints
from eulerstr_spark.runtime.storage import LocalLocation
from tests.job.phases import CALLER_OF
from tests.support import ROOT, read_rows, run, snapshot, triangle_chain, write_edges

OPTIONS = {"engine": "local", "buffer_edges": 3}


@pytest.fixture
def source(tmp_path):
    return write_edges(tmp_path / "edges.parquet", triangle_chain(9))


def crash_in(monkeypatch, function, source, output, error=KeyboardInterrupt, **options):
    def fail(*_):
        raise error

    with monkeypatch.context() as patch, pytest.raises((KeyboardInterrupt, ResourceError)) as info:  # noqa: PT012
        patch.setattr(CALLER_OF[function], function, fail)
        tour(source, output, **OPTIONS, **options)
    return info.value


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_rerunning_a_finished_job_touches_nothing(tmp_path, source, name, overwrite):
    report = tour(source, tmp_path / name, **OPTIONS)
    before = snapshot(tmp_path)
    assert tour(source, tmp_path / name, overwrite=overwrite, **OPTIONS) == report
    assert snapshot(tmp_path) == before


def test_success_leaves_only_the_result(tmp_path, source):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/theirs.txt").touch()
    tour(source, tmp_path / "tour", work_dir=tmp_path / "work", **OPTIONS)
    left = sorted(str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file())
    result = ["tour/_SUCCESS", "tour/_report.json", "tour/part-000000.parquet"]
    assert left == ["edges.parquet", *result, "work/theirs.txt"]


@pytest.mark.parametrize("name", ["tour", "tour.csv"])
def test_a_different_result_is_replaced_only_on_request_and_only_when_ready(
    tmp_path, source, monkeypatch, name
):
    output = tmp_path / name
    tour(source, output, start=0, **OPTIONS)
    with pytest.raises(InputError, match="add overwrite=True"):
        tour(source, output, start=5, **OPTIONS)
    crash_in(monkeypatch, "place", source, output, start=5, overwrite=True)
    assert verify(source, output, start=0)["steps"] == 27
    assert tour(source, output, start=5, overwrite=True, **OPTIONS)["resumed"]
    assert verify(source, output, start=5)["steps"] == 27


def test_a_result_that_lost_a_part_is_not_taken_for_finished(tmp_path, source):
    tour(source, tmp_path / "tour", **OPTIONS)
    (tmp_path / "tour/part-000000.parquet").unlink()
    tour(source, tmp_path / "tour", overwrite=True, **OPTIONS)
    assert verify(source, tmp_path / "tour")["steps"] == 27


@pytest.mark.parametrize("theirs", ["notes.txt", "part-00000.parquet"])
def test_a_folder_that_is_not_ours_is_never_replaced(tmp_path, source, theirs):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / theirs).write_text("precious")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="never replaced"):
        tour(source, tmp_path / "out", overwrite=True, **OPTIONS)
    assert snapshot(tmp_path) == before


def test_the_input_is_never_replaced_or_polluted(tmp_path, source):
    first = tmp_path / "first"
    tour(source, first, **OPTIONS)
    (tmp_path / "link").symlink_to(first)
    before = snapshot(tmp_path)
    for output in (first, tmp_path / "link", first / "inner"):
        with pytest.raises(InputError, match="the input"):
            tour(first, output, overwrite=True, **OPTIONS)
    with pytest.raises(InputError, match="work_dir= is inside the input"):
        tour(first, tmp_path / "second", work_dir=first, **OPTIONS)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("change", ["input", "options", "format", "damage"])
def test_work_is_reused_only_if_everything_matches(tmp_path, source, monkeypatch, change):
    crash_in(monkeypatch, "place", source, tmp_path / "tour")
    assert not (tmp_path / "tour").exists()
    if change == "input":
        write_edges(source, triangle_chain(10))
    elif change == "format":
        monkeypatch.setattr(checkpoints, "FORMAT_VERSION", checkpoints.FORMAT_VERSION + 1)
    elif change == "damage":
        write_edges(source.with_name("other"), [(0, 0)])
        table = next(tmp_path.glob(".tour.eulerstr/work/circuit-find-*/edges/*.parquet"))
        shutil.move(source.with_name("other"), table)
    report = tour(source, tmp_path / "tour", max_run=1 if change == "options" else None, **OPTIONS)
    assert not report["resumed"]
    assert verify(source, tmp_path / "tour")["steps"] == (30 if change == "input" else 27)


def test_a_resumed_job_repeats_neither_the_pass_nor_a_round(tmp_path, source, monkeypatch):
    crash_in(monkeypatch, "place", source, tmp_path / "tour")
    for finished in ("circuit_find", "prepare", "merge_round"):
        monkeypatch.setattr(CALLER_OF[finished], finished, lambda *_: pytest.fail("repeated"))
    assert tour(source, tmp_path / "tour", **OPTIONS)["resumed"]


def test_an_input_that_changes_while_it_is_read_is_refused(tmp_path, source, monkeypatch):
    real = CALLER_OF["circuit_find"].circuit_find
    monkeypatch.setattr(
        CALLER_OF["circuit_find"],
        "circuit_find",
        lambda *a: (os.utime(source, (1, 1)), real(*a))[1],
    )
    with pytest.raises(ResourceError, match="changed while it was being read"):
        tour(source, tmp_path / "tour", **OPTIONS)


def test_a_full_disk_is_named_and_the_run_resumes(tmp_path, source, monkeypatch):
    full = OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    assert "disk is full" in str(crash_in(monkeypatch, "merge_round", source, tmp_path / "t", full))
    assert tour(source, tmp_path / "t", **OPTIONS)["resumed"]


def test_a_real_disk_that_fills_loses_nothing(tmp_path):
    edges = write_edges(tmp_path / "edges.parquet", triangle_chain(90_000))
    disk = tmp_path / "disk"
    disk.mkdir()

    def mount(options):
        command = ["mount", "-t", "tmpfs", "-o", options, "tmpfs", disk]
        return subprocess.run(command, capture_output=True).returncode == 0

    if not shutil.which("mount") or not mount("size=64k"):
        pytest.skip("needs the right to mount a small file system")
    try:
        refusals = []
        for kilobytes in range(128, 4096, 64):
            try:
                report = tour(edges, disk / "tour", engine="local")
                break
            except ResourceError as error:
                refusals.append(str(error))
            assert not (disk / "tour/_SUCCESS").exists()
            assert mount(f"remount,size={kilobytes}k")
        assert refusals
        assert all("the disk is full" in refusal for refusal in refusals)
        assert report["resumed"]
        assert verify(edges, disk / "tour")["steps"] == 270_000
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.parametrize("name", ["tour", pytest.param("tour.csv", marks=pytest.mark.slow)])
def test_sigkill_at_any_change_to_the_disk_is_followed_by_the_same_rows(tmp_path, source, name):
    done = run("python", ROOT / "tests/job/kill_everywhere.py", source, tmp_path / name)
    assert done.returncode == 0, done.stderr
    reruns = json.loads(done.stdout)
    assert len(reruns) > 20
    assert all(rerun["same_rows"] and rerun["left_over"] == [] for rerun in reruns)
    assert {rerun["after_kill"] for rerun in reruns} == {"old", "no result", "new"}
    assert {rerun["resumed"] for rerun in reruns} == {False, True}


def test_a_graph_without_edges_gives_an_empty_result_and_a_warning(tmp_path, caplog):
    source = write_edges(tmp_path / "edges.parquet", [])
    report = tour(source, tmp_path / "tour", engine="local")
    assert (report["steps"], report["trails"], read_rows(tmp_path / "tour")) == (0, 0, [])
    assert "no edges" in caplog.text
    assert verify(source, tmp_path / "tour")["steps"] == 0


def test_replacing_a_result_keeps_its_folder_and_the_parts_inherit_from_it(tmp_path, source):
    output = tmp_path / "tour"
    tour(source, output, start=0, **OPTIONS)
    group = 4321 if os.getuid() == 0 else max(os.getgroups())
    os.chown(output, -1, group)
    output.chmod(0o2750)
    before = output.stat()
    tour(source, output, start=5, overwrite=True, **OPTIONS)
    assert (output.stat().st_ino, output.stat().st_mode) == (before.st_ino, before.st_mode)
    assert [file.stat().st_gid for file in output.iterdir()] == [group] * 3


@pytest.mark.parametrize("has_work_dir", [False, True])
def test_rights_on_output_suffice_without_any_on_its_parent(
    tmp_path, source, monkeypatch, has_work_dir
):
    def make_folder(location):
        if location.name == ".tour.eulerstr":
            raise PermissionError(errno.EACCES, "Permission denied")
        real(location)

    real = LocalLocation.make_folder
    monkeypatch.setattr(LocalLocation, "make_folder", make_folder)
    output, options = tmp_path / "tour", {"work_dir": tmp_path / "work"} if has_work_dir else {}
    crash_in(monkeypatch, "place", source, output, **options)
    assert tour(source, output, **options, **OPTIONS)["resumed"]
    assert sorted(os.listdir(output)) == ["_SUCCESS", "_report.json", "part-000000.parquet"]
    assert verify(source, output)["steps"] == 27


def test_a_rerun_that_finds_its_result_opens_no_input_file(tmp_path, source, monkeypatch):
    report = tour(source, tmp_path / "tour", **OPTIONS)
    monkeypatch.delattr("eulerstr_spark.readers.sources.InputFiles")
    assert tour(source, tmp_path / "tour", **OPTIONS) == report


@pytest.mark.parametrize("is_finished", [False, True])
def test_what_an_older_release_misread_is_not_there_already(
    tmp_path, monkeypatch, caplog, is_finished
):
    caplog.set_level("INFO", "eulerstr")
    source = write_edges(tmp_path / "in.parquet", [(1, 2), (2, 1)], a=[7, 8], b=[8, 7])
    with monkeypatch.context() as older:
        misread = ReadOptions(src="a", dst="b")
        older.setattr(
            "eulerstr_spark.job.tour.open_source", lambda listing, *_: open_source(listing, misread)
        )
        for module in ("report", "definition"):
            older.setattr(f"eulerstr_spark.job.{module}.READER_VERSION", None)
        if is_finished:
            tour(source, tmp_path / "tour", **OPTIONS)
        else:
            crash_in(monkeypatch, "place", source, tmp_path / "tour")
    tour(source, tmp_path / "tour", **OPTIONS)
    assert "there already" not in caplog.text
    assert {row["src"] for row in read_rows(tmp_path / "tour")} == {1, 2}
