"""What a scheduler reads: the status file, the report's provenance, and the log's progress."""

import json
import logging
import re
import shutil
import signal
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest

import eulerstr_spark
from eulerstr_spark import InputError, NotEulerianError, ResourceError, generate, tour
from eulerstr_spark.cli import main
from tests.processes import wait_for
from tests.support import BIN, ENVIRONMENT, ROOT, run, snapshot

TRIANGLE, PATH = "src,dst\n1,2\n2,3\n3,1\n", "src,dst\n1,2\n2,3\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(TRIANGLE)


def status():
    return json.loads(Path("status.json").read_text())


def outcome():
    return status()["run_id"], status()["state"], status()["exit_code"]


def test_the_report_says_who_made_the_result_and_the_status_who_found_it(caplog, capsys):
    caplog.set_level(logging.INFO)
    report = tour("in.csv", "out", status="status.json", run_id="first")
    assert (outcome(), status()["report"]) == (("first", "done", 0), report)
    assert (report["run_id"], report["version"]) == ("first", eulerstr_spark.__version__)
    age = datetime.now(UTC) - datetime.fromisoformat(report["finished_at"])
    assert 0 <= age.total_seconds() < 600
    assert f"eulerstr-spark {report['version']} (build " in caplog.text
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"eulerstr-spark {report['version']}\n"

    assert tour("in.csv", "out", status="status.json", run_id="second") == report
    assert (outcome(), status()["report"]) == (("second", "done", 0), report)


def test_a_failed_overwrite_keeps_the_old_result_and_says_failed():
    tour("in.csv", "out", status="status.json")
    Path("in.csv").write_text(PATH)
    with pytest.raises(NotEulerianError) as refusal:
        tour("in.csv", "out", overwrite=True, status="status.json", run_id="second")
    assert Path("out/_SUCCESS").exists()
    assert outcome() == ("second", "failed", 3)
    assert status()["message"] == refusal.value.message
    assert (status()["diagnosis"]["unbalanced_vertices"], "report" in status()) == (2, False)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("tour absent.csv out", "absent.csv"),
        ("tour in.csv out --mode cycle", "cycle"),
        ("tour in.csv out --buffer-edges 0", "--buffer-edges"),
        ("tour in.csv out --config absent.toml", "absent.toml"),
        ("tour in.csv", "OUTPUT"),
        ("tour in.csv out --conf x", "--conf"),
        ("tigs in.csv out.fa -k 1", "-k"),
        ("tigs in.csv out.txt -k 5", ".fasta"),
    ],
)
def test_bad_arguments_replace_an_older_done(arguments, named):
    tour("in.csv", "out", status="status.json")
    with pytest.raises(SystemExit, match=r"^2$"):
        raise SystemExit(main([*arguments.split(), "--status", "status.json", "--run-id", "next"]))
    assert outcome() == ("next", "failed", 2)
    assert named in status()["message"]


def test_bad_arguments_put_no_status_among_the_input(tmp_path):
    (folder := tmp_path / "parts").mkdir()
    with pytest.raises(SystemExit):
        main(["tour", str(folder), "out", "--status", str(folder / "s.json"), "--bogus"])
    assert list(folder.iterdir()) == []


def test_tigs_keeps_a_status_too():
    genome = str(ROOT / "examples/genome.fa")
    assert main(["tigs", genome, "t.fa", "-k", "5", "--status", "status.json", "--run-id=g"]) == 0
    assert (outcome(), status()["report"]["run_id"]) == (("g", "done", 0), "g")


@pytest.mark.parametrize(
    ("number", "left"), [(signal.SIGKILL, ("running", None)), (signal.SIGTERM, ("failed", 143))]
)
def test_a_run_that_is_stopped_never_leaves_an_older_done(number, left):
    tour("in.csv", "out", status="status.json", run_id="first")
    command = [BIN / "eulerstr", "tour", "-", "out", "--status", "status.json", "--run-id", "next"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=ENVIRONMENT) as process:
        try:
            wait_for("the run to begin", lambda: status()["run_id"] == "next")
            process.send_signal(number)
            process.wait(60)
        finally:
            process.kill()
    assert outcome() == ("next", *left)


