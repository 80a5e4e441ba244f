import psutil
import pytest

from eulerstr_spark import ResourceError
from eulerstr_spark.core import memory

VERSIONS = {
    1: ("4:memory:", "cgroup cgroup rw,memory", "memory.limit_in_bytes", "total_rss"),
    2: ("0::", "cgroup2 cgroup2 rw", "memory.max", "anon"),
}


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    ("mounted", "limited"), [("/", "yarn/container"), ("/", "yarn"), ("/yarn/container", ".")]
)
def test_a_limit_on_any_cgroup_above_the_process_counts(
    tmp_path, monkeypatch, version, mounted, limited
):
    member, system, limit_file, used = VERSIONS[version]
    folder = tmp_path / "mount" / limited
    folder.mkdir(parents=True)
    (tmp_path / "cgroup").write_text(f"9:cpu:/other\n{member}/yarn/container\n")
    (tmp_path / "mountinfo").write_text(f"30 25 0:26 {mounted} {tmp_path}/mount rw - {system}\n")
    (folder / limit_file).write_text(f"{300 << 20}\n")
    (folder / "memory.stat").write_text(f"{used} {200 << 20}\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    held = psutil.Process().memory_info().rss

    memory.require_memory(held + (50 << 20), None, "the work", "do less")
    with pytest.raises(ResourceError, match="the work needs about"):
        memory.require_memory(held + (150 << 20), None, "the work", "do less")
