"""Which task reads which sequence files, and which ranges of their bytes."""

from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.genomes.source import opened_as_sequences
from eulerstr_spark.readers.sources.parts import Part
from eulerstr_spark.runtime.exchange.engine import Engine
from eulerstr_spark.runtime.storage import LocalLocation, Location

TASK_BYTES = 8 << 20
MOST_CODES = 1 << 27
"""What one task may hold."""
_MOST_UNSPLIT_BYTES = MOST_CODES // 4  # DNA packs to about a quarter.
_USUAL_TASKS = 512


class Span(NamedTuple):
    part: int
    label: str
    path: str | None
    """None where the task is handed the file."""
    bytes: tuple[int, int] | None
    """None for all of the file."""


def plan_tasks(parts: list[Part], engine: Engine) -> tuple[list[list[Span]], list[Location]]:
    """Return each task's spans, and its file if it cannot open them itself.

    A part that has no span is left to the driver.
    """
    files = [part.location for part in parts]
    if all(file.is_mounted for file in files):
        return _shared_out(parts) if engine.can_read(files) else [], []
    handed = [
        at
        for at, file in enumerate(files)
        if not file.is_mounted
        and 0 < file.data_bytes() <= _MOST_UNSPLIT_BYTES
        and engine.can_read([file])
    ]
    return [[Span(at, parts[at].label, None, None)] for at in handed], [files[at] for at in handed]


def _shared_out(parts: list[Part]) -> list[list[Span]]:
    """Split large files, and give small ones to one task together."""
    total = sum(part.location.data_bytes() for part in parts)
    share = min(max(TASK_BYTES, total // _USUAL_TASKS), _MOST_UNSPLIT_BYTES)
    tasks: list[list[Span]] = []
    room = 0
    for at, part in enumerate(parts):
        assert isinstance(part.location, LocalLocation)
        path, size = str(part.location.real.path), part.location.data_bytes()
        if size > share and _can_be_split(part):
            ranges = pairwise([*range(0, size, share), size])
            tasks += [[Span(at, part.label, path, one)] for one in ranges]
            room = 0
        elif size <= _MOST_UNSPLIT_BYTES:
            if size >= room:
                tasks.append([])
                room = share // 2  # These may be compressed.
            tasks[-1].append(Span(at, part.label, path, None))
            room -= size
    return tasks


def _can_be_split(part: Part) -> bool:
    with suppress(InputError), opened_as_sequences(part.location, part.label) as file:
        return file.can_be_split
    return False
