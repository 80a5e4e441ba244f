"""A library's warning about a file is an error, since the library may have dropped data."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from eulerstr_spark.core.errors import InputError


@contextmanager
def refusing_complaints(error: Callable[[str], InputError], harmless: str) -> Iterator[None]:
    """Raise ``error(message)`` for the first warning of the block that ``harmless`` does not match.

    ``harmless`` is a pattern for warnings about parts of a file that are never read. Warnings of
    deprecation and the like are about our code, so they do not count.
    """
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield
    for warning in caught:
        message = str(warning.message)
        if warning.category in (UserWarning, RuntimeWarning) and not re.search(harmless, message):
            raise error(message)
