"""The cue sheet: where to turn, which way, into which street, and how far to follow it."""

import codecs
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import is_empty
from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.core.progress import log
from eulerstr_spark.readers.results import as_text, write_csv
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.measures import UNITLESS, MeasuredWalk, along, points_at
from eulerstr_spark.routes.plot.walk import OSM_CREDIT, Walk
from eulerstr_spark.routes.positions.vertices import column_named

# What a way without a name is called, where its highway tag would not be understood.
WAY_KINDS = {
    **dict.fromkeys(["residential", "living_street", "pedestrian"], "street"),
    **dict.fromkeys(["unclassified", "tertiary", "secondary", "primary", "trunk"], "road"),
    "service": "service road",
    "footway": "footpath",
}

TURNS = (
    *("start", "straight", "continue", "U-turn", "finish"),
    *("keep left", "slight left", "left", "sharp left"),
    *("keep right", "slight right", "right", "sharp right"),
)
START, STRAIGHT, CONTINUE, U_TURN, FINISH, KEEP_LEFT = range(6)
KEEP_RIGHT = TURNS.index("keep right")

SLIGHT_ANGLE, PLAIN_ANGLE, SHARP_ANGLE = 25, 55, 130  # Each kind of turn begins here, in degrees.
FORK_ANGLE = 20  # Another street makes a fork unless it turns this much more.
SAME_ANGLE = 0.5
SIGHT_METRES = 15  # A street's direction is taken over this far, so that a kink is no turn.


class Cues(NamedTuple):
    """Columns with a row for each cue. Each trail's last cue is its finish."""

    trail: np.ndarray
    """Trails are counted from 0."""
    turn: np.ndarray
    """A position in ``TURNS``."""
    street: pa.Array
    begin: np.ndarray
    end: np.ndarray
    """The distances from the trail's start to this cue, and to the next."""
    to_vertex: pa.Array
    serves: np.ndarray
    """Under a capacity, whether the stretch is to be served. Otherwise it is false."""


def find_cues(measured: MeasuredWalk) -> Cues:
    """Join the steps that go straight on along one street, and give each such stretch a cue."""
    walk, turns = measured.walk, find_turns(measured)
    firsts, lasts = walk.trails
    streets = walk.streets
    names = streets.dictionary_encode().indices.to_numpy()
    # Without coordinates, only a name shows that a street goes on.
    goes_on = (turns == STRAIGHT) | ((turns == CONTINUE) & ~is_empty(streets))
    serves = ~walk.repeats() & walk.has_loads
    starts = np.flatnonzero(
        ~goes_on | (names != np.roll(names, 1)) | (serves != np.roll(serves, 1))
    )
    stops = np.append(starts[1:], len(walk))

    finishes = np.searchsorted(starts, lasts + 1)
    turn = np.insert(turns[starts], finishes, FINISH)
    starts, stops = (np.insert(steps, finishes, lasts + 1) for steps in (starts, stops))
    trail = np.searchsorted(firsts, stops - 1, side="right") - 1
    street = _street_labels(walk).take(pa.array(starts, mask=turn == FINISH)).fill_null("")
    origin = measured.distances[firsts[trail]]
    begin, end = measured.distances[starts] - origin, measured.distances[stops] - origin
    to_vertex = walk.ids.take(walk.head[stops - 1])
    return Cues(trail, turn, street, begin, end, to_vertex, serves[stops - 1] & (turn != FINISH))


def write_cue_sheet(measured: MeasuredWalk, path: Path) -> None:
    """Write the cues as CSV for a spreadsheet."""
    if measured.course is None:
        log.warning("without coordinates the cues have no left or right: give --nodes FILE")
    elif measured.degrees is None:
        log.info("the cues' left and right are for a plane whose y points up")
    walk, units, cues = measured.walk, measured.units, find_cues(measured)
    # The distances are differences of rounded totals, so that they add up.
    digits = 6 if units == UNITLESS else 0
    begin, end = (np.round(at / units.short_size, digits) for at in (cues.begin, cues.end))
    at = begin if units == UNITLESS else np.round(cues.begin / units.long_size, 2)
    columns = {
        walk.trail_noun: walk.trail_numbers()[cues.trail],
        f"at_{units.long}".rstrip("_"): at,
        "turn": pa.array(TURNS).take(cues.turn),
        "street": cues.street,
        f"distance_{units.short}".rstrip("_"): np.round(end - begin, digits),
        "to_vertex": cues.to_vertex,
    }
    if walk.has_loads:
        columns["serve"] = pc.if_else(cues.serves, "yes", "no")
    if walk.is_from_osm:
        columns["map_data"] = pc.if_else(np.arange(len(at)) == 0, OSM_CREDIT, "")
    sheet = pa.record_batch(columns)
    with path.open("wb") as sink:
        sink.write(codecs.BOM_UTF8)  # Without it, Excel garbles every letter beyond ASCII.
        write_csv([sheet], sheet.schema, sink)


