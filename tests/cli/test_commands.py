import json
import os
import pty
import re
import subprocess
import termios

import pytest

from eulerstr_spark.cli import main
from eulerstr_spark.cli.arguments import parse
from tests.support import BIN, ROOT, run

FLOWER = str(ROOT / "examples/flower.csv")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_help_and_executors_import_nothing_heavy():
    script = """
import sys
def loaded(*names): return [name for name in names if name in sys.modules]
import eulerstr_spark.cli
print(loaded("numpy", "pyarrow", "pyspark", "numba"))
import eulerstr_spark.paper.placement.by_slices, eulerstr_spark.paper.tree_merge
print(loaded("numba"))
"""
    assert run("python", "-c", script).stdout == "[]\n[]\n"
    assert "verify" in run("eulerstr", "--help").stdout


def test_a_tour_logs_each_phase_and_round_and_then_verifies(capsys):
    assert main(["tour", FLOWER, "out", "--buffer-edges", "8", "--engine", "local"]) == 0
    printed = capsys.readouterr()
    phases = "circuit-find.*preparation.*round 1 of 2.*round 2 of 2.*placement.*done: 1 circuit"
    assert re.search(phases, printed.err, re.DOTALL)
    assert printed.out == ""
    assert "\r" not in printed.err
    assert main(["verify", FLOWER, "out"]) == 0


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run([BIN / "eulerstr", "tour", FLOWER, "out"], stderr=theirs, check=True)
    assert b"\rcircuit-find: " in os.read(ours, 1 << 16)
    os.close(ours)
    os.close(theirs)


def test_one_machine_needs_no_java_and_spark_says_what_to_install(tmp_path):
    without_java = {"env": {"PATH": str(tmp_path)}}
    done = run("eulerstr", "tour", FLOWER, "-", "--quiet", "--buffer-edges=8", **without_java)
    assert (done.returncode, done.stderr, len(done.stdout.splitlines())) == (0, "", 44)
    done = run("eulerstr", "tour", FLOWER, "out", "--engine", "spark", **without_java)
    assert done.returncode == 1
    assert "Install Java 17" in done.stderr


def test_check_prints_the_diagnosis_as_json(tmp_path, capsys):
    (tmp_path / "path.csv").write_text("from,to\na,b\nb,c\n")
    assert main(["check", "path.csv", "--json"]) == 0
    expected = {"vertices": 3, "edges": 2, "directed": False, "components": 1, "trails": 1}
    expected |= {"has_circuit": False, "has_path": True, "suggested_mode": "path"}
    assert json.loads(capsys.readouterr().out).items() >= expected.items()


@pytest.mark.parametrize(
    ("content", "flags", "code", "message"),
    [
        (None, [], 2, "in.csv: no such"),
        ("src,dst\n1,2\n", ["--src", "from"], 2, "from"),
        ("src,dst\n1,2\n2,\n", [], 2, r"in.csv.*line 3"),
        ("PAR1\x15\0\x15 cut short", [], 2, "in.csv.*Parquet"),
        ("src,dst\n1,1\n", ["--buffer-edges", "0"], 2, "greater than 0"),
        ("src,dst\n1,2\n2,3\n", [], 3, r"2 odd vertices: 1 has degree 1.*--mode path"),
        ("src,dst\n1,1\n2,2\n", [], 3, r"2 components.*--mode trails"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(
    tmp_path, capsys, content, flags, code, message
):
    if content:
        (tmp_path / "in.csv").write_text(content)
    assert main(["tour", "in.csv", "out", *flags]) == code
    assert re.search(message, capsys.readouterr().err, re.DOTALL)
    assert os.listdir() == (["in.csv"] if content else [])


def test_a_wrong_result_exits_4(tmp_path):
    for seed in "12":
        assert main(["generate", "random", seed, "--edges", "200", "--seed", seed]) == 0
    assert main(["tour", "1", "out"]) == 0
    assert main(["verify", "2", "out"]) == 4


def test_flags_beat_the_config_file(tmp_path):
    (tmp_path / "job.toml").write_text(
        'mode = "path"\nbuffer-edges = 9\nundirected = true\nmemory_limit = "2k"\n'
        '[conf]\nspark.a = true\n"spark.b" = 1\n'
    )
    flags = ["--config", "job.toml", "--mode", "trails", "--conf", "spark.b=x=y"]
    assert parse(["tour", "a", "b", *flags])[1] == {
        **{"input": "a", "output": "b", "mode": "trails", "buffer_edges": 9, "directed": False},
        **{"memory_limit": "2k", "conf": {"spark.a": "true", "spark.b": "x=y"}},
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mode = ", "job.toml"),
        ("bufer_edges = 1", "unknown option 'bufer_edges'"),
        ('directed = "no"', "directed must be True or False, not 'no'"),
        ('memory-limit = "lots"', "'lots' is not a size"),
        ("format_version = 2", "format_version 1 only"),
    ],
)
def test_a_bad_config_file_exits_2(tmp_path, capsys, content, message):
    (tmp_path / "job.toml").write_text(content)
    assert main(["tour", FLOWER, "out", "--config", "job.toml"]) == 2
    assert message in capsys.readouterr().err


def test_the_example_config_is_accepted():
    example = next((ROOT / "conf").glob("*.toml"))
    assert main(["tour", FLOWER, "out", "--config", str(example), "--engine", "local"]) == 0
