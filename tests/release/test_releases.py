"""What each release offered keeps working, and what it stored still opens.

Each folder was written by its release (a3ea0be, 42fab1e and 2a53edf), which knew it as /data. The
release ran its COMMANDS, and was stopped half way for the outputs that are called unfinished.
``surface.json`` lists what it offered. These tests use only the public interface and stored files.
"""

import inspect
import json
import os
import runpy
import shutil
import sys
from hashlib import sha256
from pathlib import Path

import pyarrow as pa
import pytest

import eulerstr_spark
from eulerstr_spark import InputError, check, euler_tour, eulertigs, plot, tour, verify
from eulerstr_spark.cli import main
from tests.support import read_rows, run, snapshot

HERE = Path(__file__).parent
WRITTEN_NS = 1735689600 * 10**9
FIRST, SECOND, THIRD = RELEASES = "first_release", "second_release", "third_release"
SURFACES = {name: json.loads((HERE / name / "surface.json").read_text()) for name in RELEASES}
BY_DRIVER = "tour edges.csv --buffer-edges 3 --engine local"
BY_EXECUTORS = "tour edges.csv --circuit-find executors --buffer-edges 16 --engine local"
COMMANDS = {
    (FIRST, "circuit"): "tour edges --buffer-edges 3 --start 5 --engine local",
    (FIRST, "route"): "tour streets.csv --mode postman --weight length --start a",
    (FIRST, "trails.csv"): "tour streets.csv --config job.toml",
    (SECOND, "by-driver"): BY_DRIVER,
    (SECOND, "by-executors"): BY_EXECUTORS,
    (SECOND, "random"): "tour edges.csv --directed --seed 7",
    (SECOND, "run"): (
        "tour town.osm --mode postman --network walk --largest-component --start-near 3.2,54.5"
    ),
    (SECOND, "salting.csv"): "tour streets.csv --config job.toml",
    (SECOND, "tigs.fa"): "tigs genome.fa -k 5 --buffer-edges 128",
    (THIRD, "by-driver"): BY_DRIVER,
    (THIRD, "by-executors"): BY_EXECUTORS,
    (THIRD, "trails.csv"): "tour streets.csv --mode trails --circuit-find executors --engine local",
    (THIRD, "outings"): "tour town.osm --config job.toml",  # with --within, --done, --max-length
    (THIRD, "tigs.fa"): "tigs genome.fa -k 5 --counts --buffer-edges 128",
}


@pytest.fixture(autouse=True)
def stored(release, tmp_path, monkeypatch, caplog):
    """Work in a copy of a release's folder, as if the release had written it there.

    A fingerprint covers the input's path and time. So the files get the time that they had, and
    each fingerprint becomes the one that the release would have stored for the new path.
    """
    folder = shutil.copytree(HERE / release, tmp_path / "data").resolve()
    monkeypatch.chdir(folder)
    caplog.set_level("INFO", "eulerstr")
    changes = {"file:///data/": f"file://{folder}/"}
    for report in (report_of(name) for own, name in COMMANDS if own == release):
        assert released_fingerprint(report, "/data") == report["fingerprint"]
        changes[report["fingerprint"]] = released_fingerprint(report, folder)
    for path in folder.rglob("*.json"):
        text = path.read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        path.write_text(text)
    for path in folder.rglob("*"):
        os.utime(path, ns=(WRITTEN_NS, WRITTEN_NS))
    return folder


def released_fingerprint(report, root):
    """The fingerprint that all the releases give this report's job, if its files lie in root."""
    source = Path(report["input"].removeprefix("file:///data/"))
    files = sorted(source.rglob("*.parquet")) if source.is_dir() else [source]
    version = [(f"file://{root}/{one}", (False, one.stat().st_size, WRITTEN_NS)) for one in files]
    options = report.get("read_options", {}) | report["options"]
    options = {name: value for name, value in options.items() if value is not None}
    if "start" in options:
        options["start"] = str(options["start"])
    for name in options.keys() & {"within", "done"}:
        file = Path(options[name].removeprefix("file:///data/"))
        content = sha256(sha256(file.read_bytes()).digest()).hexdigest()
        options[name] = f"file://{root}/{file}", content
    return sha256(json.dumps([1, version, options], sort_keys=True).encode()).hexdigest()


