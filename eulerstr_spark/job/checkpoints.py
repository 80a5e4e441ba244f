"""A folder of finished stages, from which a run can be resumed.

job.json              the format version, and the fingerprint of the input and the options
STAGE.json            written last: names the stage's folder, and holds its facts
                      (a released stage has only this: later ones have read its folder)
STAGE-ATTEMPT/        new for each attempt, so that a dead run's tasks cannot touch it
"""

import uuid
from typing import Any, Generic, NamedTuple, TypeVar

from eulerstr_spark.core.progress import log
from eulerstr_spark.job.claim import Claim
from eulerstr_spark.runtime.storage import Location

FORMAT_VERSION = 1
_JOB = "job.json"


Facts = TypeVar("Facts")


class Stage(NamedTuple, Generic[Facts]):
    folder: Location
    facts: Facts


class Checkpoints:
    def __init__(self, folder: Location, fingerprint: str, claim: Claim) -> None:
        """Open or create it. Whatever was made from another input or other options is removed."""
        self.folder, self._claim = folder, claim
        self._released: set[str] = set()
        job = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint}
        found = (folder / _JOB).read_json()
        if found != job:
            if found is not None and self._stage_names():
                log.info("not reusing %s: the input, the options or the format differ", folder)
            self._begin_anew(job)
        loaded = {name: self._load(name) for name in self._stage_names()}
        self._stages = {name: stage for name, stage in loaded.items() if stage}
        if self._released and len(self._stages) < len(loaded):  # what it was made from may be gone
            log.info("not reusing %s: some of it is damaged", folder)
            self._begin_anew(job)
        self.sweep()

    def _begin_anew(self, job: dict[str, Any]) -> None:
        self.discard()
        self.folder.make_folder()
        self._claim.write_json(self.folder / _JOB, job)

    @property
    def is_empty(self) -> bool:
        return not self._stages

    def finished(self, name: str) -> Stage[Any] | None:
        return self._stages.get(name)

    def begin(self, name: str) -> Location:
        """A name for the stage's folder, not yet created."""
        return self.folder / f"{name}-{uuid.uuid4().hex[:8]}"

    def finish(self, name: str, folder: Location, facts: Facts) -> Stage[Facts]:
        marker = {"folder": folder.name, "bytes": folder.data_bytes(), "facts": facts}
        self._claim.write_json(self.folder / f"{name}.json", marker)
        self._stages[name] = Stage(folder, facts)
        return self._stages[name]

    def release(self, *names: str) -> None:
        """Remove the stages' folders, and go on counting the stages as finished."""
        stages = {name: self._stages[name] for name in names if name not in self._released}
        for name, (folder, facts) in stages.items():
            marker = {"folder": folder.name, "bytes": None, "facts": facts}
            self._claim.write_json(self.folder / f"{name}.json", marker)
            self._released.add(name)
        self._claim.delete_meanwhile([stage.folder for stage in stages.values()])

    def sweep(self, *outdated: str) -> None:
        """Remove these stages, and everything that belongs to no finished stage."""
        self._stages = {name: stage for name, stage in self._stages.items() if name not in outdated}
        keep = {_JOB}
        for name, stage in self._stages.items():
            keep |= {f"{name}.json", "" if name in self._released else stage.folder.name}
        self._claim.settle()
        for child in self.folder.children():
            if child.name not in keep and not child.name.endswith(".crc"):
                self._claim.delete(child)

    def discard(self) -> None:
        self._stages, self._released = {}, set()
        self._claim.delete(self.folder / _JOB)
        self._claim.delete(self.folder)

    def _stage_names(self) -> list[str]:
        names = [child.name for child in self.folder.children()]
        return [name[:-5] for name in names if name.endswith(".json") and name != _JOB]

    def _load(self, name: str) -> Stage[Any] | None:
        marker = (self.folder / f"{name}.json").read_json()
        if marker is None:
            return None
        folder = self.folder / marker["folder"]
        if marker["bytes"] is None:
            self._released.add(name)
            return Stage(folder, marker["facts"])
        is_whole = folder.exists() and folder.data_bytes() == marker["bytes"]
        return Stage(folder, marker["facts"]) if is_whole else None
