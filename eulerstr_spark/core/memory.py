"""What the driver's container allows. Work that will not fit is refused before it is killed."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from eulerstr_spark.core.errors import ResourceError

_PROCESS = Path("/proc/self")
_CGROUP_FILES = {  # by file system: the limit, and the statistic that counts unreclaimable pages
    "cgroup2": ("memory.max", "anon"),
    "cgroup": ("memory.limit_in_bytes", "total_rss"),
}
_QUOTA_FILES = {"cgroup2": ["cpu.max"], "cgroup": ["cpu.cfs_quota_us", "cpu.cfs_period_us"]}
_TOO_SMALL_TO_ASK = 1 << 24


def require_memory(needed_bytes: int, limit: int | None, what: str, remedy: str) -> None:
    """Raise unless this process may hold ``needed_bytes`` in all. ``limit`` overrides detection."""
    if limit is None and needed_bytes < _TOO_SMALL_TO_ASK:
        return
    allowed = limit if limit is not None else _allowed_bytes()
    if needed_bytes > allowed:
        source = "the driver has" if limit is None else "the container or --memory-limit allows"
        raise ResourceError(
            f"{what} needs about {_readable(needed_bytes)} of memory, "
            f"and {source} {_readable(allowed)}: {remedy}"
        )


def has_memory(needed_bytes: int, limit: int | None) -> bool:
    return needed_bytes <= (_allowed_bytes() if limit is None else limit)


def usable_cores() -> int:
    """Count the cores that the process's affinity and its container's quota allow."""
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    for folder, kind in _cgroups(_PROCESS, "cpu"):
        with suppress(OSError, ValueError):  # This level has no quota.
            words = " ".join((folder / name).read_text() for name in _QUOTA_FILES[kind]).split()
            quota, period = map(int, words)
            cores.append(math.ceil(quota / period) if quota > 0 else None)
    return min(filter(None, cores), default=1)


def container_bytes() -> float:
    """Return the memory limit of the process's container, which is infinite if it has none."""
    limits = [math.inf]
    for folder, kind in _cgroups(_PROCESS, "memory"):
        with suppress(OSError, ValueError):  # This level has no limit.
            limits.append(int((folder / _CGROUP_FILES[kind][0]).read_text()))
    return min(limits)


def _allowed_bytes() -> int:
    """Return what this process holds, plus what the machine and the container can give."""
    free = [psutil.virtual_memory().available]
    for folder, kind in _cgroups(_PROCESS, "memory"):
        limit_file, key = _CGROUP_FILES[kind]
        with suppress(OSError, ValueError, KeyError):  # no limit at this level
            limit = int((folder / limit_file).read_text())
            stats = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
            free.append(limit - int(stats[key]))
    return psutil.Process().memory_info().rss + min(free)


@cache
def _cgroups(process: Path, controller: str) -> list[tuple[Path, str]]:
    """List the process's cgroup and all above it, since any of them may set a limit."""
    found = []
    with suppress(OSError, ValueError):
        for line in (process / "cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and controller not in controllers.split(","):
                continue
            kind, own = "cgroup" if controllers else "cgroup2", Path(name)
            for root, mount in _mounts(process, kind, controller):
                below = own.relative_to(root) if own.is_relative_to(root) else Path()
                found += [(mount / level, kind) for level in (below, *below.parents)]
    return found


def _mounts(process: Path, kind: str, controller: str) -> Iterator[tuple[Path, Path]]:
    """Yield the root and the mount point of each cgroup of this kind and controller."""
    for line in (process / "mountinfo").read_text().splitlines():
        place, _, system = line.partition(" - ")
        has_controller = kind == "cgroup2" or controller in system.rpartition(" ")[2].split(",")
        if system.startswith(f"{kind} ") and has_controller:
            root, mount = place.split()[3:5]
            yield Path(root), Path(mount)


def _readable(size: float) -> str:
    for unit, scale in (("GB", 1 << 30), ("MB", 1 << 20)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1024:,.1f} kB"