@pytest.mark.parametrize(
    ("source", "file"),
    [
        ("in.csv", "in.csv"),
        ("in.csv", "out/status.json"),
        ("in.csv", "out"),
        ("in.csv", "parts"),
        ("in.csv", "parts/a.csv"),
        ("parts", "parts/status.json"),
        ("parts/*", "parts/status.json"),
    ],
)
def test_a_status_file_never_replaces_or_joins_data(tmp_path, source, file):
    Path("parts").mkdir()
    Path("parts/a.csv").write_text(TRIANGLE)
    before = snapshot(tmp_path)
    assert main(["tour", source, "out", "--status", file]) == 2
    assert snapshot(tmp_path) == before


def test_a_status_that_cannot_be_written_stops_the_run_before_its_work():
    Path("file").touch()
    with pytest.raises(ResourceError, match="cannot write"):
        tour("in.csv", "out", status="file/status.json")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("home", "output"),
    [(".z.eulerstr", "z"), (".z.eulerstr/work", "z"), ("z.csv.eulerstr", "z.csv")],
)
def test_an_input_among_the_work_files_is_refused_and_kept(home, output):
    Path(home).mkdir(parents=True)
    source = Path(shutil.copy("in.csv", home))
    for name in (source, home, f"{home}/*.csv"):
        with pytest.raises(InputError, match="work files"):
            tour(name, output)
        assert source.read_text() == TRIANGLE


@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
def test_the_log_counts_the_stages_towards_a_close_estimate(caplog, circuit_find):
    generate("random", "graph", edges=20_000, vertices=5_000)
    caplog.set_level(logging.INFO)
    report = tour("graph", "out", circuit_find=circuit_find, engine="local", buffer_edges=2_000)
    counts = [(int(k), int(n)) for k, n in re.findall(r"stage (\d+) of about (\d+)", caplog.text)]
    assert [k for k, _ in counts] == [*range(1, len(counts) + 1)]
    assert all(abs(n - len(counts)) <= len(counts) // 4 for _, n in counts[1:])
    if circuit_find == "executors":
        phases = ["reading", "pairing", "ranking", "linking", "splicing", "placement"]
        assert [*report["phase_seconds"]] == phases


@pytest.mark.spark
@pytest.mark.slow
def test_a_status_behind_a_scheme_names_the_application(tmp_path, spark):
    report = tour("in.csv", "out", status=f"viewfs://test/disk{tmp_path}/status.json")
    assert status()["application_id"] == spark.sparkContext.applicationId
    assert (status()["state"], report["application_id"]) == ("done", status()["application_id"])


@pytest.mark.process
@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
def test_executors_of_another_build_stop_the_job_and_both_are_named(tmp_path, circuit_find):
    package = tmp_path / "theirs/eulerstr_spark"
    if circuit_find == "driver":  # The releases before 0.4.0 had no version to ask for.
        package.mkdir(parents=True)
        (package / "__init__.py").touch()
        theirs = r"0\.3\.0 or older"
    else:
        shutil.copytree(ROOT / "eulerstr_spark", package)
        (package / "core/hashing.py").write_text("raise SystemExit")
        theirs = rf"{eulerstr_spark.__version__} \(build \w+\)"
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\nPYTHONPATH="{package.parent}:$PYTHONPATH" exec {BIN}/python "$@"'
    )
    python.chmod(0o755)
    options = ["--engine", "spark", "--circuit-find", circuit_find]
    options += ["--conf", "spark.python.daemon.module=pyspark.daemon"]
    environment = ENVIRONMENT | {"PYSPARK_PYTHON": str(python)}
    ended = run("eulerstr", "tour", "in.csv", "out", *options, env=environment)
    assert ended.returncode == 1
    both = rf"the driver has eulerstr-spark [\d.]+ \(build \w+\), and an executor has {theirs}"
    assert re.search(both, ended.stderr.splitlines()[-1])
    assert not Path("out").exists()
