"""One definition of the options serves the flags, the functions and the job."""

import inspect
from dataclasses import fields
from typing import get_args, get_type_hints

import numpy as np
import pytest

import eulerstr_spark
from eulerstr_spark import InputError, NotEulerianError, generate, tour, verify
from eulerstr_spark.cli import main
from eulerstr_spark.cli.arguments import parse
from eulerstr_spark.core.options import (
    ReadOptions,
    RunOptions,
    keywords,
)
from eulerstr_spark.core.options.checks import in_python
from eulerstr_spark.core.options.definitions import options_of
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.readers.formats.registry import MAPS, READERS
from eulerstr_spark.routes.options import RouteOptions
from tests.support import write_edges

FUNCTIONS = [name for name in eulerstr_spark.__all__ if name.islower()]
RENAMED = {"eulertigs": "tigs", "count_tours": "count"}
COMMANDS = {RENAMED.get(name, name): name for name in FUNCTIONS}
del COMMANDS["euler_tour"], COMMANDS["all_tours"]
ONLY_FLAGS = {"help", "quiet", "config", "json", "undirected", "no_header", "o"}


def typed_keywords(name):
    """What a type checker allows as keywords, apart from the files."""
    function = getattr(eulerstr_spark, name)
    (group,) = get_args(get_type_hints(function)["options"])
    files = {"input", "output", "file", "files", "map", "shape", "options"}
    files |= {"edges"} if name == "count_tours" else set()
    return {*inspect.signature(function).parameters, *group.__annotations__} - files


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_and_its_function_take_the_same_options(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    lines = capsys.readouterr().out.splitlines()
    flags = {line.split()[0].strip("-,") for line in lines if line.startswith("  -")} - {"h"}
    flags = {flag.replace("-", "_") for flag in flags} - ONLY_FLAGS
    ignored = {"overwrite"} if command in ("check", "verify") else set()
    assert flags == typed_keywords(COMMANDS[command]) - ignored


@pytest.mark.parametrize(
    ("groups", "carriers"),
    [
        ([keywords.TourKeywords], [ReadOptions, RouteOptions, RunOptions]),
        ([keywords.KmerLength, keywords.Kmers], [SequenceOptions]),
    ],
)
def test_every_option_reaches_the_job(groups, carriers):
    carried = {item.name for carrier in carriers for item in fields(carrier)}
    taken_first = {"buffer_edges", *options_of(keywords.NewTable, keywords.Estimating)}
    assert carried - taken_first == set(options_of(*groups)) - taken_first


def test_every_format_is_a_choice():
    assert set(get_args(keywords.Format)) == {*READERS, *MAPS, "xlsx", "table"}


def test_numpy_values_are_taken_and_wrong_ones_are_named(tmp_path):
    edges, output = tmp_path / "edges", tmp_path / "tour"
    generate("cycle", edges, edges=np.int32(5), seed=np.int64(1))
    numbers = {"buffer_edges": np.int64(2), "max_run": np.uint8(1), "src": np.int64(1)}
    report = tour(edges, output, directed=np.True_, start=np.int64(3), engine="local", **numbers)
    assert (report["options"]["buffer_edges"], report["directed"]) == (2, True)
    assert verify(edges, output, master="local[1]", conf={"spark.a": "b"})["steps"] == 5
    for option, cause in [
        ({"max_run": 1.5}, "max_run must be a whole number, not 1.5"),
        ({"seed": True}, "seed must be a whole number, not True"),
        ({"directed": "no"}, "directed must be True or False"),
        ({"mode": "loop"}, "mode must be one of 'circuit', "),
        ({"work_dir": 3}, "work_dir must be text or a path"),
        ({"start": [1]}, "start must be a vertex"),
    ]:
        with pytest.raises(InputError, match=cause):
            tour(edges, output, **option)
    with pytest.raises(InputError, match="input must be the name of a file or folder, not list"):
        tour([(1, 2)], output)


def test_one_error_names_flags_to_the_shell_and_keywords_to_python(tmp_path, capsys):
    star = write_edges(tmp_path / "star.parquet", [(0, 1), (0, 2), (0, 3)])
    assert main(["tour", str(star), str(tmp_path / "out"), "--engine", "local"]) == 3
    assert "--mode trails covers it" in capsys.readouterr().err
    with pytest.raises(NotEulerianError, match="mode='trails' covers it") as caught:
        tour(star, tmp_path / "out", engine="local")
    assert "--" not in f"{caught.value} {caught.value.diagnosis}"


@pytest.mark.parametrize(
    ("message", "spelled"),
    [
        ("choose --directed or --undirected", "choose directed=True or directed=False"),
        ("(--format csv reads it), or --format names it", None),
        ("--start 'a --open b': no such vertex", "start='a --open b': no such vertex"),
        ("add --src 1 --dst 2; lower --buffer-edges.", "add src=1 dst=2; lower buffer_edges=."),
        ("--required kind=A,B or --crs EPSG:4326.", "required='kind=A,B' or crs='EPSG:4326'."),
        ("it's in '--src', isn't it: give -k", "it's in '--src', isn't it: give k="),
        ("a--src/--dst --open.csv: --archives", "a--src/--dst --open.csv: --archives"),
    ],
)
def test_only_our_options_are_respelled(message, spelled):
    assert in_python(message) == (spelled or "(format='csv' reads it), or format= names it")


def test_a_negative_value_is_no_flag():
    _, options = parse(["tour", "a", "-", "--start-near", "-122.3,37.8", "--end", "-1"])
    assert (options["start_near"], options["end"], options["output"]) == ("-122.3,37.8", "-1", "-")


def test_dir_shows_the_public_names_only():
    assert [name for name in dir(eulerstr_spark) if name[0] != "_"] == eulerstr_spark.__all__
