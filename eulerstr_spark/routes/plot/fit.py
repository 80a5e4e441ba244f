"""A walk as FIT courses, which a watch follows with a prompt at each turn.

Garmin's encoder has no open licence, so the few messages of a course are packed here. Their
numbers are those of the FIT profile.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.routes.plot.cues import FINISH, START, TURNS, find_cues
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.tracks import on_the_globe
from eulerstr_spark.routes.plot.walk import OSM_CREDIT, printable

FIT_SIGNATURE = "eulerstr-spark"
MOST_PROMPTS = 200  # Many watches drop the course points after these.

_PROTOCOL, _PROFILE = 0x10, 2100  # versions 1.0 and 21.00
_FILE_ID, _LAP, _RECORD, _EVENT, _COURSE, _COURSE_POINT = 0, 19, 20, 21, 31, 32
_TIMESTAMP, _MESSAGE_INDEX = 253, 254
_COURSE_FILE, _DEVELOPMENT, _TIMER, _START, _STOP_DISABLE_ALL = 6, 255, 0, 0, 9
_BASE_TYPES = {"u1": 0x00, "u2": 0x84, "i4": 0x85, "u4": 0x86}
_STRING, _NAME_BYTES = 0x07, 48
_POINT_TYPES = {
    **{"continue": 0, "left": 6, "right": 7, "straight": 8, "keep left": 16, "keep right": 17},
    **{"slight left": 19, "sharp left": 20, "slight right": 21, "sharp right": 22, "U-turn": 23},
}
# Each network's sport, and a speed in metres a second, since every point needs a time.
_RUNNING, _SPORTS = (1, 3), {"bike": (2, 6), "drive": (24, 8)}
_START_TIME = 1_000_000_000  # Any date would do. A fixed one gives the same bytes each time.
_SHOWN_LETTERS = 15


def encode_courses(measured: MeasuredWalk) -> Iterator[bytes]:
    """Yield a FIT file for each trail."""
    walk, lines, cues = measured.walk, on_the_globe(measured), find_cues(measured)
    distances = measured.distances_at(lines)
    # A position is in units of 2^-32 of a circle. The largest one stands for "unknown".
    places = np.minimum(np.round(lines.points * 2**31 / 180), 2**31 - 2)
    sport, speed = _SPORTS.get(walk.report.get("read_options", {}).get("network"), _RUNNING)
    maker = f"{FIT_SIGNATURE}, {OSM_CREDIT}" if walk.is_from_osm else FIT_SIGNATURE
    numbers, is_turn = walk.trail_numbers(), ~np.isin(cues.turn, [START, FINISH])
    if crowded := int((np.bincount(cues.trail[is_turn]) > MOST_PROMPTS).sum()):
        cause = f"over {MOST_PROMPTS} turns, which is more than many watches show"
        log.warning("%s with %s: lower --max-length", counted(crowded, "course"), cause)
    for trail, listed in enumerate(walk.trail_points(lines)):
        (lon, lat), metres = places[listed].T, distances[listed] - distances[listed[0]]
        # A watch finds a course point by its time, so no two points may share one.
        rank = np.arange(len(listed))
        seconds = rank + np.maximum.accumulate(np.round(metres / speed) - rank)
        time, length = _START_TIME + seconds, np.round(100 * metres)
        turns = np.flatnonzero(is_turn & (cues.trail == trail))
        at = np.searchsorted(metres, cues.begin[turns] - 1e-4)
        words = [TURNS[turn] for turn in cues.turn[turns]]
        streets = cues.street.take(turns).to_pylist()
        suffix = f" {numbers[trail]}" * (len(numbers) > 1)
        title = walk.title[: _SHOWN_LETTERS - len(suffix)] + suffix
        records = _messages(
            _RECORD, (_TIMESTAMP, "u4", time), (0, "i4", lat), (1, "i4", lon), (5, "u4", length)
        )
        messages = [
            _messages(
                _FILE_ID,
                *[(0, "u1", _COURSE_FILE), (1, "u2", _DEVELOPMENT), (2, "u2", 0)],
                (4, "u4", _START_TIME + zlib.crc32(records) % 10**8),  # It tells courses apart.
                (8, "text", [maker]),
            ),
            _messages(_COURSE, (4, "u1", sport), (5, "text", [title])),
            _messages(
                _LAP,
                *[(2, "u4", time[0]), (3, "i4", lat[0]), (4, "i4", lon[0])],
                *[(_TIMESTAMP, "u4", time[-1]), (5, "i4", lat[-1]), (6, "i4", lon[-1])],
                *[(field, "u4", 1000 * seconds[-1]) for field in (7, 8)],
                (9, "u4", length[-1]),
            ),
            _timer_event(time[0], _START),
            records,
            _messages(
                _COURSE_POINT,
                (_MESSAGE_INDEX, "u2", np.arange(len(at))),
                *[(1, "u4", time[at]), (2, "i4", lat[at]), (3, "i4", lon[at])],
                *[(4, "u4", length[at]), (5, "u1", [_POINT_TYPES[word] for word in words])],
                (6, "text", [street or word for street, word in zip(streets, words, strict=True)]),
            ),
            _timer_event(time[-1], _STOP_DISABLE_ALL),
        ]
        body = b"".join(messages)
        header = struct.pack("<BBHI4s", 14, _PROTOCOL, _PROFILE, len(body), b".FIT")
        yield _with_crc(_with_crc(header) + body)


def _timer_event(time: float, kind: int) -> bytes:
    return _messages(_EVENT, (_TIMESTAMP, "u4", time), (0, "u1", _TIMER), (1, "u1", kind))


def _messages(number: int, *fields: tuple[int, str, Any]) -> bytes:
    """Pack a definition, and its messages. A field is its number, its type, and its values."""
    definition = struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields))
    columns = []
    for field, kind, values in fields:
        if kind == "text":
            column = np.array([*map(_text, values)], f"S{_NAME_BYTES}")
        else:
            column = np.atleast_1d(np.clip(values, np.iinfo(kind).min, np.iinfo(kind).max))
            column = column.astype(f"<{kind}")
        definition += bytes([field, column.itemsize, _BASE_TYPES.get(kind, _STRING)])
        columns.append(column)
    return definition + np.rec.fromarrays([np.zeros(len(column), "u1"), *columns]).tobytes()


def _text(text: str) -> bytes:
    """Cut text between two letters, and leave room for the NUL that ends it."""
    return printable(text).encode()[: _NAME_BYTES - 1].decode(errors="ignore").encode()


def _with_crc(data: bytes) -> bytes:
    """Append the checksum, which is CRC-16/ARC."""
    crc = 0
    for byte in data:
        low = (crc ^ byte) & 0xFF
        crc = (crc >> 8) ^ (low << 6) ^ (low << 7) ^ (0xC001 * (low.bit_count() & 1))
    return data + struct.pack("<H", crc)
