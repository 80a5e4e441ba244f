"""A table as a map: it has a column of WKT or WKB, or the columns x1, y1, x2 and y2."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.strings import excerpt, first_true, matching, split_lines
from eulerstr_spark.readers.schema.line_ends import HEX_LINE, without_extension
from eulerstr_spark.readers.schema.names import find_column, listed, plain
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.routes.maps.features import Features, MapFile, features_of
from eulerstr_spark.routes.maps.frames import DEGREES
from eulerstr_spark.routes.maps.lines import as_coordinates


class WktFile(MapFile):
    """A geometry on each line, perhaps in quotes and below a header."""

    title = "WKT"
    library = "shapely"

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        may_be_header = True
        for block in self.text.blocks():
            cells = pc.ascii_trim(split_lines(block.data), ' \t\n"')
            filled = np.flatnonzero(matching(cells, "^[^#]"))
            if may_be_header and len(filled):
                filled, may_be_header = (
                    filled[int(cells[filled[0]].as_py().isidentifier()) :],
                    False,
                )
            rows = Rows({"geometry": cells.take(filled)}, self.label, block.first_line + filled)
            yield table_features(rows, ["geometry"])


def table_features(rows: Rows, line_columns: list[str]) -> Features:
    """Make features from one column of shapes, or from four columns of coordinates."""
    import shapely

    names = [_spelled(rows, name) for name in line_columns]
    if len(names) > 1:
        points = np.column_stack([_coordinates(rows, name) for name in names]).reshape(-1, 2, 2)
        crs = DEGREES.crs if "lat" in plain(names[1]) else None
        features = features_of(rows, shapely.linestrings(points), crs)
        return replace(features, heights=_heights(rows, names[::2]))
    shapes, crs = _parse(rows, names[0])
    others = {name: values for name, values in rows.columns.items() if name != names[0]}
    return features_of(replace(rows, columns=others), shapes, crs)


def _heights(rows: Rows, x_names: list[str]) -> np.ndarray | None:
    """Read the columns z1 and z2 that stand beside x1 and x2, or their like."""
    spelled = {plain(name): values for name, values in rows.columns.items()}
    names = [re.sub("x|longitude|long|lon|lng", "z", plain(name)) for name in x_names]
    if not all(name in spelled for name in names):
        return None
    return np.column_stack([as_coordinates(spelled[name]) for name in names]).ravel()


def _spelled(rows: Rows, name: str) -> str:
    names = list(rows.columns)
    position = find_column(name, names)
    if position is None:
        raise rows.error(0, f"no column {name!r}; it has {listed(names)}")
    return names[position]


def _parse(rows: Rows, name: str) -> tuple[np.ndarray, str | None]:
    """Parse a column of WKT or WKB, and return the CRS too if it names one, as PostGIS does."""
    import shapely

    values, srid = without_extension(rows.columns[name]), 0
    if values.type not in (pa.binary(), pa.large_binary()):
        values = pc.ascii_trim_whitespace(values.cast(pa.string()))
        prefixes = pc.extract_regex(values, r"(?i)^SRID=(?P<code>\d{1,9});").drop_null()
        srid = int(prefixes[0]["code"].as_py()) if len(prefixes) else 0
        values = pc.replace_substring_regex(values, r"(?i)^SRID=\d+;", "")
    is_wkt = values.type == pa.string() and not matching(values, HEX_LINE).any()
    parse = shapely.from_wkt if is_wkt else shapely.from_wkb
    cells = np.array([cell or None for cell in values.to_pylist()], object)
    try:
        with np.errstate(all="ignore"):
            shapes = parse(cells, on_invalid="ignore")
    except NotImplementedError as error:
        raise rows.error(0, f"here or later, {name!r} has a curve: turn it into a line") from error
    if (bad := first_true(shapely.is_missing(shapes) & cells.astype(bool))) is not None:
        raise rows.error(bad, f"{name!r} is not a well-formed geometry: {excerpt(cells[bad])}")
    srid = srid or int(shapely.get_srid(shapes).max(initial=0))
    return shapes, f"EPSG:{srid}" if srid else None


def _coordinates(rows: Rows, name: str) -> np.ndarray:
    values = rows.columns[name]
    numbers = as_coordinates(values)
    if (bad := first_true(~np.isfinite(numbers))) is not None:
        raise rows.error(bad, f"{name!r} is {excerpt(values[bad].as_py())}, which is not a number")
    return numbers
