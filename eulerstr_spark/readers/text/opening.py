"""Open a file on any storage as text."""

from collections.abc import Iterator
from contextlib import contextmanager

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers.text.notes import Notes
from eulerstr_spark.readers.text.text_file import TextFile
from eulerstr_spark.runtime.storage import Location


@contextmanager
def unreadable_as_input_error(label: str) -> Iterator[None]:
    """Report a missing or forbidden file as bad input. A retry may get past other errors."""
    try:
        yield
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{label}: cannot be read: {error.strerror or error}") from error


@contextmanager
def opened_as_text(
    location: Location,
    label: str,
    encoding: str | None,
    notes: Notes,
    memory_limit: int | None = None,
) -> Iterator[TextFile]:
    with unreadable_as_input_error(label), location.reading() as path:
        yield TextFile(path, label, encoding, notes, memory_limit)
