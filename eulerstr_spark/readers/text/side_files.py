"""The files that a reader opens beside the one that it is given. They are input as well."""

import errno
import re

from eulerstr_spark.runtime.storage import Location

_SHAPEFILE_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
_OF_A_SHAPEFILE = re.compile(r"(?i)\.(shx|dbf|prj|cpg|qix|sb[nx]|qmd|qpj|shp\.xml)$")
_OF_A_DATABASE = re.compile(r"-(wal|shm|journal)$")


def shapefile_sides(shapes: Location) -> dict[str, Location]:
    """Return the other files of a Shapefile, by their suffix in lower case."""
    stem = shapes.name.rpartition(".")[0] or shapes.name
    return {
        suffix: file
        for suffix in _SHAPEFILE_SUFFIXES
        for spelled in (suffix.upper(), suffix)
        if (file := _found(shapes.parent / f"{stem}{spelled}"))
    }


def database_sides(database: Location) -> dict[str, Location]:
    """Return SQLite's logs by their suffix. Mere reading makes empty ones, which do not count."""
    real = database.real  # SQLite follows a link before it names them.
    logs = {suffix: _found(real.parent / f"{real.name}{suffix}") for suffix in ("-wal", "-journal")}
    return {suffix: file for suffix, file in logs.items() if file and file.data_bytes()}


def side_files(file: Location, is_alone: bool) -> list[Location]:
    """List a file's side files, unopened. Only one that is named alone may have an odd suffix."""
    if file.name.lower().endswith(".shp"):
        return [*shapefile_sides(file).values()]
    if not is_alone:
        return [*database_sides(file).values()] if file.name.lower().endswith(".gpkg") else []
    stem = file.name.rpartition(".")[0] or file.name
    if _found(file.parent / f"{stem}.shx") and not _found(file.parent / f"{stem}.shp"):
        return [*shapefile_sides(file).values()]
    return [*database_sides(file).values()]


def shapefile_sides_among(names: list[str]) -> set[str]:
    stems = {name[:-4] for name in names if name.lower().endswith(".shp")}
    return {name for name in names if _OF_A_SHAPEFILE.sub("", name) in stems}


def database_sides_among(names: list[str]) -> set[str]:
    packages = {name for name in names if name.lower().endswith(".gpkg")}
    return {name for name in names if _OF_A_DATABASE.sub("", name) in packages} - packages


def _found(file: Location) -> Location | None:
    """Look for a file that need not exist. Rights on the input alone must be enough."""
    try:
        stat = file.stat()
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.ENAMETOOLONG:
            return None
        raise
    return file.listed_as(stat) if stat and not stat.is_folder else None
