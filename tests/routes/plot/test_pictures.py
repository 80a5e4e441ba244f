import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from eulerstr_spark import InputError, ResourceError, plot
from eulerstr_spark.routes import plot as plotting
from eulerstr_spark.routes.plot.picture import COLOURS
from eulerstr_spark.routes.plot.strokes import REPEAT_COLOUR, TRAIL_COLOURS
from tests.routes.map_support import degrees, wkt_table

SVG = "{http://www.w3.org/2000/svg}"
TRIANGLE = "src,dst\na,b\nb,c\nc,a\n"


def svg_of(output, nodes=None):
    plot(output, output.with_name("walk.svg"), nodes=nodes)
    return ElementTree.parse(output.with_name("walk.svg"))


def strokes(svg, group):
    return [path.get("d") for path in svg.findall(f".//{SVG}g[@id='{group}']/{SVG}path")]


def texts(svg):
    return {text.text for text in svg.iter(f"{SVG}text")}


def test_a_png_shows_the_walk_from_its_first_colour_to_its_last_and_the_repeats(town, tmp_path):
    plot(town[0], tmp_path / "walk.PNG", nodes=town[1])
    image = imread(tmp_path / "walk.PNG")
    the_map = image[: int(0.85 * len(image)), :, :3]
    for colour in (COLOURS(0.0), COLOURS(1.0), REPEAT_COLOUR):
        assert (np.abs(the_map - to_rgb(colour)).max(axis=2) < 0.03).sum() > 50


def test_an_svg_has_a_stroke_for_each_step_and_marks_the_repeated_streets(town):
    svg = svg_of(*town)
    assert (len(strokes(svg, "steps")), len(strokes(svg, "repeats"))) == (101, 2 * 20)
    assert {"start: 1", "repeated"} <= texts(svg)


def test_distance_marks_and_the_scale_bar_are_true(toured):
    svg = svg_of(
        toured(wkt_table(degrees((0, 0), (0, 30)), degrees((0, 30), (0, 50))), mode="path")
    )
    assert {"5.56 km", "1", "2", "3", "4", "5", "km from the start", "1 km"} <= texts(svg)

    def coordinates(paths):
        return np.array(re.findall(r"([\d.]+) ([\d.]+)", " ".join(paths)), float)

    bar, street = coordinates(strokes(svg, "scale")), coordinates(strokes(svg, "steps"))
    assert np.ptp(street[:, 1]) / np.ptp(bar[:, 0]) == pytest.approx(5.56, rel=0.005)
    marks = [float(text.get("y")) for text in svg.iter(f"{SVG}text") if text.text in ("2", "3")]
    assert abs(marks[1] - marks[0]) == pytest.approx(np.ptp(bar[:, 0]), rel=0.005)


def test_each_outing_has_its_colour_and_its_length(toured):
    svg = svg_of(
        toured(wkt_table(degrees((0, 0), (0, 1)), degrees((1, 0), (1, 2))), mode="postman")
    )
    styles = [path.get("style") for path in svg.findall(f".//{SVG}g[@id='steps']/{SVG}path")]
    colours = [re.search("stroke: (#\\w+)", style)[1] for style in styles]
    assert colours == [TRAIL_COLOURS[0]] * 2 + [TRAIL_COLOURS[1]] * 2
    assert {"outing 1: 0.22 km", "outing 2: 0.44 km"} <= texts(svg)


def test_loops_and_parallel_edges_are_each_visible(toured):
    drawn = strokes(svg_of(toured("src,dst\na,b\na,b\na,b\nb,a\nb,b\nb,b\n")), "steps")
    shapes = {frozenset(map(str.strip, path[1:].split("L"))) for path in drawn}
    assert len(shapes) == 6
    assert all(len(points) > 1 for points in shapes)


def test_a_single_loop_can_be_drawn(toured):
    assert len(strokes(svg_of(toured("src,dst\na,a\n")), "steps")) == 1


def test_trails_show_their_starts_and_ends(toured):
    svg = svg_of(toured(TRIANGLE + "x,y\n", mode="trails"))
    assert {"4 steps in 2 trails", "start of a later trail", "end"} <= texts(svg)


def test_an_attribute_called_repeat_marks_nothing(toured):
    svg = svg_of(toured("src,dst,repeat\na,b,true\nb,a,true\n", "result.csv"))
    assert not strokes(svg, "repeats")


def test_a_csv_result_without_its_report_can_be_drawn(toured, tmp_path):
    result = toured("src,dst\na,b\n", "result.csv", mode="postman")
    (tmp_path / "result.csv.report.json").unlink()
    assert "2 steps, 1 of them repeated" in texts(svg_of(result))


def test_names_stay_text(toured):
    names = [r"$\nonsense{$", "<b>&amp;", "_北京"]
    edges = "src,dst\n{0},{1}\n{1},{2}\n{2},{0}\n".format(*names)
    assert {*names, f"start: {names[0]}"} <= texts(svg_of(toured(edges, start=names[0])))


def test_a_result_with_too_many_steps_is_refused(town, tmp_path, monkeypatch):
    monkeypatch.setitem(plotting.MOST_STEPS, ".png", 100)
    with pytest.raises(InputError, match="too large to draw: it has 101 steps"):
        plot(town[0], tmp_path / "walk.png", nodes=town[1])


def test_a_large_graph_without_coordinates_is_refused(toured, tmp_path):
    ring = "".join(f"{vertex},{(vertex + 1) % 501}\n" for vertex in range(501))
    with pytest.raises(InputError, match=r"501 vertices.*nodes="):
        plot(toured("src,dst\n" + ring), tmp_path / "walk.png")


def test_an_empty_result_is_refused(toured, tmp_path):
    with pytest.raises(InputError, match="nothing to draw"):
        plot(toured("src,dst\n"), tmp_path / "walk.png")


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ("id,x,y\na,0,0\nb,1,east\n", "no usable x and y for 2 vertices: '[bc]', '[bc]'"),
        ("id,lon,lat\na,0,0\nb,37,-122\nc,1,1\n", "out of range for 1 vertex: 'b'"),
        ("id,east,north\na,0,0\nb,1,0\nc,1,1\n", "needs a header with an id and lon, lat or x, y"),
        ("id,x,y\n", "for 3 vertices"),
        ("", "has no columns"),
    ],
)
def test_a_bad_node_list_is_refused_with_the_cause(toured, written, tmp_path, nodes, cause):
    with pytest.raises(InputError, match=rf"nodes\.csv: .*{cause}"):
        plot(toured(TRIANGLE), tmp_path / "walk.png", nodes=written("nodes.csv", nodes))


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("walk.jpg", "must end in"),
        ("nowhere/walk.png", "no such folder"),
        ("result/walk.png", "inside the result"),
    ],
)
def test_a_bad_file_name_is_refused(toured, tmp_path, file, cause):
    with pytest.raises(InputError, match=cause):
        plot(toured(TRIANGLE), tmp_path / file)


def test_without_matplotlib_the_message_says_what_to_install(town, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ResourceError, match=r"pip install 'eulerstr-spark\[plot\]'"):
        plot(town[0], tmp_path / "walk.png")
