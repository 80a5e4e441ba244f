import os
import shutil
from pathlib import Path

import pytest

from eulerstr_spark.runtime.storage import LocalLocation

WRITTEN_NS = 1735689600 * 10**9


@pytest.fixture
def enter_stored(tmp_path, monkeypatch):
    """Work in a copy of a folder that a release wrote, and knew as /data.

    A fingerprint covers the input's path and time, so the copy gets those that it had.
    """

    def enter(name):
        folder = shutil.copytree(Path(__file__).parent / name, tmp_path / "data").resolve()
        for path in folder.rglob("*"):
            os.utime(path, ns=(WRITTEN_NS, WRITTEN_NS))
        uri = property(lambda at: f"file://{at.path.resolve()}".replace(str(folder), "/data"))
        monkeypatch.setattr(LocalLocation, "uri", uri)
        monkeypatch.chdir(folder)
        return folder

    return enter
