"""Following a message's advice destroys no input and drops no edge."""

import re
from pathlib import Path

import pytest

from eulerstr_spark import InputError, tour
from eulerstr_spark.cli import main

TRIANGLE = "src,dst\n1,2\n2,3\n3,1\n"


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "content"),
    [
        ("tigs a.fa b.fa -k 5", ">a\nACGTTGCA\n"),
        ("tour a.csv b.csv", TRIANGLE),
        ("tour a.tsv b.tsv", TRIANGLE),
    ],
)
def test_a_second_input_in_the_place_of_output_is_not_offered_for_overwriting(
    capsys, command, content
):
    files = [Path(name) for name in command.split()[1:3]]
    for file in files:
        file.write_text(content)
    assert main([*command.split(), "--engine", "local"]) == 2
    message = capsys.readouterr().err
    assert "looks like an input" in message
    assert "a glob in quotes" in message
    assert ("--output" in message) == command.startswith("tigs")
    assert "--overwrite" not in message
    assert files[1].read_text() == content


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("route.gpx", "eulerstr plot run route.gpx"),
        ("route.xlsx", "end OUTPUT in .csv"),
        ("route.csv.gz", "end OUTPUT in .csv"),
        ("route.parquet", None),
        ("route.v2", None),
        ("warehouse.tours", "add --output-format table"),
    ],
)
def test_a_folder_that_is_named_like_a_file_gets_a_warning(capsys, name, advice):
    Path("in.csv").write_text(TRIANGLE)
    assert main(["tour", "in.csv", name, "--quiet", "--engine", "local"]) == 0
    message = capsys.readouterr().err
    assert advice in message if advice else not message
    assert Path(name, "_SUCCESS").exists()


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("--wieght km", "did you mean --weight?"),
        ("--largest", "did you mean --largest-component?"),
        ("--one_way=x", "did you mean --oneway?"),
        ("--no-directed", "did you mean --undirected?"),
        ("--target b", "did you mean --dst?"),
        ("--no-overwrite", "unrecognized argument --no-overwrite\n"),
        ("--json", "not an option of tour, but of check"),
        ("c.csv", "a glob in quotes"),
    ],
)
def test_a_wrong_flag_gets_the_nearest_right_one(capsys, words, advice):
    with pytest.raises(SystemExit, match="2"):
        main(["tour", "a.csv", "b.csv", *words.split()])
    assert advice in capsys.readouterr().err


@pytest.mark.parametrize(
    ("option", "advice"),
    [
        ("wieght", "did you mean 'weight'"),
        ("sep", "did you mean 'delimiter'"),
        ("undirected", "did you mean directed=False"),
        ("zebra", "unknown option 'zebra'$"),
    ],
)
def test_a_wrong_option_in_python_gets_the_nearest_right_one(option, advice):
    with pytest.raises(InputError, match=advice):
        tour("a.csv", "out", **{option: True})


def test_a_route_that_ignores_lengths_names_the_option_that_uses_them(capsys):
    Path("in.csv").write_text("src,dst,Length (m)\n1,2,5\n2,3,7\n")
    command = ["tour", "in.csv", "-", "--mode", "postman", "--quiet"]
    assert main(command) == 0
    assert "--weight 'Length (m)'" in capsys.readouterr().err
    assert main([*command, "--weight", "Length (m)"]) == 0
    assert not capsys.readouterr().err


def test_a_track_never_replaces_the_map_that_it_came_from(capsys):
    line = '{"type": "LineString", "coordinates": [[8, 50], [8.001, 50]]}'
    Path("map.geojson").write_text(line)
    tour("map.geojson", "run", mode="postman")
    assert main(["plot", "run", "map.geojson"]) == 2
    assert "this is an input" in capsys.readouterr().err
    assert Path("map.geojson").read_text() == line


def test_check_explains_its_choice_among_unknown_names(capsys):
    Path("in.csv").write_text("nr,hier,dort\n1,a,b\n2,b,c\n3,c,a\n")
    assert main(["check", "in.csv", "--quiet", "--explain"]) == 0
    shown = capsys.readouterr()
    assert not shown.err
    assert re.search("Columns 'hier' and 'dort', .* share 3 of their 3 values", shown.out)
