"""From an input's name to its parts, with their side files and their partitions' values."""

import errno
import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote

import pyarrow as pa

from eulerstr_spark.core.arrays import text_array
from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.schema.values import canonical_integers
from eulerstr_spark.readers.sources.commit_logs import Folders
from eulerstr_spark.readers.text.rows import Columns, Rows
from eulerstr_spark.readers.text.text_file import unreadable_as_input_error
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.local import folder_for
from eulerstr_spark.runtime.storage.location import is_hidden

STANDARD_INPUT = "-"
_WILDCARD = re.compile(r"[*?\[{]")
_KNOWN_MARKER = re.compile(
    r"_(SUCCESS|metadata|common_metadata|temporary|spark_metadata|logs|_MACOSX|report\.json)"
    r"|_(started_|committed_|_magic|\$folder\$).*|\.(_|git|spark-staging|hive-staging).*"
    r"|\.(DS_Store|ipynb_checkpoints|keep)|\.(.*\.)?(crc|eulerstr)"
)
_MOST_NAMED = 5
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"

_SHAPEFILE_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
_OF_A_SHAPEFILE = re.compile(r"(?i)\.(shx|dbf|prj|cpg|qix|sb[nx]|qmd|qpj|shp\.xml)$")
_OF_A_DATABASE = re.compile(r"-(wal|shm|journal)$")


class Part(NamedTuple):
    location: Location
    label: str
    partitions: dict[str, str | None]
    is_whole_input: bool = False
    is_spooled: bool = False
    sides: tuple[Location, ...] = ()
    """The other files that its reader opens, as they were when it was listed."""


def find_parts(name: str, warn: bool = True) -> list[Part]:
    """List the files of a file name, folder, glob or ``-``, in name order.

    A folder gives the files that Spark would read. Any others but markers get a warning.
    """
    if name == STANDARD_INPUT:
        return [_spool(sys.stdin.buffer, "standard input")]
    location, folders = locate(name), Folders()
    if _is_pipe(location):
        with unreadable_as_input_error(name), location.reading() as path, path.open("rb") as pipe:
            return [_spool(pipe, name)]
    with unreadable_as_input_error(name):
        stat = location.stat()
        if stat and not stat.is_folder:
            sides = tuple(side_files(location, is_alone=True))
            return [Part(location.listed_as(stat), str(location), {}, True, sides=sides)]
        if stat:
            top, base = list(folders.children(location).values()), name
        elif wildcard := _WILDCARD.search(name):
            top, base = location.matches(), name[: wildcard.start()].rpartition("/")[0]
        else:
            raise InputError(f"{location}: no such file or folder")
        found = {str(file): file for file in _list_below(top, folders)}  # ** matches files twice
        files = {
            label: file
            for label, file in found.items()
            if not is_hidden(file.name) and folders.is_committed(file)
        }
    skipped = _name_skipped([file for label, file in found.items() if label not in files])
    if not files:
        raise InputError(f"{location}: no data files found" + (skipped and f"; {skipped}"))
    if skipped and warn:
        log.warning("%s", skipped)
    if device := next(filter(_is_pipe, files.values()), None):
        raise InputError(f"{device}: a pipe or a device, which might never end, among the parts")
    depth = len(_segments(base))
    return [
        Part(file, label, _partitions(label, depth), sides=tuple(side_files(file, is_alone=False)))
        for label, file in files.items()
    ]


def main_parts(parts: list[Part]) -> list[Part]:
    """Leave out the files that only accompany another part."""
    labels = [part.label for part in parts]
    sides = shapefile_sides_among(labels) | database_sides_among(labels)
    return [part for part in parts if part.label not in sides]


def files_read(parts: list[Part]) -> list[Location]:
    """List every stored file that the readers of these parts open, in the fingerprint's order."""
    parts = [part for part in main_parts(parts) if not part.is_spooled]
    return [part.location for part in parts] + [side for part in parts for side in part.sides]


def partition_columns(parts: list[Part]) -> Columns:
    """Return, for each key of folders such as ``day=2024-01-01``, its value in every part."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part.partitions):
        values = text_array([part.partitions.get(name) for part in parts])
        columns[name] = canonical_integers(values) or _dates(values) or values
    return columns


def with_partitions(rows: Rows, partitions: Columns, part: int) -> Rows:
    """Add this part's value of each partition key to the rows, unless they have that column."""
    added = {
        name: pa.repeat(values[part], len(rows))
        for name, values in partitions.items()
        if name not in rows.columns
    }
    return replace(rows, columns=rows.columns | added) if added else rows


