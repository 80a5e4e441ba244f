"""From the input's name to its files."""

import atexit
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import BinaryIO, NamedTuple
from urllib.parse import unquote

from eulerstr_spark.core.errors import InputError, ResourceError
from eulerstr_spark.io.sources.table_logs import committed
from eulerstr_spark.io.text.opening import unreadable_as_input_error
from eulerstr_spark.runtime.storage import LocalLocation, Location, locate
from eulerstr_spark.runtime.storage.location import is_hidden

STANDARD_INPUT = "-"
_WILDCARD = re.compile(r"[*?\[{]")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Part(NamedTuple):
    location: Location
    label: str
    partitions: dict[str, str | None]
    is_whole_input: bool = False
    is_spooled: bool = False


def find_parts(name: str) -> list[Part]:
    """The files of a file name, folder, glob or ``-``, in name order."""
    if name == STANDARD_INPUT:
        return [_spool(sys.stdin.buffer, "standard input")]
    location = locate(name)
    if _is_pipe(location):
        with unreadable_as_input_error(name), location.reading() as path, path.open("rb") as pipe:
            return [_spool(pipe, name)]
    return _stored_parts(name, location)


def listing(name: str) -> list[object]:
    """The input's files with their sizes and times. Empty for what can be read only once."""
    if name == STANDARD_INPUT or _is_pipe(location := locate(name)):
        return []
    return [(part.label, part.location.stat()) for part in _stored_parts(name, location)]


def _stored_parts(name: str, location: Location) -> list[Part]:
    with unreadable_as_input_error(name):
        if location.is_folder():
            files, base = list(location.data_files()), name
        elif location.exists():
            return [Part(location, str(location), {}, is_whole_input=True)]
        elif wildcard := _WILDCARD.search(name):
            files = [file for match in location.matches() for file in _visible_files(match)]
            base = name[: wildcard.start()].rpartition("/")[0]
        else:
            raise InputError(f"{location}: no such file or folder")
        files = committed(files)
    if not files:
        raise InputError(f"{location}: no data files found")
    if pipe := next(filter(_is_pipe, files), None):
        raise InputError(f"{pipe}: a pipe or a device, which might never end, among the parts")
    depth = len(_segments(base))
    distinct = {str(file): file for file in files}  # ** matches a folder, and its files again
    return [Part(file, label, _partitions(label, depth)) for label, file in distinct.items()]


def _is_pipe(location: Location) -> bool:
    if not isinstance(location, LocalLocation):
        return False
    with unreadable_as_input_error(str(location)):
        return location.exists() and not (location.path.is_file() or location.path.is_dir())


def _visible_files(match: Location) -> list[Location]:
    if is_hidden(match.name):
        return []
    return list(match.data_files()) if match.is_folder() else [match]


def _segments(name: str) -> list[str]:
    return [segment for segment in str(locate(name or ".")).split("/") if segment not in ("", ".")]


def _partitions(label: str, depth: int) -> dict[str, str | None]:
    """The ``key=value`` folders between the input's own folder and a file."""
    pairs = [folder.split("=", 1) for folder in _segments(label)[depth:-1] if "=" in folder[1:]]
    return {unquote(key): None if value == _HIVE_NULL else unquote(value) for key, value in pairs}


def _spool(stream: BinaryIO, label: str) -> Part:
    """Copy what can be read only once to a file that lasts until the process ends."""
    try:
        with tempfile.NamedTemporaryFile(prefix="eulerstr-input-", delete=False) as file:
            atexit.register(Path(file.name).unlink, missing_ok=True)
            shutil.copyfileobj(stream, file)
    except OSError as error:
        raise ResourceError(f"cannot keep {label} in a temporary file: {error}") from error
    return Part(LocalLocation(file.name), label, {}, is_whole_input=True, is_spooled=True)
