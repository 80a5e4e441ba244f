"""Many lines in two flat arrays, and their well-known text (WKT)."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import matching, ramps, text_scalar, to_arrow, to_mask
from eulerstr_spark.core.errors import require_extra
from eulerstr_spark.readers.schema.balance import scramble
from eulerstr_spark.readers.schema.line_columns import without_extension

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
MAX_COLLECTIONS = 1000

_WKT_COLLECTION = re.compile("(?i)COLLECTION|CURVE|SURFACE")
# The byte order, a type that has parts, in any dimensions, and the high bytes of their number.
_WKB_COLLECTION = re.compile(
    rb"\x01(?:[\x04-\x0c]\0|[\xec-\xf4]\x03|[\xd4-\xdc]\x07|[\xbc-\xc4]\x0b)\0(?=[\x20-\xff]|\0..\0\0)"
    rb"|\0.\0(?:\0[\x04-\x0c]|\x03[\xec-\xf4]|\x07[\xd4-\xdc]|\x0b[\xbc-\xc4])(?=\0\0)",
    re.DOTALL,
)
_POINT = rf"\s*{NUMBER}(?:\s+{NUMBER})+\s*"
_KEYWORD = r"(?:SRID=\d+;)?(?:MULTI)?LINESTRING[ZM\s]*"
_LINESTRING = rf"(?i)^\s*{_KEYWORD}\(+(?P<points>{_POINT}(?:,{_POINT})+)\)+\s*$"


class Lines(NamedTuple):
    """Line i is ``points[offsets[i] : offsets[i + 1]]``."""

    points: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of_sizes(cls, points: np.ndarray, sizes: np.ndarray) -> Lines:
        return cls(points, np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64))

    @classmethod
    def concatenate(cls, parts: Sequence[Lines]) -> Lines:
        points = np.concatenate([part.points for part in parts])
        return cls.of_sizes(points, np.concatenate([part.sizes for part in parts]))

    @classmethod
    def from_wkt(cls, text: pa.Array) -> Lines:
        """Parse lines without Shapely, which `plot` may lack. Any other value gets no points."""
        listed = pc.struct_field(pc.extract_regex(text, _LINESTRING), "points")
        points = pc.split_pattern(listed, ",")
        numbers = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(points.flatten()))
        axes = [pc.list_element(numbers, axis).cast(pa.float64()).to_numpy() for axis in (0, 1)]
        sizes = pc.list_value_length(points).fill_null(0).to_numpy()
        return cls.of_sizes(np.column_stack(axes), sizes)

    def to_wkt(self) -> pa.Array:
        """Write the lines as WKT, each number in the fewest digits that give it back exactly."""
        x, y = (to_arrow(axis).cast(pa.string()) for axis in self.points.T)
        points = pc.binary_join_element_wise(x, y, text_scalar(" "))
        grouped = pa.ListArray.from_arrays(to_arrow(self.offsets.astype(np.int32)), points)
        listed = pc.binary_join(grouped, text_scalar(", "))
        opening, closing, nothing = map(text_scalar, ("LINESTRING (", ")", ""))
        return pc.binary_join_element_wise(opening, listed, closing, nothing)

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def ends(self) -> np.ndarray:
        """For each line, the positions of its first point and of its last."""
        return np.column_stack([self.offsets[:-1], self.offsets[1:] - 1])

    def owners(self) -> np.ndarray:
        """Return the line of each point."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    def segments(self) -> np.ndarray:
        """Return the index of each point that another point of the same line follows."""
        return np.flatnonzero(np.diff(self.owners()) == 0)

    def totals(self, spans: np.ndarray) -> np.ndarray:
        """Return, for each line, the sum of a value that each of the ``segments`` has."""
        return np.bincount(self.owners()[self.segments()], spans, len(self.sizes))

    def spans(self) -> np.ndarray:
        """Return the straight length of each of the ``segments``."""
        return np.hypot(*np.diff(self.points, axis=0)[self.segments()].T)

    def inner_hashes(self) -> np.ndarray:
        """Hash the points between each line's ends, alike in both directions.

        A straight line hashes as a missing one does, since OSMnx leaves those out.
        """
        x, y = (np.ascontiguousarray(axis + 0.0).view(np.uint64) for axis in self.points.T)
        hashes = scramble(scramble(x) + y)
        hashes[self.ends[self.sizes > 0]] = 0
        return np.diff(np.concatenate([np.zeros(1, np.uint64), np.cumsum(hashes)])[self.offsets])

    def take(self, lines: np.ndarray, backwards: np.ndarray) -> Lines:
        """Return these lines, with those that are marked turned round."""
        sizes = self.sizes[lines]
        starts = np.where(backwards, self.offsets[lines + 1] - 1, self.offsets[lines])
        steps = ramps(sizes) * np.repeat(np.where(backwards, -1, 1), sizes)
        return Lines.of_sizes(self.points[np.repeat(starts, sizes) + steps], sizes)

    def split(self) -> list[np.ndarray]:
        return np.split(self.points, self.offsets[1:-1])


def as_coordinates(values: pa.Array) -> np.ndarray:
    """Parse numbers, with NaN for any other value. In a coordinate, a comma is decimal."""
    if pa.types.is_nested(values.type):
        return np.full(len(values), np.nan)
    text = pc.replace_substring(pc.utf8_trim_whitespace(values.cast(pa.string())), ",", ".")
    numbers = np.full(len(values), np.nan)
    is_number = pc.match_substring_regex(text, f"^{NUMBER}$")
    numbers[to_mask(is_number)] = text.filter(is_number).cast(pa.float64()).to_numpy()
    return numbers


def parse_lines(values: pa.Array) -> Lines:
    """Parse WKT or WKB, with Shapely only if it is needed. Any other value gets no points."""
    values = without_extension(values)
    if (
        values.type not in (pa.binary(), pa.large_binary())
        and not matching(values, r"^0[01][0-9A-Fa-f]{40}|\)\s*,").any()
    ):
        return Lines.from_wkt(values)
    require_extra("maps", "comparing the edges' shapes", "shapely")
    import shapely

    shapes = np.full(len(values), None)
    with suppress(NotImplementedError):  # Shapely has no curves.
        shapes = parse_shapes(values.to_pylist())
    return Lines.of_sizes(shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes))


def parse_shapes(cells: Iterable[str | bytes | None]) -> np.ndarray:
    """Parse WKT, or WKB as bytes or in hex, with None for what is damaged or beyond the limit.

    This is the only way to Shapely's parsers, which recurse until the process crashes.
    """
    import shapely

    given = np.array(
        [None if not cell or _nests_too_much(cell) else cell for cell in cells], object
    )
    is_wkt = np.array([isinstance(cell, str) and cell[0] != "0" for cell in given], bool)
    shapes = np.full(len(given), None)
    with np.errstate(all="ignore"):
        shapes[is_wkt] = shapely.from_wkt(given[is_wkt], on_invalid="ignore")
        shapes[~is_wkt] = shapely.from_wkb(given[~is_wkt], on_invalid="ignore")
    return shapes


def _nests_too_much(cell: str | bytes) -> bool:
    if len(cell) < 9 * MAX_COLLECTIONS:  # No collection is shorter.
        return False
    if isinstance(cell, str) and cell[0] != "0":
        return len(_WKT_COLLECTION.findall(cell)) > MAX_COLLECTIONS
    with suppress(ValueError):
        data = bytes.fromhex(cell) if isinstance(cell, str) else cell
        return len(_WKB_COLLECTION.findall(data)) > MAX_COLLECTIONS
    return True
