"""Whether a table has lines, as a map does, and whether two of its columns name their ends."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import matching
from eulerstr_spark.readers.schema.column_sample import FEW_ROWS
from eulerstr_spark.readers.schema.names import plain
from eulerstr_spark.readers.text.rows import Rows

NEAR_SHARE = 0.25
"""Two ends are at one place if they are closer than this share of the median line."""

GEOMETRY_NAMES = ("geometry", "wkt", "geom", "the_geom")
_SHAPE_NAME = re.compile(r"(?i)(.*_)?(geom|geometry|wkt|wkb)|shape|linestring")
_BINARY = (pa.binary(), pa.large_binary())
_WKT_LINE = r"(?i)^\s*(SRID=\d+;)?\s*(MULTI)?LINESTRING[ZM\s]*\("
_WKB_LINE = re.compile(rb"\x01([\x02\x05]\x00|[\xea\xed]\x03)\x00.|\x00.\x00\x00[\x02\x05]", re.S)
HEX_LINE = r"^010[25]0000[0-9A-Fa-f]{74,}$"
_AXES = [("x", "y"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"), ("longitude", "latitude")]
_ENDS = [("1", "2"), ("0", "1"), ("start", "end"), ("from", "to"), ("src", "dst")]


def line_columns(sample: Rows) -> list[str]:
    """Return the one column of shapes, or the four of coordinates, or none."""
    shapes = shape_column(sample)
    return [shapes] if shapes else _segment_columns(sample) or []


def shape_column(sample: Rows) -> str | None:
    """Return the column that holds lines; of several, the one with a usual name."""
    by_name = sorted(sample.columns, key=lambda name: name.lower() not in GEOMETRY_NAMES)
    return next((name for name in by_name if _holds_lines(sample.columns[name])), None)


def shape_position(schema: pa.Schema) -> int | None:
    """Find the column that holds the edges' lines, as WKT or WKB, by its name."""
    found = [
        position
        for position, field in enumerate(schema)
        if position > 1
        and _SHAPE_NAME.fullmatch(field.name)
        and getattr(field.type, "storage_type", field.type) in (pa.string(), *_BINARY)
    ]
    return min(found, key=lambda at: schema.names[at].lower() != "geometry", default=None)


def _holds_lines(values: pa.Array) -> bool:
    values = without_extension(values[:FEW_ROWS])
    if values.type in _BINARY:
        return any(map(_WKB_LINE.match, values.drop_null().to_pylist()))
    return values.type == pa.string() and any(matching(values, f"{_WKT_LINE}|{HEX_LINE}"))


def _segment_columns(sample: Rows) -> list[str] | None:
    """Return the columns x1, y1, x2 and y2, or their like: ``start_lon``, ``from_x``."""
    spelled = {plain(name): name for name in sample.columns}
    for axes in _AXES:
        for ends in _ENDS:
            for form in ("{axis}{end}", "{end}{axis}"):
                wanted = [form.format(axis=axis, end=end) for end in ends for axis in axes]
                if all(name in spelled for name in wanted):
                    return [spelled[name] for name in wanted]
    return None


def without_extension(values: pa.Array) -> pa.Array:
    return values.storage if isinstance(values, pa.ExtensionArray) else values


@dataclass(frozen=True)
class LineEnds:
    """The columns that hold a table's lines, and the two ends of each of the first lines."""

    columns: list[str]
    points: np.ndarray
    """It has the axes row, end and coordinate. A row without a line has NaN."""
    meet_only_at_ends: bool = False

    def draw_same_graph(self, src: Sequence[str], dst: Sequence[str]) -> bool:
        """Test whether the lines alone would join just as these agreeing columns do."""
        places = len(np.unique(self.points.reshape(-1, 2), axis=0))
        return self.meet_only_at_ends and places == len({*src, *dst})

    def agreement(self, src: Sequence[str], dst: Sequence[str]) -> float | None:
        """Return the share of a vertex's later lines that end where its first line does.

        Lines that meet although their vertices differ lower the share. The result is None if
        neither a vertex nor a place occurs twice. A line may be drawn in either direction.
        """
        has_line = np.isfinite(self.points).all(axis=(1, 2))
        rows = [
            row
            for row in np.flatnonzero(has_line).tolist()
            if src[row] and dst[row] and src[row] != dst[row]
        ]
        if not rows:
            return None
        points = self.points[rows]
        ids = np.array([column[row] for column in (src, dst) for row in rows], "O")
        _, firsts, vertices = np.unique(ids, return_index=True, return_inverse=True)
        lines = np.concatenate([points, points])
        gaps = np.linalg.norm(lines[firsts[vertices], :, None] - lines[:, None], axis=3).min(axis=2)
        near = NEAR_SHARE * np.median(np.linalg.norm(points[:, 0] - points[:, 1], axis=1))
        at_either_end = [np.bincount(vertices, gaps[:, end] <= near) for end in (0, 1)]
        agreeing = np.max(at_either_end, axis=0).sum() - len(firsts)
        meetings = len(ids) - len(np.unique(points.reshape(-1, 2), axis=0))
        # Some meetings are rightly ignored by the ids, as at a bridge, so each counts for half.
        expected = max(len(ids) - len(firsts), meetings // 2)
        return float(agreeing / expected) if expected else None
