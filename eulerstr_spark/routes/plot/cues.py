"""The cue sheet: where to turn, into which street, and how far to follow it."""

import codecs
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.progress import log
from eulerstr_spark.core.strings import is_empty
from eulerstr_spark.readers.results.csv_text import as_text, write_csv
from eulerstr_spark.routes.plot.measures import MeasuredWalk
from eulerstr_spark.routes.plot.turns import CONTINUE, FINISH, STRAIGHT, TURNS, find_turns
from eulerstr_spark.routes.plot.units import UNITLESS
from eulerstr_spark.routes.plot.walk import OSM_CREDIT, Walk
from eulerstr_spark.routes.positions.vertices import column_named

# What a way without a name is called, where its highway tag would not be understood.
WAY_KINDS = {
    **dict.fromkeys(["residential", "living_street", "pedestrian"], "street"),
    **dict.fromkeys(["unclassified", "tertiary", "secondary", "primary", "trunk"], "road"),
    "service": "service road",
    "footway": "footpath",
}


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


def find_cues(measured: MeasuredWalk) -> Cues:
    """Join the steps that go straight on along one street, and give each such stretch a cue."""
    walk, turns = measured.walk, find_turns(measured)
    firsts, lasts = walk.trails
    streets = walk.streets
    names = streets.dictionary_encode().indices.to_numpy()
    # Without coordinates, only a name shows that a street goes on.
    goes_on = (turns == STRAIGHT) | ((turns == CONTINUE) & ~is_empty(streets))
    starts = np.flatnonzero(~goes_on | (names != np.roll(names, 1)))
    stops = np.append(starts[1:], len(walk))

    finishes = np.searchsorted(starts, lasts + 1)
    turn = np.insert(turns[starts], finishes, FINISH)
    starts, stops = (np.insert(steps, finishes, lasts + 1) for steps in (starts, stops))
    trail = np.searchsorted(firsts, stops - 1, side="right") - 1
    street = _street_labels(walk).take(pa.array(starts, mask=turn == FINISH)).fill_null("")
    origin = measured.distances[firsts[trail]]
    begin, end = measured.distances[starts] - origin, measured.distances[stops] - origin
    return Cues(trail, turn, street, begin, end, walk.ids.take(walk.head[stops - 1]))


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
