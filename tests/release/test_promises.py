"""What the first release offered keeps working, and what it stored still opens.

Commit a3ea0be wrote surface.json and format_1/, the latter in a folder that it knew as /data.
"""

import inspect
import json
from pathlib import Path

import pytest

import eulerstr_spark
from eulerstr_spark import check, plot, tour, verify
from eulerstr_spark.cli import main
from tests.support import read_rows, run, snapshot

HERE = Path(__file__).parent
SURFACE = json.loads((HERE / "surface.json").read_text())
CIRCUIT = {"engine": "local", "buffer_edges": 3, "start": 5}
ROUTE = {"mode": "postman", "weight": "length", "start": "a"}


@pytest.fixture(autouse=True)
def stored(enter_stored):
    return enter_stored("format_1")


def report_of(name):
    return json.loads(Path(name, "_report.json").read_text())


def test_the_names_and_their_parameters_are_all_there():
    assert set(SURFACE["names"]) <= set(eulerstr_spark.__all__)
    assert all(getattr(eulerstr_spark, name) for name in eulerstr_spark.__all__)
    for name, parameters in SURFACE["parameters"].items():
        now = list(inspect.signature(getattr(eulerstr_spark, name)).parameters)
        assert now[: len(parameters)] == parameters
    assert set(SURFACE["diagnosis"]) <= set(check("streets.csv").as_dict())


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_and_choice_is_still_offered(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    words = capsys.readouterr().out.translate(str.maketrans(",{}[]|", "      ")).split()
    for flag, choices in SURFACE["flags"][command].items():
        assert {flag, *choices} <= set(words)


@pytest.mark.parametrize(
    ("source", "name", "options"), [("edges", "circuit", CIRCUIT), ("streets.csv", "route", ROUTE)]
)
def test_a_new_report_has_every_key_with_a_value_of_its_type(source, name, options):
    old, new = report_of(name), tour(source, "new", **options)
    assert {key: type(new.get(key)) for key in old} == {key: type(old[key]) for key in old}
    for key in ("fingerprint", "options", "read_options"):
        assert new[key] == old[key]


def test_stored_results_are_recognised_verify_and_plot(stored):
    before = snapshot(stored)
    assert tour("edges", "circuit", **CIRCUIT) == report_of("circuit")
    assert tour("edges", "circuit", **CIRCUIT, circuit_find="driver") == report_of("circuit")
    assert tour("streets.csv", "route", **ROUTE) == report_of("route")
    assert main(["tour", "streets.csv", "trails.csv", "--config", "job.toml"]) == 0
    assert snapshot(stored) == before
    assert verify("edges", "circuit")["steps"] == 27
    assert verify("streets.csv", "route")["steps"] == 7
    assert verify("streets.csv", "trails.csv")["steps"] == 5
    plot("route", "route.svg")
    assert "<svg" in Path("route.svg").read_text()


def test_a_half_finished_work_folder_resumes(caplog):
    caplog.set_level("INFO", "eulerstr")
    assert tour("edges", "unfinished", **CIRCUIT)["resumed"]
    assert "placement: " in caplog.text
    assert "circuit-find: " not in caplog.text
    assert "preparation: " not in caplog.text
    assert read_rows("unfinished") == read_rows("circuit")
    assert not Path(".unfinished.eulerstr").exists()


def test_the_module_and_a_copy_of_the_job_script_run():
    assert run("python", "jobs/euler_tour.py", "edges", "new", "--engine=local").returncode == 0
    assert run("python", "-m", "eulerstr_spark", "verify", "edges", "new").returncode == 0
