"""A file that names the inputs, one on each line."""

import os
import re

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.sources import Inputs, names_of
from eulerstr_spark.readers.sources.parts import find_parts
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import opened_as_text
from eulerstr_spark.runtime.storage import Location, locate

_ABSOLUTE = re.compile(r"/|\w+:/")


def with_listed(input: Inputs, list_file: str | os.PathLike[str] | None) -> list[str]:
    """Return the names of the inputs, and then those in the list file, if there is one."""
    return names_of(input) + ([] if list_file is None else _names_in(os.fspath(list_file)))


def _names_in(list_file: str) -> list[str]:
    """Read the names, without blank lines and those that begin with #."""
    names = []
    for part in find_parts(list_file):
        with opened_as_text(part.location, part.label, None, Notes()) as text:
            if text.start.startswith((b">", b"@")):
                raise InputError(f"{part.label} holds sequences, and --input-list takes file names")
            lines = [line.strip() for line in text.whole(bytes_per_byte=8).split("\n")]
        folder = locate(".") if part.is_spooled else part.location.parent
        names += [_found(line, folder) for line in lines if line and not line.startswith("#")]
    if not names:
        raise InputError(f"{list_file} names no input")
    return names


def _found(name: str, folder: Location) -> str:
    """Look for a relative name beside the list, and in the current folder. Both are customary."""
    if _ABSOLUTE.match(name):
        return name
    beside, here = folder / name, locate(name)
    if not (beside.exists() or beside.matches()):
        return name
    if beside.uri != here.uri and (here.exists() or here.matches()):
        raise InputError(f"{name} is both beside the list and in the current folder: give its path")
    return str(beside)
