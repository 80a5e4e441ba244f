"""What the reader of a map gives: rows that have lines, and no endpoints yet."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from lzma import LZMAError
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.errors import InputError, require_extra
from eulerstr_spark.core.memory import require_memory
from eulerstr_spark.core.strings import first_true
from eulerstr_spark.readers.formats.edge_file import EdgeFile
from eulerstr_spark.readers.formats.signatures import MAGIC
from eulerstr_spark.readers.text.rows import Rows
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.runtime.storage import Location

BYTES_PER_POINT, BYTES_PER_LINE = 250, 1000  # peaks on street grids, rounded up
REMEDY = "cut out the district that you need, with `osmium extract` or a GIS"
FARTHEST = 1e100  # so that no square of a distance overflows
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
        require_memory(needed, self.text.memory_limit, f"reading the map {self.label}", REMEDY)

    def copy_binary(self, format: str, target: Path) -> None:
        """Copy the file if it is what --format calls it, since GDAL picks a driver by content."""
        if not MAGIC[format](self.text):
            raise self.damaged("it does not begin as one does")
        with self.text.open() as stream, target.open("wb") as copy:
            try:
                shutil.copyfileobj(stream, copy)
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
    if (bad := first_true(~(np.abs(lines.points) < FARTHEST).all(axis=1))) is not None:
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
