"""What the second release offered keeps working, and what it stored still opens.

Commit 42fab1e wrote second_release/. It ran each of COMMANDS, and was stopped half way through
three of them for the outputs that are called unfinished.
"""

import inspect
import json
import runpy
import sys
from pathlib import Path

import pyarrow as pa
import pytest

import eulerstr_spark
from eulerstr_spark import check, euler_tour, eulertigs, plot, tour, verify
from eulerstr_spark.cli import main
from eulerstr_spark.cli.arguments import parse
from eulerstr_spark.runtime.spark import timeouts
from tests.support import read_rows, snapshot

SURFACE = json.loads((Path(__file__).parent / "second_release" / "surface.json").read_text())
COMMANDS = {
    "tigs.fa": "tigs genome.fa -k 5 --buffer-edges 128",
    "run": "tour town.osm --mode postman --network walk --largest-component --start-near 3.2,54.5",
    "salting.csv": "tour streets.csv --config job.toml",
    "random": "tour edges.csv --directed --seed 7",
    "by-driver": "tour edges.csv --buffer-edges 3 --engine local",
    "by-executors": "tour edges.csv --circuit-find executors --buffer-edges 16 --engine local",
}


@pytest.fixture(autouse=True)
def stored(enter_stored):
    return enter_stored("second_release")


def run_and_verify(name, output):
    """Run the command that wrote ``name`` with another output, and return the report."""
    command, source, *flags = COMMANDS[name].split()
    assert main([command, source, output, *flags]) == 0
    assert main(["verify", source, output]) == 0
    return report_of(output)


def report_of(name):
    path = Path(name, "_report.json") if Path(name).is_dir() else Path(f"{name}.report.json")
    return json.loads(path.read_text())


def test_every_name_parameter_and_default_is_still_there():
    assert set(SURFACE["names"]) <= set(eulerstr_spark.__all__)
    for name, released in SURFACE["parameters"].items():
        parameters = inspect.signature(getattr(eulerstr_spark, name)).parameters.values()
        now = [str(one.replace(annotation=one.empty)) for one in parameters]
        positional = [one for one in released if one != "**options"]
        assert now[: len(positional)] == positional


def test_every_keyword_is_still_taken():
    options = SURFACE["options"]
    assert tour("edges.csv", "new", **options["tour"])["steps"] == 27
    assert verify("edges.csv", "new", **options["verify"])["steps"] == 27
    assert check("edges.csv", **options["check"]).has_circuit
    assert eulertigs("genome.fa", "new.fa", **options["eulertigs"])["strings"] == 13
    assert verify("genome.fa", "new.fa", **options["verify_tigs"])["strings"] == 13
    assert len(euler_tour(pa.table({"src": [1], "dst": [1]}), **options["euler_tour"])) == 1


def test_a_diagnosis_and_the_errors_keep_their_attributes():
    diagnosis = check("streets.csv")
    assert set(SURFACE["diagnosis"]) <= set(diagnosis.as_dict())
    assert set(SURFACE["diagnosis_attributes"]) <= set(dir(diagnosis))
    for name, exit_code in SURFACE["exit_codes"].items():
        assert issubclass(getattr(eulerstr_spark, name), eulerstr_spark.EulerStrError)
        assert getattr(eulerstr_spark, name).exit_code == exit_code


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_every_flag_and_choice_is_still_taken(command):
    bare = parse(command.split())
    for flag in SURFACE["flags"][command]:
        assert parse([*command.split(), *flag.split()]) != bare, flag


def test_the_spark_setting_keeps_its_name():
    assert timeouts.SETTING == "spark.eulerstr.patience"


@pytest.mark.parametrize("name", COMMANDS)
def test_a_stored_result_is_recognised_and_verifies(name, stored):
    before = snapshot(stored)
    run_and_verify(name, name)
    assert snapshot(stored) == before


@pytest.mark.parametrize("name", COMMANDS)
def test_a_new_report_has_every_key_with_a_value_of_its_type(name):
    old, new = report_of(name), run_and_verify(name, f"new-{name}")
    assert {key: type(new.get(key)) for key in old} == {key: type(old[key]) for key in old}
    assert old["seconds"].keys() <= new["seconds"].keys()
    for key in ("fingerprint", "options", "read_options", "mode", "kmers", "strings", "trails"):
        assert new.get(key) == old.get(key), key


def test_a_stored_route_becomes_a_track():
    plot("run", "run.gpx")
    assert Path("run.gpx").read_text().count("<trkpt ") > report_of("run")["steps"]


def test_a_half_finished_pass_on_the_driver_resumes(caplog):
    caplog.set_level("INFO", "eulerstr")
    assert run_and_verify("by-driver", "unfinished-by-driver")["resumed"]
    assert "placement: " in caplog.text
    assert "circuit-find: " not in caplog.text
    assert "preparation: " not in caplog.text
    assert read_rows("unfinished-by-driver") == read_rows("by-driver")
    assert not Path(".unfinished-by-driver.eulerstr").exists()


@pytest.mark.parametrize("name", ["by-executors", "tigs.fa"])
def test_half_finished_stages_resume_or_are_redone_with_a_log_line(name, caplog):
    work = Path(f".unfinished-{name}.eulerstr")
    assert work.exists()
    assert run_and_verify(name, f"unfinished-{name}")["resumed"] or "not reusing" in caplog.text
    assert not work.exists()


def test_a_copy_of_the_job_script_runs(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["eulertigs.py", "genome.fa", "new.fa", "-k", "5"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path("jobs/eulertigs.py", run_name="__main__")
    assert report_of("new.fa")["strings"] == 13