def run_and_verify(release, name, output):
    """Run the command that wrote ``name`` with another output, and return the report."""
    command, source, *flags = COMMANDS[release, name].split()
    assert main([command, source, output, *flags]) == 0
    assert main(["verify", source, output]) == 0
    return report_of(output)


def report_of(name):
    path = Path(name, "_report.json") if Path(name).is_dir() else Path(f"{name}.report.json")
    return json.loads(path.read_text())


def rows_of(name):
    rows = read_rows(name) if Path(name).is_dir() else Path(name).read_text().splitlines()
    assert rows
    return rows


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_parameter_and_default_is_still_there(release):
    assert set(SURFACES[release]["names"]) <= set(eulerstr_spark.__all__)
    assert all(getattr(eulerstr_spark, name) for name in eulerstr_spark.__all__)
    for name, released in SURFACES[release]["parameters"].items():
        parameters = inspect.signature(getattr(eulerstr_spark, name)).parameters.values()
        now = [str(one.replace(annotation=one.empty)) for one in parameters]
        if release == FIRST:  # Its surface has no defaults.
            now = [one.partition("=")[0] for one in now]
        named = [one for one in released if one != "**options"]
        assert now[: len(named)] == named
        assert "**options" in now or named == released


@pytest.mark.parametrize("release", [SECOND])
def test_every_keyword_is_still_taken_with_its_default(release):
    options = SURFACES[release]["options"]
    assert tour("edges.csv", "new", **options["tour"])["steps"] == 27
    assert verify("edges.csv", "new", **options["verify"])["steps"] == 27
    assert check("edges.csv", **options["check"]).has_circuit
    assert eulertigs("genome.fa", "new.fa", **options["eulertigs"])["strings"] == 13
    assert verify("genome.fa", "new.fa", **options["verify_tigs"])["strings"] == 13
    assert len(euler_tour(pa.table({"src": [1], "dst": [1]}), **options["euler_tour"])) == 1


@pytest.mark.parametrize("release", [THIRD])
def test_every_keyword_is_still_known(release):
    """Keywords are checked in their order, so a known one leaves the next to be refused."""
    for name, keywords in SURFACES[release]["keywords"].items():
        for keyword in keywords:
            with pytest.raises(InputError, match=r"must |unknown option 'no_such'") as refusal:
                getattr(eulerstr_spark, name)(**{keyword: object()}, no_such=1)
            assert f"unknown option {keyword!r}" not in str(refusal.value)


@pytest.mark.parametrize("release", RELEASES)
def test_a_diagnosis_and_the_errors_keep_their_attributes(release):
    surface, diagnosis = SURFACES[release], check("streets.csv")
    assert set(surface["diagnosis"]) <= set(diagnosis.as_dict())
    assert set(surface.get("diagnosis_attributes", ())) <= set(dir(diagnosis))
    for name, exit_code in surface.get("exit_codes", {}).items():
        assert issubclass(getattr(eulerstr_spark, name), eulerstr_spark.EulerStrError)
        assert getattr(eulerstr_spark, name).exit_code == exit_code


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_and_choice_is_still_offered_and_taken(release, capsys):
    """The help lists each flag, and is printed only if the words before --help are accepted."""
    for command, flags in SURFACES[release]["flags"].items():
        for rival in {"--directed", "--header"}, {"--undirected", "--no-header"}:
            words = " ".join([command, *(flag for flag in flags if flag not in rival)]).split()
            with pytest.raises(SystemExit, match=r"^0$"):
                main([*words, "--help"])
        offered = capsys.readouterr().out.translate(str.maketrans(",[]|", "    ")).split()
        assert {flag.split()[0] for flag in flags} <= set(offered), command


@pytest.mark.parametrize(("release", "name"), COMMANDS)
def test_a_stored_result_is_recognised_and_verifies(release, name, stored):
    before = snapshot(stored)
    run_and_verify(release, name, name)
    assert snapshot(stored) == before


