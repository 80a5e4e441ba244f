import os

import psutil
import pytest

from eulerstr_spark import ResourceError
from eulerstr_spark.core import memory
from eulerstr_spark.runtime.spark.settings import context_settings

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


@pytest.mark.parametrize(
    ("allowed", "files", "cores", "heap"),
    [
        (64, {"cpu.max": "max 100000", "memory.max": "max"}, None, "24576m"),
        (64, {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, None, "24576m"),
        (4, {}, 4, "1536m"),
        (64, {"cpu.max": "350000 100000"}, 4, "1536m"),
        (64, {"cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "100000"}, 1, "1024m"),
        (64, {"memory.max": 6 << 30}, 8, "3072m"),
        (64, {"memory.limit_in_bytes": 1 << 30}, 1, "512m"),
    ],
)
def test_the_embedded_jvm_fits_its_container(tmp_path, monkeypatch, allowed, files, cores, heap):
    (tmp_path / "cgroup").write_text("4:memory:/job\n3:cpu,cpuacct:/job\n0::/job\n")
    systems = ("cgroup cgroup rw,memory", "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw")
    mounts = [f"30 25 0:26 / {tmp_path} rw - {system}\n" for system in systems]
    (tmp_path / "mountinfo").write_text("".join(mounts))
    for name, text in files.items():
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(allowed), raising=False)

    settings = context_settings({})
    assert settings["spark.driver.memory"] == heap
    flags = [flag for flag in settings["spark.driver.extraJavaOptions"].split() if "Active" in flag]
    assert flags == ([f"-XX:ActiveProcessorCount={cores}"] if cores else [])
