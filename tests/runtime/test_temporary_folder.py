"""Temporary folders hold users' data, so other users must not read them."""

import shutil
import subprocess
import sys

from eulerstr_spark.runtime.storage import temporary_folder

HOLDER = """
import sys
from eulerstr_spark.runtime.storage import temporary_folder
with temporary_folder(sys.argv[1]) as private, temporary_folder(sys.argv[1], True) as shared:
    print(private.name, shared.name, flush=True)
    input()
"""


def test_a_folder_under_a_work_dir_is_private_and_removed(tmp_path):
    with temporary_folder(str(tmp_path / "work")) as folder:
        assert folder.path.parent == tmp_path / "work"
        assert folder.path.stat().st_mode & 0o077 == 0
    assert not folder.path.exists()


def test_a_later_run_removes_the_folders_of_a_killed_one_and_no_others(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as live, subprocess.Popen(command, **pipes) as killed:
        kept, left = (run.stdout.readline().split() for run in (live, killed))
        killed.kill()
        killed.wait()
        shutil.copytree(tmp_path / left[0], tmp_path / "eulerstr-rescued")
        (tmp_path / "eulerstr-work").mkdir()
        (tmp_path / "eulerstr-link").symlink_to("eulerstr-rescued")
        with temporary_folder(str(tmp_path)):
            pass
        names = {path.name for path in tmp_path.iterdir()}
        live.communicate("\n")
    assert names == {*kept, "eulerstr-rescued", "eulerstr-work", "eulerstr-link"}
