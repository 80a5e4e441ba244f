"""FIT courses, as Garmin's own decoder reads them."""

import csv

import numpy as np
import pytest
from garmin_fit_sdk import Decoder, Stream

from eulerstr_spark import InputError, plot, route
from tests.routes.map_support import degrees, osm, osm_nodes, osm_way, wkt_table

TYPES = {"keep left": "left_fork", "keep right": "right_fork", "U-turn": "u_turn"}


def decoded(file):
    assert Decoder(Stream.from_byte_array(file.read_bytes())).check_integrity()
    messages, errors = Decoder(Stream.from_byte_array(file.read_bytes())).read()
    assert errors == []
    return {name.removesuffix("_mesgs"): listed for name, listed in messages.items()}


def place(message):
    return [message[name] * 180 / 2**31 for name in ("position_long", "position_lat")]


def test_the_towns_course_has_the_turns_of_its_cue_sheet(town, tmp_path):
    for name in "run.fit", "run.csv":
        plot(town[0], tmp_path / name, nodes=town[1])
    course = decoded(tmp_path / "run.fit")
    assert list(course) == ["file_id", "course", "lap", "event", "record", "course_point"]
    assert course["file_id"][0]["type"] == "course"
    assert [event["event_type"] for event in course["event"]] == ["start", "stop_disable_all"]
    assert course["lap"][0]["total_distance"] == pytest.approx(14_122, rel=0.005)
    records = {record["timestamp"]: record for record in course["record"]}
    assert list(records) == sorted(records)
    assert len(records) == len(course["record"])
    cues = list(csv.DictReader((tmp_path / "run.csv").read_text("utf-8-sig").splitlines()))[1:-1]
    for point, cue in zip(course["course_point"], cues, strict=True):
        assert point["type"] == TYPES.get(cue["turn"], cue["turn"].replace(" ", "_"))
        assert point["name"] == (cue["street"] or cue["turn"])
        assert point["distance"] == pytest.approx(1000 * float(cue["at_km"]), abs=5.1)
        assert place(point) == place(records[point["timestamp"]])


@pytest.mark.parametrize("corner", [(8, 50), (-179.999, -33), (179.998, 0)])
def test_a_course_without_turns_keeps_its_place(toured, tmp_path, corner):
    line = (np.array([[0, 0], [0.001, 0], [0.002, 0]]) + corner).round(6).tolist()
    plot(toured(wkt_table(line), mode="path", start=0), tmp_path / "run.fit")
    course = decoded(tmp_path / "run.fit")
    assert np.array([*map(place, course["record"])]) == pytest.approx(np.array(line), abs=1e-6)
    assert not course.get("course_point")


@pytest.fixture
def two_outings(tmp_path):
    nodes = osm_nodes({1: (0, 0), 2: (0, 4), 3: (4, 0)})
    ways = [osm_way(at, [1, at], f"highway=residential,name={'ä' * 40}") for at in (2, 3)]
    (tmp_path / "map.osm").write_text(osm(nodes, *ways))
    return lambda **more: route(
        tmp_path / "map.osm", tmp_path / "run.fit", start=1, max_length="900m", **more
    )


def test_each_outing_is_a_file_with_its_own_name(two_outings, tmp_path, caplog):
    (tmp_path / "run-3.fit").touch()
    for _ in range(2):
        two_outings(network="bike")
    one, other = (decoded(tmp_path / f"run-{number}.fit") for number in (1, 2))
    assert [*one["course"], *other["course"]] == [
        {"sport": "cycling", "name": name} for name in ("map 1", "map 2")
    ]
    assert one["file_id"] != other["file_id"]
    assert "OpenStreetMap" in one["file_id"][0]["product_name"]
    assert [(turn["type"], turn["name"]) for turn in one["course_point"]] == [("u_turn", "ä" * 23)]
    assert "run-3.fit is from an earlier run" in caplog.text


@pytest.mark.parametrize("name", ["run.fit", "run-2.fit"])
def test_a_recording_is_never_replaced(two_outings, tmp_path, name):
    (tmp_path / name).write_bytes(recording := b"\x0e\x10\x00\x00\x00\x00\x00\x00.FIT")
    with pytest.raises(InputError, match="no earlier run wrote it"):
        two_outings()
    assert [file.read_bytes() for file in tmp_path.glob("*.fit")] == [recording]


def test_more_turns_than_a_watch_shows_get_a_warning(toured, tmp_path, caplog):
    corners = degrees(*np.cumsum([(1, 0), (0, 1)] * 102, axis=0).tolist())
    lines = [corners[at : at + 2] for at in range(len(corners) - 1)]
    plot(toured(wkt_table(*lines), mode="path", start=0), tmp_path / "run.fit")
    assert len(decoded(tmp_path / "run.fit")["course_point"]) == 202
    assert "1 course with over 200 turns" in caplog.text
