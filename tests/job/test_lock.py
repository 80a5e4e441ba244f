import socket
import subprocess
import sys

import pytest

from eulerstr_spark import ResourceError
from eulerstr_spark.job import lock
from eulerstr_spark.job.lock import lock_output
from eulerstr_spark.runtime.storage import LocalLocation


@pytest.fixture
def without_locks(monkeypatch):
    """As on a Hadoop file system."""
    monkeypatch.setattr(lock, "_flock", lambda *_: None)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.02)


@pytest.mark.parametrize("by_lease", [False, True])
def test_only_one_run_holds_an_output(tmp_path, request, monkeypatch, by_lease):
    if by_lease:
        request.getfixturevalue("without_locks")
        monkeypatch.setattr(lock, "SILENT_BEATS", 3000)
    home = LocalLocation(tmp_path / "home")
    with lock_output([home], "out") as held:
        with (
            pytest.raises(ResourceError, match="another run is writing out"),
            lock_output([home], "out"),
        ):
            pass
        held.confirm()
    assert not home.exists()


@pytest.mark.parametrize("host", [socket.gethostname(), "elsewhere"])
def test_the_lease_of_a_dead_run_does_not_block(tmp_path, without_locks, host):
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        lease = LocalLocation(tmp_path / "claim-1.json")
    lease.write_json({"host": host, "pid": dead.pid})
    with lock_output([LocalLocation(tmp_path)], "out"):
        assert not lease.exists()


def test_a_run_that_was_taken_for_dead_can_neither_delete_nor_rename(
    tmp_path, without_locks, monkeypatch
):
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 3600)
    monkeypatch.setattr(lock, "SILENT_BEATS", 0)
    home, theirs = LocalLocation(tmp_path / "home"), LocalLocation(tmp_path / "theirs")
    with lock_output([home], "out") as stalled:
        draft = stalled.draft("seal")
        draft.touch()
        with lock_output([home], "out"):
            theirs.touch()
        with pytest.raises(ResourceError, match="another run"):
            stalled.delete(theirs)
        with pytest.raises(ResourceError, match="another run"):
            stalled.rename(theirs, draft)
        assert theirs.exists()
        assert not draft.exists()  # so a rename that was already past its check fails too


@pytest.mark.parametrize("namespace", ["that of another container", None])
def test_a_live_lease_is_not_taken_for_a_pid_that_is_out_of_sight(
    tmp_path, without_locks, monkeypatch, namespace
):
    monkeypatch.setattr(lock, "SILENT_BEATS", 3000)
    with subprocess.Popen([sys.executable, "-c", ""]) as unseen:
        home = LocalLocation(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(lock, "_pid_namespace", lambda: namespace)
        patch.setattr(lock.os, "getpid", lambda: unseen.pid)
        holding = lock_output([home], "out")
        held = holding.__enter__()
    with pytest.raises(ResourceError, match="another run"), lock_output([home], "out"):
        pass
    held.confirm()
    holding.__exit__(None, None, None)
