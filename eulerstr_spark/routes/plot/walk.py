"""A result in memory, with its vertices numbered."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import matching, text_array
from eulerstr_spark.core.columns import DST, REPEAT, SRC, STEP, TRAIL
from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.results import DamagedResultError, Result, as_text
from eulerstr_spark.readers.schema.road_rules import members_of
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.positions.vertices import column_named, numbered_ends

STREET_NAMES = ("name", "street", "street_name", "road", "trail_input", "label")
OSM_IDS = ("osmid", "osm_id", "@id")  # as we and OSMnx, GDAL and Overpass Turbo call them
OSM_AUTHORS = "OpenStreetMap contributors"
OSM_CREDIT, OSM_LICENCE = f"© {OSM_AUTHORS}", "https://www.openstreetmap.org/copyright"

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Walk:
    title: str
    report: dict[str, Any]
    """Empty for a CSV result that has none."""
    steps: pa.Table
    ids: pa.Array
    """Each vertex's id, as text."""
    tail: np.ndarray
    head: np.ndarray

    def __len__(self) -> int:
        return len(self.tail)

    def name(self, vertex: int) -> str:
        return self.ids[int(vertex)].as_py()

    @cached_property
    def streets(self) -> pa.Array:
        """Return the name of each step's street, which is empty if it has none."""
        column = column_named(self.steps, STREET_NAMES)
        names = as_text(self.steps[column] if column else pa.nulls(len(self)))
        if not (is_list := matching(names, r"""^\[['"].*\]$""")).any():
            return names
        # OSMnx lists the names of the ways that it has merged into one edge.
        encoded = names.dictionary_encode()
        listed = [" / ".join(members_of(name)) for name in encoded.dictionary.to_pylist()]
        return pc.if_else(is_list, text_array(listed).take(encoded.indices), names)

    @property
    def is_from_osm(self) -> bool:
        """Tell whether the data is OpenStreetMap's, whose licence asks for a credit."""
        return column_named(self.steps, OSM_IDS) is not None

    @property
    def is_map(self) -> bool:
        """Tell whether the vertices are a map's junctions, whose ids mean nothing to a reader."""
        return bool(self.report.get("crs")) or self.is_from_osm

    @property
    def is_route(self) -> bool:
        """Tell whether the mode was postman. In others, a column ``repeat`` is the input's."""
        has_column = REPEAT in self.steps.column_names and self.steps[REPEAT].type == pa.bool_()
        return has_column and self.report.get("mode", "postman") == "postman"

    @property
    def has_loads(self) -> bool:
        """Tell whether it matters which of the steps along an edge serves it."""
        return self.is_route and "outing_loads" in self.report

    def repeats(self) -> np.ndarray:
        """Tell which steps repeat an edge, or use one that is not required."""
        if self.is_route:
            return self.steps[REPEAT].fill_null(False).to_numpy()
        return np.zeros(len(self), bool)

    @cached_property
    def trails(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the position of each trail's first step, and of its last."""
        firsts = np.flatnonzero(np.diff(self.steps[TRAIL].to_numpy(), prepend=-1))
        return firsts, np.append(firsts[1:], len(self)) - 1

    def trail_points(self, lines: Lines) -> Iterator[np.ndarray]:
        """Yield the positions of each trail's points, given a line for each step."""
        firsts, lasts = self.trails
        is_listed = np.ones(len(lines.points), bool)
        is_listed[np.delete(lines.ends[:, 1], lasts)] = False  # The next step begins there.
        for begin, end in lines.offsets[np.column_stack([firsts, lasts + 1])]:
            yield begin + np.flatnonzero(is_listed[begin:end])

    @property
    def trail_noun(self) -> str:
        return "outing" if self.is_route else "trail"

    def trail_numbers(self) -> np.ndarray:
        """Number the trails as the result does, but for outings, which people count from 1."""
        return self.steps[TRAIL].to_numpy()[self.trails[0]] + self.is_route

    def trail_names(self) -> list[str]:
        return [f"{self.trail_noun} {number}" for number in self.trail_numbers()]

    def start_name(self, step: int) -> str:
        """Name the place where a step begins: by its street on a map, or else by its vertex."""
        street = self.streets[int(step)].as_py() if self.is_map else ""
        return street or self.name(self.tail[step])


def read_walk(result: Result, most_steps: int, suffix: str) -> Walk:
    report = result.report or {}
    batches, count = [], 0
    for batch in result.batches():
        batches.append(batch)
        count += batch.num_rows
        if max(count, report.get("steps", 0)) > most_steps:
            size = f"{report['steps']:,}" if "steps" in report else f"at least {count:,}"
            raise InputError(
                f"{result.location}: too large to draw: it has {size} steps, and a {suffix} file "
                f"takes {most_steps:,}. Tour a part of the graph, and plot that"
            )
    if count != report.get("steps", count):
        cause = f"it has {count:,} of the {report['steps']:,} steps that its report counts"
        raise DamagedResultError(f"{result.location}: {cause}")
    if count == 0:
        raise InputError(f"{result.location}: nothing to draw: the result has no steps")
    steps = pa.Table.from_batches(batches)
    if "steps" in report and not np.array_equal(steps[STEP].to_numpy(), np.arange(count)):
        raise DamagedResultError(f"{result.location}: its steps are repeated or out of order")
    ids, ends = numbered_ends(steps[SRC], steps[DST])
    return Walk(result.location.name, report, steps, ids, *ends.T)


def printable(text: str) -> str:
    """Replace the control characters that XML cannot hold, even escaped."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text)