def _street_labels(walk: Walk) -> pa.Array:
    """Return each step's street name, or else its kind of way in brackets."""
    streets, column = walk.streets, column_named(walk.steps, ["highway"])
    if column is None:
        return streets
    tags = as_text(walk.steps[column]).dictionary_encode()
    kinds = [
        "slip road" if tag.endswith("_link") else WAY_KINDS.get(tag, tag)
        for tag in tags.dictionary.to_pylist()
    ]
    labels = pa.array([kind and f"({kind})" for kind in kinds]).take(tags.indices)
    return pc.if_else(is_empty(streets), labels, streets)


def find_turns(measured: MeasuredWalk) -> np.ndarray:
    """Return the turn into each step, as a position in ``TURNS``."""
    walk = measured.walk
    goes_back = walk.head == np.roll(walk.tail, 1)
    if measured.course is None:
        edge = walk.steps[EDGE_INDEX].to_numpy()
        turns = np.where(goes_back & (edge == np.roll(edge, 1)), U_TURN, CONTINUE)
    else:
        lines = measured.flat
        sight = (
            SIGHT_METRES
            if measured.degrees is not None
            else np.median(lines.totals(lines.spans())) / 5
        )
        at_tail, at_head = _bearings(lines, sight)
        angle = (at_tail - np.roll(at_head, 1)) % 360 - 180  # Left is positive.
        turns = _name_turns(angle, *_gaps(walk.tail, at_tail, walk.head, at_head))
        turns[goes_back & (np.abs(angle) > 180 - SAME_ANGLE)] = U_TURN
        has_no_direction = lines.totals(lines.spans()) == 0
        turns[has_no_direction | np.roll(has_no_direction, 1)] = CONTINUE
    turns[walk.trails[0]] = START
    return turns


def _bearings(lines: Lines, sight: float) -> list[np.ndarray]:
    """Return the direction of each line as seen from its first point, and from its last."""
    distances = along(lines)
    begin, end = distances[lines.ends].T
    reach = np.minimum(sight, (end - begin) / 3)
    first, last = lines.points[lines.ends].transpose(1, 0, 2)
    ahead = points_at(begin + reach, distances, lines.points) - first
    behind = points_at(end - reach, distances, lines.points) - last
    return [np.degrees(np.arctan2(y, x)) for x, y in (ahead.T, behind.T)]


def _gaps(
    tail: np.ndarray, at_tail: np.ndarray, head: np.ndarray, at_head: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the angles from each step to the next street on its left, and on its right."""
    # One sorted list holds every vertex's directions, three times round so that none is last.
    leaving = 2000.0 * tail + at_tail
    once = np.concatenate([leaving, 2000.0 * head + at_head])
    streets = np.sort(np.concatenate([once - 360, once, once + 360]))
    left = streets[np.searchsorted(streets, leaving + SAME_ANGLE)]
    right = streets[np.searchsorted(streets, leaving - SAME_ANGLE) - 1]
    return left - leaving, leaving - right


def _name_turns(angle: np.ndarray, left_gap: np.ndarray, right_gap: np.ndarray) -> np.ndarray:
    """Name each turn by its angle, or by its side at a fork, where two streets lead ahead."""
    size = np.abs(angle)
    sharpness = np.digitize(size, [SLIGHT_ANGLE, PLAIN_ANGLE, SHARP_ANGLE])
    turns = np.where(sharpness, np.where(angle > 0, KEEP_LEFT, KEEP_RIGHT) + sharpness, STRAIGHT)
    ahead = np.minimum(size + FORK_ANGLE, PLAIN_ANGLE)
    rival_left, rival_right = np.abs(angle + left_gap) < ahead, np.abs(angle - right_gap) < ahead
    is_fork = (size < PLAIN_ANGLE) & (rival_left != rival_right)
    # A slight turn away from the other street says enough.
    is_fork &= (size < SLIGHT_ANGLE) | (rival_left == (angle > 0))
    return np.where(is_fork, np.where(rival_left, KEEP_RIGHT, KEEP_LEFT), turns)
