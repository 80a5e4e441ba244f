"""Temporary folders hold users' data, so other users must not read them."""

from eulerstr_spark.runtime.storage import temporary_folder


def test_a_folder_under_a_work_dir_is_private_and_removed(tmp_path):
    with temporary_folder(str(tmp_path / "work")) as folder:
        assert folder.path.parent == tmp_path / "work"
        assert folder.path.stat().st_mode & 0o077 == 0
    assert not folder.path.exists()
