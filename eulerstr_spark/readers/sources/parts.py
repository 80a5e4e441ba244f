"""From the input's name to its files."""

import re
import shutil
import sys
from collections.abc import Iterable, Iterator
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.core.progress import counted, log
from eulerstr_spark.readers.sources.commit_logs import Folders
from eulerstr_spark.readers.text.opening import unreadable_as_input_error
from eulerstr_spark.readers.text.side_files import (
    database_sides_among,
    shapefile_sides_among,
    side_files,
)
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.location import is_hidden
from eulerstr_spark.runtime.storage.scratch import folder_for

STANDARD_INPUT = "-"
_WILDCARD = re.compile(r"[*?\[{]")
_KNOWN_MARKER = re.compile(
    r"_(SUCCESS|metadata|common_metadata|temporary|spark_metadata|logs|_MACOSX|report\.json)"
    r"|_(started_|committed_|_magic|\$folder\$).*|\.(_|git|spark-staging|hive-staging).*"
    r"|\.(DS_Store|ipynb_checkpoints|keep)|\.(.*\.)?(crc|eulerstr)"
)
_MOST_NAMED = 5
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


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
        found = {str(file): file for file in _below(top, folders)}  # ** matches files twice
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


def _below(locations: Iterable[Location], folders: Folders) -> Iterator[Location]:
    """Replace each folder by the files below it. A hidden folder stands for itself."""
    for location in locations:
        if location.is_folder() and not is_hidden(location.name):
            yield from _below(folders.children(location).values(), folders)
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
