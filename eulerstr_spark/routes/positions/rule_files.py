"""The files of ``--within`` and ``--done``, which decide a result as the input does."""

import hashlib
from collections.abc import Iterator

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.sources.parts import (
    STANDARD_INPUT,
    Part,
    database_sides_among,
    find_parts,
    main_parts,
)
from eulerstr_spark.readers.text.rows import Notes
from eulerstr_spark.readers.text.text_file import (
    TextFile,
    opened_as_text,
    unreadable_as_input_error,
)

_STRAVA_LIST = "activities.csv"


def rule_texts(name: str) -> Iterator[TextFile]:
    """Open each file of a file name, a folder or a glob."""
    for part in main_parts(_parts(name)):
        with opened_as_text(part.location, part.label, None, Notes()) as text:
            yield text


def content_digest(flag: str, name: str) -> str:
    """Hash the content of the files that an option names."""
    digest = hashlib.sha256()
    try:
        parts = _parts(name)
        if name.lower().endswith(".shp"):  # its CRS is in another file
            parts = _parts(name[:-3] + "*")
        # Of SQLite's files only a -wal with something in it adds rows.
        logs = database_sides_among([part.label for part in parts])
        files = [part.location for part in parts if part.label not in logs]
        listed = {file.uri for file in files}
        sides = [side for part in parts for side in part.sides if side.uri not in listed]
        for file in files + [side for side in sides if not side.name.endswith("-journal")]:
            with unreadable_as_input_error(str(file)):
                digest.update(hashlib.sha256(file.read_bytes()).digest())
    except InputError as error:
        raise InputError(f"{flag}: {error}") from error
    return digest.hexdigest()


def _parts(name: str) -> list[Part]:
    if name == STANDARD_INPUT or (parts := find_parts(name, warn=False))[0].is_spooled:
        raise InputError(f"{name} can be read only once, and `verify` needs it again: give a file")
    # Strava's export has photos too, and routes that were planned but perhaps never run.
    labels = [part.label for part in parts]
    roots = [one.removesuffix(_STRAVA_LIST) for one in labels if one.endswith(_STRAVA_LIST)]
    for root in roots:
        if any(label.startswith(kept := f"{root}activities/") for label in labels):
            parts = [p for p in parts if p.label.startswith(kept) or not p.label.startswith(root)]
    return parts
