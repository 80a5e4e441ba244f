"""The files of a GIS, through GDAL: GeoPackage and Shapefile.

GDAL takes names for addresses, picks a driver by content, and follows what some files refer to.
So it only ever sees checked copies, under our own names, in a folder that holds nothing else.
"""

import shutil
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from eulerstr_spark.core.arrays import first_true, matching, to_mask
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.readers.formats.edge_file import refusing_complaints
from eulerstr_spark.readers.schema.line_columns import without_extension
from eulerstr_spark.readers.schema.names import find_column, listed
from eulerstr_spark.readers.sources.parts import database_sides, shapefile_sides
from eulerstr_spark.readers.text.rows import Rows, distinct_names
from eulerstr_spark.routes.maps.features import BYTES_PER_LINE, Features, MapFile, features_of
from eulerstr_spark.routes.maps.lines import parse_shapes
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.local import private_folder

if TYPE_CHECKING:
    from sqlite3 import Connection

SHAPEFILE_BYTES_PER_BYTE = 4
_CURVED = r"^\x01[^\x01-\x06]"  # WKB of any type but the six plain ones in two dimensions
# These warnings are about polygons, measures, feature ids or metadata, none of which is used. The
# reader of GeoJSON checks each line's points itself, so that it can name the damaged feature.
_HARMLESS = (
    r"(?i)\brings?\b|polygon|measured \(M\)|several features with id|successfully parsed"
    r"|user_version|application_id|file extension|^OGRGeoJSONRead"
)
_HOT_JOURNAL = bytes.fromhex("d9d505f920a163d7")


class GdalFile(MapFile):
    _blank_shapes: int | None = None
    """How many features the file itself stores without a geometry, if ``stage`` counts them."""

    @abstractmethod
    def stage(self, folder: Path) -> tuple[str, dict[str, Any]]:
        """Copy the file to ``folder``. Returns its name for GDAL, and the options to open it."""

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        import shapely

        table, crs = self._read()
        *fields, geometry = (column.combine_chunks() for column in table.columns)
        names = distinct_names(table.column_names[:-1])
        columns = dict(zip(names, map(self._plain, fields), strict=True))
        rows = Rows(columns, self.label, range(1, len(table) + 1), "feature")
        shapes = parse_shapes(geometry.to_pylist())
        damaged = first_true(shapely.is_missing(shapes) & to_mask(geometry.is_valid()))
        if damaged is not None:
            raise rows.error(damaged, "the geometry is damaged, or is a line of one point")
        # GDAL gives no geometry for one that it cannot decode, and pyogrio hides the error.
        if self._blank_shapes is not None and geometry.null_count > self._blank_shapes:
            lost = counted(geometry.null_count - self._blank_shapes, "feature")
            raise self.damaged(f"the geometry of {lost} is damaged")
        yield features_of(rows, shapes, crs)

    def _location(self) -> Location:
        """Return the place beside which the side files lie."""
        return LocalLocation(self.text.path) if self.text.is_temporary else locate(self.label)

    def _read(self) -> tuple[pa.Table, str | None]:
        """Read the file as a table of the fields and then the geometry, and return its CRS too."""
        import pyogrio

        failures = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError)
        with private_folder() as folder:
            name, options = self.stage(folder)

            def damaged(cause: str) -> InputError:
                advice = "; --encoding names the right encoding" if "converted" in cause else ""
                return self.damaged(cause.partition(";")[0].replace(f"{folder}/", "") + advice)

            try:
                with refusing_complaints(damaged, _HARMLESS):
                    facts, table = pyogrio.raw.read_arrow(name, **options)
                    if facts["geometry_type"] is None:
                        raise InputError(f"{self.label}: it has no geometry")
                    if matching(table.columns[-1].combine_chunks(), _CURVED).any():
                        # Only this way of reading turns curves into short segments.
                        _, _, lines, _ = pyogrio.raw.read(name, columns=[], **options)
                        table = table.set_column(table.num_columns - 1, "lines", pa.array(lines))
            except (*failures, pa.ArrowInvalid, OSError, UnicodeError) as error:
                raise damaged(str(error)) from error
        return table, facts["crs"]

    def _plain(self, values: pa.Array) -> pa.Array:
        """Convert a field to a type that Spark has too."""
        values = without_extension(values)
        if pa.types.is_time(values.type):
            return values.cast(pa.string())
        try:
            values.validate(full=True)
        except pa.ArrowInvalid as error:
            cause = "its text is not valid UTF-8; --encoding names the right encoding"
            raise InputError(f"{self.label}: {cause}") from error
        return values


