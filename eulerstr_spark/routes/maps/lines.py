"""Many lines in two flat arrays, and their well-known text (WKT)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import matching, ramps, text_scalar, to_arrow, to_mask
from eulerstr_spark.core.errors import require_extra

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"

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
    values = values.storage if isinstance(values, pa.ExtensionArray) else values
    is_text = values.type not in (pa.binary(), pa.large_binary())
    if is_text and not matching(values, r"^0[01][0-9A-Fa-f]{40}|\)\s*,").any():
        return Lines.from_wkt(values)
    require_extra("maps", "comparing the edges' shapes", "shapely")
    import shapely

    cells = np.array([cell or None for cell in values.to_pylist()], object)
    is_wkt = is_text and matching(values, r"\(").any()
    shapes = (shapely.from_wkt if is_wkt else shapely.from_wkb)(cells, on_invalid="ignore")
    return Lines.of_sizes(shapely.get_coordinates(shapes), shapely.get_num_coordinates(shapes))
