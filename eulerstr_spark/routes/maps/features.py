"""Features are rows that have lines, and no endpoints yet. Every reader of maps gives them.

A table gives them too, if it has a column of WKT or WKB, or the columns x1, y1, x2 and y2.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from lzma import LZMAError
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eulerstr_spark.core.arrays import excerpt, first_true, matching, split_lines
from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.signatures import MAGIC
from eulerstr_spark.readers.schema.line_columns import without_extension
from eulerstr_spark.readers.schema.names import plain, require_column
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.readers.text.text_file import CHUNK_BYTES
from eulerstr_spark.routes.maps.frames import DEGREES
from eulerstr_spark.routes.maps.lines import MAX_COLLECTIONS, Lines, as_coordinates, parse_shapes
from eulerstr_spark.runtime.storage import Location

BYTES_PER_POINT, BYTES_PER_LINE = 250, 1000  # peaks on street grids, rounded up
MEMORY_ADVICE = "cut out the district that you need, with `osmium extract` or a GIS"
MAX_COORDINATE = 1e100  # so that no square of a distance overflows
# Shapely's ids of the types of geometry.
_LINE_TYPES, _POLYGON, _FIRST_COLLECTION = (1, 2), 3, 4
_OTHER_TYPES = {-1: "empty shape", 0: "point", _POLYGON: "polygon"}


@dataclass(frozen=True, kw_only=True)
class Features(Rows):
    lines: Lines
    line_rows: np.ndarray
    """The row of each line, ascending. A row may have several lines, or none."""
    skipped: Counter[str]
    """What was left out, by its name in the singular."""
    crs: str | None = None
    nodes: np.ndarray | None = None
    """An id for each point, where ids and not positions say which points are one."""
    heights: np.ndarray | None = None
    """The height of each point, or NaN where it is unknown."""
    polygons: Sequence[Any] = ()
    """Shapely's polygons. They are no edges, and only ``--within`` has a use for them."""
    bounds: Sequence[list[float]] = ()
    """The boxes that the file says it was cut to, each as west, south, east and north."""
    relations: Sequence[Any] = ()
    """The turn restrictions of the whole file, if it is OpenStreetMap's."""
    companions: Sequence[Location] = ()
    """The other files that were read for these."""


class MapFile(EdgeFile):
    """A format whose ``rows`` are Features."""

    library: ClassVar[str] = "pyogrio"
    is_map = points_are_decimal = True
    wants_polygons = False
    """Whether the file is read for its polygons, and not for its lines."""

    def read_header(self) -> None:
        require_extra("maps", f"reading {self.title}", self.library, "shapely")

    def require_room(self, needed: int) -> None:
        require_memory(
            needed, self.text.memory_limit, f"reading the map {self.label}", MEMORY_ADVICE
        )

    def copy_binary(self, format: str, target: Path) -> None:
        """Copy the file if it is what --format calls it, since GDAL picks a driver by content."""
        if not MAGIC[format](self.text):
            raise self.damaged("it does not begin as one does")
        with self.text.open() as stream, target.open("wb") as copy:
            try:
                while data := stream.read(CHUNK_BYTES):
                    copy.write(data)
                    self.text.require_usual_expansion(copy.tell())
            except (OSError, EOFError, LZMAError) as error:
                if getattr(error, "errno", None):  # the disk's fault, and not the file's
                    raise
                raise self.damaged(str(error)) from error

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.label}: not a readable {self.title} file: {cause}")

    def sample(self) -> Rows:
        """Return no rows, since a map is read whole and only once, unless it is an edge list."""
        if self.options.src and self.options.dst:
            return super().sample()
        return Rows({"geometry": pa.nulls(0)}, self.label, range(0))


def features_of(rows: Rows, shapes: np.ndarray, crs: str | None) -> Features:
    """Make features from rows, each of which has a Shapely geometry or None in ``shapes``."""
    import shapely

    owners = np.arange(len(shapes))
    shapes[shapely.is_empty(shapes)] = None
    skipped = Counter({_OTHER_TYPES[-1]: int(shapely.is_missing(shapes).sum())})
    while True:  # collections may be nested
        shapes, wholes = shapely.get_parts(shapes, return_index=True)
        owners, types = owners[wholes], shapely.get_type_id(shapes)
        if not (types >= _FIRST_COLLECTION).any():
            break
    skipped.update({name: int((types == kind).sum()) for kind, name in _OTHER_TYPES.items()})
    is_line, polygons = np.isin(types, _LINE_TYPES), list(shapes[types == _POLYGON])
    shapes, owners = shapes[is_line], owners[is_line]
    points = shapely.get_coordinates(shapes, include_z=True)
    lines = Lines.of_sizes(points[:, :2], shapely.get_num_coordinates(shapes))
    if (bad := first_true(~(np.abs(lines.points) < MAX_COORDINATE).all(axis=1))) is not None:
        x, y = lines.points[bad]
        raise rows.error(owners[lines.owners()[bad]], f"({x:g}, {y:g}) is not a usable position")
    return Features(
        rows.columns,
        rows.label,
        rows.numbers,
        rows.unit,
        lines=lines,
        line_rows=owners,
        skipped=skipped,
        crs=crs,
        polygons=polygons,
        heights=points[:, 2] if shapely.has_z(shapes).any() else None,
    )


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
                filled = filled[int(cells[filled[0]].as_py().isidentifier()) :]
                may_be_header = False
            rows = Rows({"geometry": cells.take(filled)}, self.label, block.first_line + filled)
            yield table_features(rows, ["geometry"])


def table_features(rows: Rows, line_columns: list[str]) -> Features:
    """Make features from one column of shapes, or from four columns of coordinates."""
    import shapely

    every = list(rows.columns)
    names = [every[require_column(name, "the lines", every, rows.label)] for name in line_columns]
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


def _parse(rows: Rows, name: str) -> tuple[np.ndarray, str | None]:
    """Parse a column of WKT or WKB, and return the CRS too if it names one, as PostGIS does."""
    import shapely

    values, srid = without_extension(rows.columns[name]), 0
    if values.type not in (pa.binary(), pa.large_binary()):
        values = pc.ascii_trim_whitespace(values.cast(pa.string()))
        prefixes = pc.extract_regex(values, r"(?i)^SRID=(?P<code>\d{1,9});").drop_null()
        srid = int(prefixes[0]["code"].as_py()) if len(prefixes) else 0
        values = pc.replace_substring_regex(values, r"(?i)^SRID=\d+;", "")
    cells = np.array(values.to_pylist(), object)
    try:
        shapes = parse_shapes(cells)
    except NotImplementedError as error:
        raise rows.error(0, f"here or later, {name!r} has a curve: turn it into a line") from error
    if (bad := first_true(shapely.is_missing(shapes) & cells.astype(bool))) is not None:
        needed = f"a well-formed geometry of at most {MAX_COLLECTIONS:,} collections"
        raise rows.error(bad, f"{name!r} is not {needed}: {excerpt(cells[bad])}")
    srid = srid or int(shapely.get_srid(shapes).max(initial=0))
    return shapes, f"EPSG:{srid}" if srid else None


def _coordinates(rows: Rows, name: str) -> np.ndarray:
    values = rows.columns[name]
    numbers = as_coordinates(values)
    if (bad := first_true(~np.isfinite(numbers))) is not None:
        raise rows.error(bad, f"{name!r} is {excerpt(values[bad].as_py())}, which is not a number")
    return numbers