def side_files(file: Location, is_alone: bool) -> list[Location]:
    """List a file's side files, unopened. Only one that is named alone may have an odd suffix."""
    if file.name.lower().endswith(".shp"):
        return [*shapefile_sides(file).values()]
    if not is_alone:
        return [*database_sides(file).values()] if file.name.lower().endswith(".gpkg") else []
    stem = file.name.rpartition(".")[0] or file.name
    if _find_file(file.parent / f"{stem}.shx") and not _find_file(file.parent / f"{stem}.shp"):
        return [*shapefile_sides(file).values()]
    return [*database_sides(file).values()]


def shapefile_sides(shapes: Location) -> dict[str, Location]:
    """Return the other files of a Shapefile, by their suffix in lower case."""
    stem = shapes.name.rpartition(".")[0] or shapes.name
    return {
        suffix: file
        for suffix in _SHAPEFILE_SUFFIXES
        for spelled in (suffix.upper(), suffix)
        if (file := _find_file(shapes.parent / f"{stem}{spelled}"))
    }


def database_sides(database: Location) -> dict[str, Location]:
    """Return SQLite's logs by their suffix. Mere reading makes empty ones, which do not count."""
    real = database.real  # SQLite follows a link before it names them.
    logs = {
        suffix: _find_file(real.parent / f"{real.name}{suffix}") for suffix in ("-wal", "-journal")
    }
    return {suffix: file for suffix, file in logs.items() if file and file.data_bytes()}


def shapefile_sides_among(names: list[str]) -> set[str]:
    stems = {name[:-4] for name in names if name.lower().endswith(".shp")}
    return {name for name in names if _OF_A_SHAPEFILE.sub("", name) in stems}


def database_sides_among(names: list[str]) -> set[str]:
    packages = {name for name in names if name.lower().endswith(".gpkg")}
    return {name for name in names if _OF_A_DATABASE.sub("", name) in packages} - packages


def _list_below(locations: Iterable[Location], folders: Folders) -> Iterator[Location]:
    """Replace each folder by the files below it. A hidden folder stands for itself."""
    for location in locations:
        if location.is_folder() and not is_hidden(location.name):
            yield from _list_below(folders.children(location).values(), folders)
        else:
            yield location


def _name_skipped(files: list[Location]) -> str:
    names = [str(file) for file in files if not _KNOWN_MARKER.fullmatch(file.name)]
    if not names:
        return ""
    shown = ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
    return (
        f"skipped {counted(len(names), 'file')}, as Spark does with any that is not committed, "
        f"is still being copied, or whose name begins with _ or a dot: {shown}"
    )


def _is_pipe(location: Location) -> bool:
    if not isinstance(location, LocalLocation):
        return False
    with unreadable_as_input_error(str(location)):
        return location.exists() and not (location.path.is_file() or location.path.is_dir())


def _segments(name: str) -> list[str]:
    return [segment for segment in str(locate(name or ".")).split("/") if segment not in ("", ".")]


def _partitions(label: str, depth: int) -> dict[str, str | None]:
    """Read the ``key=value`` folders between the input's own folder and a file."""
    pairs = [folder.split("=", 1) for folder in _segments(label)[depth:-1] if "=" in folder[1:]]
    return {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}


def _spool(stream: BinaryIO, label: str) -> Part:
    """Copy what can be read only once to a file that lasts until the process ends."""
    try:
        with (folder_for(sys) / "input").open("wb") as file:
            shutil.copyfileobj(stream, file)
    except OSError as error:
        raise ResourceError(f"cannot keep {label} in a temporary file: {error}") from error
    return Part(LocalLocation(file.name), label, {}, is_whole_input=True, is_spooled=True)


def _find_file(file: Location) -> Location | None:
    """Look for a file that need not exist. Rights on the input alone must be enough."""
    try:
        stat = file.stat()
    except OSError as error:
        if isinstance(error, PermissionError) or error.errno == errno.ENAMETOOLONG:
            return None
        raise
    return file.listed_as(stat) if stat and not stat.is_folder else None


def _dates(values: pa.Array) -> pa.Array | None:
    """Convert the values to dates, if each is written as Spark writes one."""
    with suppress(pa.ArrowInvalid):
        dates = values.cast(pa.date32())
        return dates if dates.cast(pa.string()).equals(values) else None
    return None
