"""A refusal tells a scheduler not to try again. It stands only if a retry would get it too."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from eulerstr_spark.core.errors import EulerStrError, InputError, ResourceError
from eulerstr_spark.runtime.storage.location import StorageError

# These say that the name is wrong. Any other number blames the disk or the network.
_LASTING = {
    errno.EACCES,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
}


@contextmanager
def refusing_only_what_lasts(look: Callable[[], object]) -> Iterator[Callable[[], None]]:
    """``look`` describes the input as it is now. Yields a function that raises if it changed."""
    before = _seen(look)

    def require_unchanged() -> None:
        if _seen(look) != before:
            raise ResourceError("the input changed while it was being read: run again")

    try:
        yield require_unchanged
    except EulerStrError as refusal:
        if isinstance(refusal, ResourceError):
            raise
        if (failure := _storage_failure(refusal)) is not None:
            raise ResourceError(f"the storage failed, and a retry may help: {failure}") from refusal
        require_unchanged()
        raise


def _seen(look: Callable[[], object]) -> object:
    with suppress(InputError):  # reading it will say why
        return look()
    return None


def _storage_failure(error: BaseException | None) -> OSError | None:
    """Readers take any failure for damage, so look at what caused theirs."""
    while error is not None:
        if isinstance(error, StorageError):
            return error
        if isinstance(error, OSError) and error.errno and error.errno not in _LASTING:
            return error
        error = error.__cause__
    return None
