"""``--done`` with what watches record, and with Strava's export of it."""

import gzip
from datetime import UTC, datetime

import pytest
from garmin_fit_sdk import Encoder, Profile

from eulerstr_spark import InputError
from tests.routes.test_selection import EDGES, covered, gpx, recorded, town  # noqa: F401

SOUTH, MIDDLE, NORTH = (recorded((2, y), (4, y)) for y in (0.3, 0.6, 0.9))


def fit(track, sub_sport="street"):
    """An activity from Garmin's own encoder. Its first record has no position yet."""
    encoder, numbers, now = Encoder(), Profile["mesg_num"], datetime(2024, 5, 1, tzinfo=UTC)
    encoder.on_mesg(numbers["FILE_ID"], {"type": "activity", "time_created": now})
    encoder.on_mesg(numbers["RECORD"], {"timestamp": now, "heart_rate": 90})
    for point in track:
        lon, lat = (round(degrees * 2**31 / 180) for degrees in point)
        encoder.on_mesg(numbers["RECORD"], {"position_lat": lat, "position_long": lon})
    encoder.on_mesg(numbers["SESSION"], {"sport": "running", "sub_sport": sub_sport})
    return bytes(encoder.close())


def tcx(track):
    """An activity of two laps, with the blanks that Strava puts before it."""
    points = [
        f"<Trackpoint><Position><LatitudeDegrees>{lat}</LatitudeDegrees>"
        f"<LongitudeDegrees>{lon}</LongitudeDegrees></Position></Trackpoint>"
        for lon, lat in track
    ]
    laps = ["<Trackpoint><Cadence>80</Cadence></Trackpoint>", *points[:9]], points[9:]
    body = "".join(f"<Lap><Track>{''.join(lap)}</Track></Lap>" for lap in laps)
    return (
        '          <?xml version="1.0" encoding="UTF-8"?>\n<!-- <gpx> --><TrainingCenterDatabase '
        'xmlns="http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2">'
        f"<Activities><Activity>{body}</Activity></Activities></TrainingCenterDatabase>"
    ).encode()


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(gzip.compress(content) if name.endswith(".gz") else content)
    return folder


@pytest.mark.parametrize("name", ["a.fit", "A.FIT.gz", "fit", "a.tcx", "a.tcx.gz", "a.xml"])
def test_a_recording_is_known_by_its_content(covered, town, tmp_path, name):  # noqa: F811
    write(tmp_path, {name: (fit if "fit" in name.lower() else tcx)(MIDDLE)})
    assert EDGES - covered(town(), done=tmp_path / name) == {(21, 22)}


def test_a_long_comment_may_come_first(covered, town, tmp_path):  # noqa: F811
    write(tmp_path, {"a.tcx": tcx(MIDDLE).replace(b"-->", b"word " * 400_000 + b"-->")})
    assert EDGES - covered(town(), done=tmp_path / "a.tcx") == {(21, 22)}


def test_of_stravas_export_only_what_was_run_counts(covered, town, tmp_path, caplog):  # noqa: F811
    files = {
        "activities.csv": b"Activity ID,Filename\n1,activities/1.fit.gz\n",
        "activities/1.fit.gz": fit(SOUTH),
        "activities/2.tcx.gz": tcx(MIDDLE),
        "activities/3.gpx": gpx(recorded((4, 0.3), (6, 0.3))).encode(),
        "activities/4.fit.gz": fit([], "treadmill"),
        "activities/5.fit.gz": fit(NORTH, "virtual_activity"),
        "activities/6.fit.gz": fit(NORTH)[:-40],
        "activities/7.jpg": b"\xff\xd8\xff\xe0\x00\x10JFIF\x00",
        "routes/1.gpx": gpx(NORTH).encode(),
    }
    export = write(tmp_path / "export", files)
    assert EDGES - covered(town(), done=export) == {(11, 12), (12, 13), (21, 22)}
    for note in "6.fit.gz is a damaged", "2 files without a track", "1 file in other formats":
        assert note in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.fit", fit(SOUTH)[:-1], "damaged or truncated FIT"),
        ("a.fit", fit(SOUTH)[:-20] + b"\x01" + fit(SOUTH)[-19:], "damaged or truncated FIT"),
        ("a.fit", fit([]), "has no track"),
        ("a.tcx", tcx(SOUTH)[:-20], "damaged or truncated XML"),
        ("a.tcx", tcx([(8, "north")]), "is no longitude and latitude"),
        ("export.zip", b"PK\x05\x06" + bytes(18), "unpack it"),
    ],
)
def test_a_bad_recording_is_refused(route, town, tmp_path, name, content, cause):  # noqa: F811
    with pytest.raises(InputError, match=cause):
        route(town(), done=write(tmp_path, {name: content}) / name)
