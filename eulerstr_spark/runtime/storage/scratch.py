"""Temporary folders on the driver, which a later run removes if their owner was killed.

The owner locks the folder and then marks it. The lock ends with the process, so a folder that is
marked and can be locked is nobody's.
"""

import fcntl
import hashlib
import os
import shutil
import socket
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from eulerstr_spark.runtime.storage.local import LocalLocation
from eulerstr_spark.runtime.storage.location import Location

PREFIX = "eulerstr-"


@contextmanager
def removed_afterwards(folder: Location) -> Iterator[Location]:
    """Remove a new folder when the context ends, or in a later run if this one is killed."""
    with ExitStack() as stack:
        if isinstance(folder, LocalLocation):
            with suppress(OSError):  # Without locks the folder stays unmarked, and is never swept.
                stack.enter_context(_locked(folder.path))
                _marker(folder.path).touch()
            _remove_abandoned(folder.path.absolute().parent)
        stack.callback(folder.delete_quietly)
        yield folder


@contextmanager
def private_folder(parent: Path | None = None) -> Iterator[Path]:
    """Give a new folder that only this user can read, under ``parent`` or else the system's."""
    path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent))
    with removed_afterwards(LocalLocation(path)):
        yield path


def folder_for(owner: object) -> Path:
    """Make a private folder that lasts as long as ``owner``, and no longer than the process."""
    stack = ExitStack()
    weakref.finalize(owner, stack.close)
    return stack.enter_context(private_folder())


@cache
def _remove_abandoned(parent: Path) -> None:
    """Sweep a folder, and only once in a process, since it may be large."""
    with suppress(OSError):
        for folder in parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                if folder.lstat().st_uid == os.getuid() and _marker(folder).exists():
                    with _locked(folder):
                        shutil.rmtree(folder)


def _marker(folder: Path) -> Path:
    """Name a marker that fits no copy of the folder, and no host that may not see its lock."""
    identity = os.fsencode(f"{socket.gethostname()}/{folder.name}")
    return folder / f".temporary-{hashlib.sha256(identity).hexdigest()[:16]}"


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