class GeoPackageFile(GdalFile):
    title = "GeoPackage"
    has_layers = True
    is_text = False

    def stage(self, folder: Path) -> tuple[str, dict[str, Any]]:
        import sqlite3

        copy = folder / "map.gpkg"
        self.copy_binary("gpkg", copy)
        logs = database_sides(self._location())
        if "-journal" in logs and logs["-journal"].read_bytes().startswith(_HOT_JOURNAL):
            raise ResourceError(
                f"{self.label}: its -journal file holds an unfinished write: run again when that "
                "has ended, or open the file in a GIS, which undoes it"
            )
        if "-wal" in logs:  # SQLite moves its changes into the copy, before GDAL sees that.
            with logs["-wal"].reading() as path:
                shutil.copyfile(path, f"{copy}-wal")
        try:
            with closing(sqlite3.connect(copy)) as database:
                layer = self._choose(self._layers(database))
                query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
                (column,) = database.execute(query, [layer]).fetchone()
                column, table = (str(name).replace('"', '""') for name in (column, layer))
                query = f'SELECT count(*), count(*) - count("{column}") FROM "{table}"'
                count, self._blank_shapes = database.execute(query).fetchone()
        except sqlite3.Error as error:
            raise self.damaged(str(error)) from error
        self.require_room(BYTES_PER_LINE * count)
        return f"GPKG:{copy}", {"layer": layer}

    def _layers(self, database: "Connection") -> dict[str, str]:
        """Remove all but plain tables from the database, and return each layer's type of geometry.

        A view can call GDAL's functions, and a virtual table can stand for any file or address.
        """
        database.executescript(
            "PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE coalesce(rootpage, 0) = 0"
            " OR sql NOT LIKE 'CREATE TABLE %' AND lower(type) <> 'index';"
            "PRAGMA writable_schema = RESET;"
        )
        query = (
            "SELECT table_name, upper(geometry_type_name) FROM gpkg_geometry_columns"
            " WHERE lower(table_name) IN (SELECT lower(name) FROM sqlite_master) ORDER BY 1"
        )
        return {str(name): str(kind) for name, kind in database.execute(query)}

    def _choose(self, layers: dict[str, str]) -> str:
        names = list(layers)
        if self.options.layer is not None:
            position = find_column(self.options.layer, names)
            if position is None:
                cause = f"no layer {self.options.layer!r} that is a table; it has {listed(names)}"
                raise InputError(f"{self.label}: {cause}")
            return names[position]
        if self.wants_polygons and (areas := [name for name in names if "POLYGON" in layers[name]]):
            if len(areas) > 1:
                raise InputError(f"{self.label}: several layers have polygons: {listed(areas)}")
            return areas[0]
        linear = [name for name in names if "POINT" not in layers[name]]
        linear = [name for name in linear if "POLYGON" not in layers[name]]
        if not linear:
            raise InputError(f"{self.label}: no layer has lines; its layers are {listed(names)}")
        if len(linear) > 1:
            raise InputError(f"{self.label}: --layer must choose among {listed(linear)}")
        if len(names) > 1:
            self.notes.add("layer", f"Took the layer {linear[0]!r}, the only one with lines.")
        return linear[0]


class Shapefile(GdalFile):
    title = "Shapefile"
    is_text = False

    def read_header(self) -> None:
        super().read_header()
        self._beside = shapefile_sides(self._location())
        self.companions = [] if self.text.is_temporary else list(self._beside.values())

    def rows(self, wanted: list[str] | None = None) -> Iterator[Features]:
        return (replace(features, companions=self.companions) for features in super().rows())

    def stage(self, folder: Path) -> tuple[str, dict[str, Any]]:
        copy = folder / "map.shp"
        self.copy_binary("shp", copy)
        self.require_room(SHAPEFILE_BYTES_PER_BYTE * copy.stat().st_size)
        if ".shx" not in self._beside:
            raise InputError(f"{self.label}: a Shapefile needs its .shx file beside it")
        if ".dbf" not in self._beside:
            self.notes.add("dbf", f"{self.label} has no .dbf file beside it, and so no columns.")
        for suffix, companion in self._beside.items():
            with companion.reading() as path:
                shutil.copyfile(path, copy.with_suffix(suffix))
        self._require_whole(copy)
        self._blank_shapes = _count_blank_shapes(copy)
        return str(copy), {"encoding": self.options.encoding}

    def _require_whole(self, copy: Path) -> None:
        """Refuse a truncated Shapefile, of which GDAL would give empty shapes or no columns."""
        heads, sizes = {}, {}
        for part in copy.parent.iterdir():
            with part.open("rb") as file:
                heads[part.suffix], sizes[part.suffix] = file.read(32), part.stat().st_size
        declared = {part: 2 * int.from_bytes(heads[part][24:28]) for part in (".shp", ".shx")}
        if head := heads.get(".dbf"):
            count, start, width = (
                int.from_bytes(head[at:to], "little") for at, to in ((4, 8), (8, 10), (10, 12))
            )
            declared[".dbf"] = start + count * width
            if sizes[".shx"] >= declared[".shx"] and count != (declared[".shx"] - 100) // 8:
                raise self.damaged("its .dbf and .shx files have different numbers of records")
        for suffix, size in sizes.items():
            if suffix in (".shp", ".shx", ".dbf") and size < max(declared.get(suffix, 0), 32):
                raise self.damaged(f"its {suffix} file is truncated")


def _count_blank_shapes(path: Path) -> int:
    """Count the records of a Shapefile that have the null type, or declare no points."""
    index = np.fromfile(path.with_suffix(".shx"), ">u4", offset=100)
    starts = 2 * index[::2].astype(np.int64)
    data = np.fromfile(path, np.uint8)
    kind, points = (data.take(starts[:, None] + at + np.arange(4), mode="clip") for at in (8, 48))
    return int((~kind.any(axis=1) | ~points.any(axis=1)).sum())
