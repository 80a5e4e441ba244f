"""The job as a scheduler meets it: a process that is submitted, signalled and killed."""

import json
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from eulerstr_spark import tour, verify
from tests.support import (
    BIN,
    ENVIRONMENT,
    ROOT,
    read_rows,
    run,
    survivors,
    triangle_chain,
    write_edges,
)

pytestmark = pytest.mark.process

JOB = ROOT / "jobs/euler_tour.py"


def log_until(line, process):
    seen = ""
    while line not in seen:
        printed = process.stdout.readline()
        assert printed, seen
        seen += printed
    return seen


@contextmanager
def running_until(line, *command):
    """Yield the process, and all its descendants, once it has logged `line`."""
    arguments = [str(BIN / command[0]), *map(str, command[1:])]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    family = []
    with subprocess.Popen(arguments, env=ENVIRONMENT, **pipes) as process:
        try:
            log_until(line, process)
            family = psutil.Process(process.pid).children(recursive=True)
            yield process, family
        finally:
            process.kill()
            for member in family:
                with suppress(psutil.Error):
                    member.kill()


def test_a_job_that_is_stopped_in_every_way_ends_with_the_undisturbed_rows(tmp_path):
    source, output = write_edges(tmp_path / "in.parquet", triangle_chain(5)), tmp_path / "tour"
    arguments = [source, output, "--buffer-edges", 3, "--engine", "spark"]

    with running_until("circuit-find", "eulerstr", "tour", *arguments) as (process, _):
        process.kill()

    for stop in (signal.SIGINT, signal.SIGTERM):
        with running_until("preparation", "eulerstr", "tour", *arguments) as (process, family):
            jvms = [member for member in family if member.name() == "java"]
            process.send_signal(stop)
            log = process.communicate(timeout=60)[0]
            assert "eulerstr: stopped" in log
            assert "KeyboardInterrupt" not in log
            assert "socketserver" not in log
            assert process.returncode == 128 + stop
            assert jvms
            assert survivors(jvms, 0) == []

    with running_until("round 2 of 2", "spark-submit", JOB, *arguments) as (process, family):
        process.kill()
        assert survivors(family, 60) == []
    assert not output.exists()

    with running_until("resuming", "eulerstr", "tour", *arguments) as (process, _):
        process.send_signal(signal.SIGSTOP)  # so that it is sure to overlap with its rival
        rival = run("eulerstr", "tour", *arguments)
        process.send_signal(signal.SIGCONT)
        assert "round 1 of 2" not in log_until("placement", process)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        assert survivors(family, 60) == []
    assert rival.returncode == 1
    assert "another run is writing" in rival.stderr
    assert not output.exists()

    last = run("eulerstr", "tour", *arguments, "--engine", "auto")  # from Spark's files
    assert last.returncode == 0, last.stderr
    assert "of 2" not in last.stderr

    tour(source, tmp_path / "undisturbed", engine="local", buffer_edges=3)
    assert read_rows(output) == read_rows(tmp_path / "undisturbed")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.parquet", "tour", "undisturbed"]


@pytest.mark.parametrize(("edges", "code"), [(None, 2), ([(1, 2)], 3)])
def test_exit_codes_survive_spark_submit(tmp_path, edges, code):
    if edges:
        write_edges(tmp_path / "in.parquet", edges)
    done = run("spark-submit", JOB, tmp_path / "in.parquet", tmp_path / "tour")
    assert done.returncode == code
    assert "eulerstr: " in done.stdout
    assert "Traceback" not in done.stdout + done.stderr


def test_a_genome_is_toured_through_spark_submit(datasets, tmp_path):
    genome = datasets / "phix-de-bruijn.csv"
    done = run("spark-submit", JOB, genome, tmp_path / "tour", "--buffer-edges", 500)
    assert done.returncode == 0, done.stdout + done.stderr
    report = json.loads((tmp_path / "tour/_report.json").read_text())
    assert report["engine"] == "spark"
    assert report["rounds"] >= 1
    assert verify(genome, tmp_path / "tour")["steps"] == 5386
