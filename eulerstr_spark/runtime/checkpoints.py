"""The work folder: the output of finished stages, from which a run can be resumed.

job.json              the format version, and the fingerprint of the input and the options
STAGE.json            the marker, written last: the stage's folder, its size and its state
                      (a released stage has only this: later ones have read its folder)
STAGE-ATTEMPT/        new for each attempt, so that a dead run's tasks cannot touch it
"""

import threading
import uuid
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from eulerstr_spark.core.progress import log
from eulerstr_spark.core.threads import in_background
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.runtime.storage.location import for_each

FORMAT_VERSION = 1
_JOB = "job.json"
_MOST_SECONDS_TO_DELETE = 600


class Checkpoint(NamedTuple):
    folder: Location
    state: Any
    """What the driver needs to know of the stage. It must survive a round trip through JSON."""


class Checkpoints:
    """The finished stages of one job.

    Without a fingerprint the work can never be resumed, and no marker is written. ``confirm`` is
    called before each change to the folder, and raises if another run has taken it over.
    """

    def __init__(
        self,
        folder: Location,
        fingerprint: str | None = None,
        confirm: Callable[[], None] = lambda: None,
    ) -> None:
        self.folder, self._fingerprint, self._confirm = folder, fingerprint, confirm
        self.finished: dict[str, Checkpoint] = {}
        self._released: set[str] = set()
        self._released_files: dict[str, tuple[str, ...]] = {}
        """For a stage that is released in part, how the names of those files begin."""
        self._deleting: threading.Thread | None = None

    @property
    def is_resumable(self) -> bool:
        return bool(self._fingerprint and self.finished)

    def open(self) -> None:
        """Load what is whole and comes from the same input and options, and remove the rest."""
        job = {"format_version": FORMAT_VERSION, "fingerprint": self._fingerprint}
        self.settle()
        self.finished, self._released, self._released_files = {}, set(), {}
        found = (self.folder / _JOB).read_json()
        if found == job and self._fingerprint:
            names = [child.name for child in self.folder.children()]
            markers = [name[:-5] for name in names if name.endswith(".json") and name != _JOB]
            self.finished = {name: one for name in markers if (one := self._load(name))}
            if len(self.finished) == len(markers) or not (self._released or self._released_files):
                return self.prune()
            # What a damaged stage was made from may have been released.
            log.info("not reusing %s: some of it is damaged", self.folder)
        elif found is not None:
            log.info("not reusing %s: the input, the options or the format differ", self.folder)
        self.discard()
        self.folder.make_folder()
        if self._fingerprint:
            self._write(_JOB, job)

    def new_folder(self, name: str) -> Location:
        """Name a folder for one attempt at a stage, without creating it."""
        return self.folder / f"{name}-{uuid.uuid4().hex[:8]}"

    def once(self, name: str, compute: Callable[[], tuple[Location | None, Any]]) -> Checkpoint:
        """Return a stage, which is computed unless this or an earlier run has finished it.

        That is all there is to resuming. ``compute`` returns the stage's new folder and its state.
        """
        return self.finished.get(name) or self.commit(name, *compute())

    def commit(self, name: str, folder: Location | None, state: Any = None) -> Checkpoint:
        """Record a stage as finished. One without a folder counts as released from the start."""
        self.finished[name] = Checkpoint(folder or self.folder / name, state)
        self._released_files.pop(name, None)
        if folder is None:
            self._released.add(name)
        self._write_marker(name)
        return self.finished[name]

    def release(self, *names: str) -> None:
        """Remove the stages' folders, and go on counting the stages as finished."""
        held = [name for name in names if name in self.finished and name not in self._released]
        self._released.update(held)
        for name in held:
            self._write_marker(name)
        self._delete_soon([self.finished[name].folder for name in held])

    def release_files(self, name: str, prefix: str) -> None:
        """Remove those files of a stage whose names begin so."""
        if name not in self._released:
            self.settle()
            if prefix not in (known := self._released_files.get(name, ())):
                self._released_files[name] = (*known, prefix)
                self._write_marker(name)
            files = self.finished[name].folder.children()
            self._delete_soon([file for file in files if file.name.startswith(prefix)])

    def prune(self, *outdated: str) -> None:
        """Remove these stages, and everything that belongs to no finished stage."""
        self.finished = {name: one for name, one in self.finished.items() if name not in outdated}
        self._released.difference_update(outdated)
        keep = {_JOB, *(f"{name}.json" for name in self.finished)}
        keep |= {one.folder.name for at, one in self.finished.items() if at not in self._released}
        self.settle()
        others = [child for child in self.folder.children() if child.name not in keep]
        self._delete(child for child in others if not child.name.endswith(".crc"))

    def discard(self) -> None:
        self.finished, self._released, self._released_files = {}, set(), {}
        self.settle()
        self._delete([self.folder / _JOB])  # First, since the rest may be cut half way.
        self._delete([self.folder])

    def settle(self) -> None:
        """Wait until the released folders are gone."""
        if self._deleting:
            self._deleting.join(_MOST_SECONDS_TO_DELETE)

    def _write_marker(self, name: str) -> None:
        if self._fingerprint:
            folder, state = self.finished[name]
            size = None if name in self._released else self._kept_bytes(name, folder)
            marker = {"folder": folder.name, "bytes": size, "facts": state}
            if name in self._released_files:
                marker["released"] = self._released_files[name]
            self._write(f"{name}.json", marker)

    def _kept_bytes(self, name: str, folder: Location) -> int:
        if not (gone := self._released_files.get(name)):
            return folder.data_bytes()
        return sum(one.data_bytes() for one in folder.data_files() if not one.name.startswith(gone))

    def _load(self, name: str) -> Checkpoint | None:
        marker = (self.folder / f"{name}.json").read_json()
        if marker is None:
            return None
        folder = self.folder / marker["folder"]
        if "released" in marker:
            self._released_files[name] = tuple(marker["released"])
        if marker["bytes"] is None:
            self._released.add(name)
        elif not folder.exists() or self._kept_bytes(name, folder) != marker["bytes"]:
            return None
        return Checkpoint(folder, marker["facts"])

    def _write(self, name: str, value: dict[str, Any]) -> None:
        self._confirm()
        (self.folder / name).write_json(value)

    def _delete_soon(self, locations: list[Location]) -> None:
        self.settle()
        # Gigabytes take seconds to free, for which no executor should stand idle.
        self._deleting = in_background(lambda: self._delete(locations))

    def _delete(self, locations: Iterable[Location]) -> None:
        def delete(location: Location) -> None:
            self._confirm()
            location.delete()

        for_each(delete, list(locations))
