import shutil
import tempfile
from importlib import import_module

import gpxpy
import pytest

from eulerstr_spark import InputError, NotEulerianError, plot, route, tour
from eulerstr_spark.cli import main
from eulerstr_spark.routes import planning
from tests.support import ROOT

KINDS = ["gpx", "html", "csv", "svg", "geojson"]
RECORDING = (
    '<gpx version="1.1" creator="watch"><trk><trkseg><trkpt lat="54.500076" lon="3.199886"/>'
    '<trkpt lat="54.499997" lon="3.201966"/></trkseg></trk></gpx>'
)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The working folder, which holds the folder for temporary files too."""
    monkeypatch.chdir(tmp_path)
    for folder in ("temporary", "runs"):
        (tmp_path / folder).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    shutil.copy(ROOT / "examples" / "town.osm", tmp_path)
    (tmp_path / "runs" / "monday.gpx").write_text(RECORDING)
    (tmp_path / "edges.csv").write_text("src,dst\na,b\nb,c\n")
    (tmp_path / "pixels.csv").write_text("id,x,y\na,0,0\nb,0,1\nc,1,1\n")
    (tmp_path / "plan.wkt").write_text("LINESTRING (0 0, 4 3)\n")
    (tmp_path / "link.csv").symlink_to("edges.csv")
    return tmp_path


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*")}


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_it_writes_what_tour_and_plot_would_and_nothing_else(home):
    before, files = listing(home), [f"run.{kind}" for kind in KINDS]
    assert main(["route", "town.osm", *files, "--units", "mi", "--work-dir", "runs"]) == 0
    assert listing(home) == before | set(files)
    tour("town.osm", "town", mode="postman", largest_component=True, cover="streets")
    for kind in KINDS:
        plot("town", f"plotted.{kind}", units="mi")
        assert (home / f"plotted.{kind}").read_bytes() == (home / f"run.{kind}").read_bytes()


def test_a_second_run_replaces_its_own_files_and_obeys_other_options(home):
    streets = route("town.osm", "run.gpx", "run.csv", "run.geojson")
    everything = route("town.osm", "run.gpx", "run.csv", "run.geojson", cover="all", max_points=90)
    (track,) = gpxpy.parse((home / "run.gpx").read_text()).tracks
    assert (track.name, track.get_points_no()) == ("town", 90)
    assert track.length_2d() == pytest.approx(everything["total_weight"], rel=0.005)
    assert everything["total_weight"] > streets["total_weight"] + 1000
    assert not listing(home / "temporary")


def test_another_mode_drops_the_rules_of_a_route():
    assert route("edges.csv", "walk.html", mode="path")["steps"] == 2


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (["town.osm"], {}, "at least one file"),
        (["town.osm", "a.gpx", "a.pdf"], {}, "must end in"),
        (["town.osm", "a.gpx", "nowhere/a.html"], {}, "no such folder"),
        (["town.osm", "a.gpx"], {"max_points": 1}, "at least 2"),
        (["town.osm", "a.gpx"], {"max_point": 9}, "did you mean"),
        (["town.osm", "a.html"], {"units": "yards"}, "'km', 'mi'"),
        (["town.osm", "a.html"], {"nodes": "missing.csv"}, "no such file"),
        (["town.osm", "a.html"], {"nodes": "edges.csv"}, "a node list needs"),
        (["edges.csv", "a.html", "a.gpx"], {}, "has no coordinates"),
        (["edges.csv", "a.html", "a.gpx"], {"nodes": "pixels.csv"}, "do not look like degrees"),
        (["plan.wkt", "a.html", "a.geojson"], {}, "read as a plane"),
        (["edges.csv", "./edges.csv"], {"overwrite": True}, "is an input"),
        (["link.csv", "edges.csv"], {"overwrite": True}, "is an input"),
        (["edges.csv", "pixels.csv"], {"nodes": "pixels.csv", "overwrite": True}, "is an input"),
        (["town.osm", "runs/monday.gpx"], {"done": "runs", "overwrite": True}, "is an input"),
        (["town.osm", "runs/monday.gpx"], {"done": "**/*.gpx", "overwrite": True}, "is an input"),
        (["town.osm", "runs/next.gpx"], {"done": "runs/*.gpx"}, "as a part of the input runs"),
        (["runs", "runs/a.html"], {}, "as a part of the input runs"),
        (["town.osm", "runs/monday.gpx"], {}, "looks like an input"),
    ],
)
def test_a_mistake_is_refused_before_planning(home, monkeypatch, arguments, options, cause):
    monkeypatch.setattr(planning, "plan_route", lambda *_: pytest.fail("it has planned"))
    before = contents(home)
    with pytest.raises(InputError, match=cause):
        route(*arguments, **options)
    assert contents(home) == before


def test_overwrite_replaces_a_track_that_is_no_input(home):
    route("town.osm", "runs/monday.gpx", overwrite=True)
    assert "eulerstr" in (home / "runs" / "monday.gpx").read_text()


@pytest.mark.parametrize("work_dir", [None, "runs"])
def test_a_failure_leaves_nothing_behind(home, work_dir):
    before = listing(home)
    with pytest.raises(NotEulerianError):
        route("edges.csv", "walk.html", mode="circuit", work_dir=work_dir)
    assert listing(home) == before


LOSSES = {
    "part": lambda result: next(result.glob("part-*")).unlink(),
    "bytes": lambda result: next(result.glob("part-*")).write_bytes(b"PAR1"),
    "report": lambda result: (result / "_report.json").unlink(),
    "folder": shutil.rmtree,
}


@pytest.mark.parametrize("loss", LOSSES)
def test_a_lost_work_file_is_worth_a_retry(home, monkeypatch, loss):
    module = import_module("eulerstr_spark.routes.api")
    run_job = module.run_job

    def run_and_lose(job, output, *others):
        report = run_job(job, output, *others)
        LOSSES[loss](output.location.path)
        return report

    monkeypatch.setattr(module, "run_job", run_and_lose)
    assert main(["route", "plan.wkt", "plan.svg"]) == 1
    assert not (home / "plan.svg").exists()


@pytest.mark.parametrize(
    ("kept", "cause"), [([0, 1], "1 of the 2"), ([0, 1, 2, 2], "3 of the 2"), ([0, 1, 1], "order")]
)
def test_plot_refuses_rows_that_are_not_those_of_the_report(home, kept, cause):
    tour("edges.csv", "path.csv", mode="path")
    lines = (home / "path.csv").read_text().splitlines(keepends=True)
    (home / "path.csv").write_text("".join(lines[at] for at in kept))
    with pytest.raises(InputError, match=cause):
        plot("path.csv", "path.svg")