@pytest.mark.parametrize("release", [FIRST])
def test_python_recognises_a_stored_result_and_returns_its_report():
    options = {"engine": "local", "buffer_edges": 3, "start": 5}
    stored_report = report_of("circuit")
    assert tour("edges", "circuit", **options) == stored_report
    assert tour("edges", "circuit", **options, circuit_find="driver") == stored_report
    assert tour("edges", "new", **options)["options"] == stored_report["options"]
    assert verify("edges", "circuit")["steps"] == 27


@pytest.mark.parametrize(("release", "name"), COMMANDS)
def test_a_new_run_reports_every_key_and_gives_the_last_releases_rows(release, name):
    old, new = report_of(name), run_and_verify(release, name, f"new-{name}")
    assert {key: type(new.get(key)) for key in old} == {key: type(old[key]) for key in old}
    assert old["seconds"].keys() <= new["seconds"].keys()
    if (release, name) == (FIRST, "circuit"):  # It was made from Python, where an id has a type.
        old["options"]["start"] = "5"
    for key in ("fingerprint", "options", "read_options", "mode", "kmers", "strings", "trails"):
        assert new.get(key) == old.get(key), key
    if name == "outings":  # Another search finds them now.
        assert new["total_weight"] <= old["total_weight"] + 1e-6
    elif release == THIRD:
        assert rows_of(f"new-{name}") == rows_of(name)


@pytest.mark.parametrize(("release", "name"), [(SECOND, "run"), (THIRD, "outings")])
def test_a_stored_route_on_a_map_becomes_a_track(name):
    plot(name, "route.gpx")
    points = sum(file.read_text().count("<trkpt ") for file in Path().glob("route*.gpx"))
    assert points > report_of(name)["steps"]


@pytest.mark.parametrize("release", [FIRST])
def test_a_stored_route_becomes_a_picture():
    plot("route", "route.svg")
    assert "<svg" in Path("route.svg").read_text()


@pytest.mark.parametrize(
    ("release", "name", "output", "finished", "left"),
    [
        (FIRST, "circuit", "unfinished", "circuit-find|preparation|round 1 of", "round 2 of"),
        (SECOND, "by-driver", "unfinished-by-driver", "circuit-find|preparation", "round 1 of"),
        (THIRD, "by-driver", "unfinished-by-driver", "circuit-find|round 1 of", "round 2 of"),
    ],
)
def test_a_half_finished_pass_on_the_driver_resumes(release, name, output, finished, left, caplog):
    assert run_and_verify(release, name, output)["resumed"]
    assert not [line for line in caplog.messages if line.startswith((*finished.split("|"),))]
    assert any(line.startswith(left) for line in caplog.messages)
    assert rows_of(output) == rows_of(name)
    assert not Path(f".{output}.eulerstr").exists()


@pytest.mark.parametrize("release", [SECOND, THIRD])
@pytest.mark.parametrize("name", ["by-executors", "tigs.fa"])
def test_stages_of_a_former_format_are_redone_with_a_log_line(release, name, caplog):
    """Only the first stored stages are kept here, since the job must read none of them."""
    home = Path(f".unfinished-{name}.eulerstr")
    job = json.loads((home / "work" / "job.json").read_text())
    report = run_and_verify(release, name, f"unfinished-{name}")
    assert (report["fingerprint"], report["resumed"]) == (job["fingerprint"].split()[0], False)
    [line] = [line for line in caplog.messages if line.startswith("not reusing")]
    assert line.endswith(f"{home}/work: the input, the options or the format differ")
    assert any(line.startswith("read:") for line in caplog.messages)
    assert not home.exists()
    if release == THIRD:
        assert rows_of(f"unfinished-{name}") == rows_of(name)


@pytest.mark.parametrize(
    ("release", "command"),
    [
        (FIRST, "jobs/euler_tour.py edges new --engine=local"),
        (SECOND, "jobs/eulertigs.py genome.fa new.fa -k 5"),
        (THIRD, "jobs/euler_tour.py edges.csv new --engine=local"),
    ],
)
def test_a_copy_of_a_job_script_runs(command, monkeypatch):
    script, source, output, *_ = words = command.split()
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_path(script, run_name="__main__")
    assert verify(source, output)


@pytest.mark.parametrize("release", [FIRST])
def test_the_package_runs_as_a_module():
    assert run("python", "-m", "eulerstr_spark", "verify", "edges", "circuit").returncode == 0
