"""Allow one run at a time for each output, with a lock that ends with its run.

A run that stalls can lose its lock and not know it. So each holds a *token*, a file that is
written once, and a successor's first act is to delete all other tokens and then all *drafts*.
Whoever finds its token has lost nothing yet, and a draft can be renamed only by the run in charge.
"""

import errno
import fcntl
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from eulerstr_spark.core.errors import EulerStrError, ResourceError
from eulerstr_spark.core.progress import log
from eulerstr_spark.runtime.storage import LocalLocation, Location
from eulerstr_spark.runtime.storage.location import for_each

_LOCK_FILE = "claim"  # Runs of earlier releases look for this name.
HEARTBEAT_SECONDS = 5.0
SILENT_BEATS = 6  # A lease that misses this many is dead.
_TOKEN, _DRAFT = "token", "draft"
_MOST_TRIES = 100


class OutputLock:
    """A run's hold on its output. It deletes and renames only while its token is there."""

    def __init__(self, home: Location, output: str) -> None:
        self.home, self._id = home, uuid.uuid4().hex
        self.token = home / f"{_TOKEN}-{self._id}"
        self.busy = ResourceError(f"another run is writing {output}; try again when it has ended")

    def confirm(self) -> None:
        if not self.token.exists():
            raise self.busy

    def draft(self, name: str) -> Location:
        return self.home / f"{_DRAFT}-{self._id}-{name}"

    def delete(self, *locations: Location) -> None:
        def delete(location: Location) -> None:
            self.confirm()
            location.delete()

        for_each(delete, locations)

    def clear_home(self) -> None:
        """Remove all but the lock itself from the run's folder."""
        kept = (_LOCK_FILE, _TOKEN)
        self.delete(*(one for one in self.home.children() if not one.name.startswith(kept)))

    def rename(self, location: Location, target: Location) -> None:
        self.confirm()
        location.rename(target)

    def replace_json(self, location: Location, value: Mapping[str, Any], draft: Location) -> None:
        """Put a JSON file in place by way of a draft, so that it is never there in part."""
        draft.write_json(value)
        self.rename(draft, location)


@contextmanager
def lock_output(homes: Sequence[Location], output: str) -> Iterator[OutputLock]:
    """Hold one of these folders as the run's own, and remove it afterwards if it is empty."""
    home = _choose_home(homes)
    lock = OutputLock(home, output)
    descriptor = _flock(home, lock.busy) if isinstance(home, LocalLocation) else None
    try:
        with _lease(lock) if descriptor is None else _token(lock):
            for kind in (_TOKEN, _DRAFT):
                found = [child for child in home.children() if child.name.startswith(kind)]
                lock.delete(*(child for child in found if child.name != lock.token.name))
            try:
                yield lock
            except (OSError, EulerStrError):
                with suppress(OSError):
                    lock.confirm()  # The loss of the lock explains any other failure.
                raise
    finally:
        with suppress(OSError):
            if descriptor is not None:
                (home / _LOCK_FILE).delete()
            home.delete_if_empty()
        if descriptor is not None:
            os.close(descriptor)


def _choose_home(homes: Sequence[Location]) -> Location:
    """Take the first folder that may be written. The last goes first if another run has made it."""
    *preferred, last = homes
    for home in preferred if not last.exists() else ():
        try:
            home.make_folder()
            if not isinstance(home, LocalLocation) or os.access(home.path, os.W_OK):
                return home
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EROFS:
                raise
    last.make_folder()
    return last


@contextmanager
def _token(lock: OutputLock) -> Iterator[None]:
    lock.token.touch()
    try:
        yield
    finally:
        lock.token.delete_quietly()


def _flock(home: LocalLocation, busy: ResourceError) -> int | None:
    """Take an operating-system lock. Returns None where the file system has none."""
    path = home.path / _LOCK_FILE
    for _ in range(_MOST_TRIES):
        home.make_folder()
        try:
            descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        except FileNotFoundError:
            continue  # The last holder has just tidied up.
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        except OSError as error:
            if error.errno != errno.ENOENT:
                os.close(descriptor)
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise busy from None
                path.unlink(missing_ok=True)
                return None
        os.close(descriptor)
    raise busy


@contextmanager
def _lease(lock: OutputLock) -> Iterator[None]:
    """Hold a lease. Each run writes its file before it looks, so one of two sees the other."""
    mine = lock.home / f"{_LOCK_FILE}-{uuid.uuid4().hex}.json"
    owner = {"host": socket.gethostname(), "pid": os.getpid(), "namespace": _pid_namespace()}
    ended = threading.Event()

    def beat() -> None:
        while not ended.wait(HEARTBEAT_SECONDS):
            with suppress(OSError, ResourceError):
                lock.confirm()
                mine.write_json(owner)

    heart = threading.Thread(target=beat, daemon=True)
    heart.start()
    try:
        mine.write_json(owner)
        with _token(lock):  # It comes first, so that a successor will find and delete it.
            for other in lock.home.children():
                if other.name.startswith(f"{_LOCK_FILE}-") and other.name != mine.name:
                    if _is_alive(other):
                        raise lock.busy
                    lock.delete(other)
            if not mine.exists():
                raise lock.busy
            yield
    finally:
        ended.set()
        heart.join(HEARTBEAT_SECONDS)
        mine.delete_quietly()


def _pid_namespace() -> str | None:
    """Name the set of processes that this one can see. Containers may share a host name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return None


def _is_alive(lease: Location) -> bool:
    owner = lease.read_json() or {}
    is_in_sight = owner.get("namespace") is not None and owner["namespace"] == _pid_namespace()
    if (
        is_in_sight
        and owner["host"] == socket.gethostname()
        and not psutil.pid_exists(owner["pid"])
    ):
        return False
    log.info("waiting to see whether the run that left %s is alive", lease)
    before = lease.stat()
    for _ in range(SILENT_BEATS):  # Watch for a change, since the hosts' clocks may differ.
        time.sleep(HEARTBEAT_SECONDS)
        if (now := lease.stat()) != before:
            return now is not None
    return False
