"""Run a command in namespaces and cgroups of its own, and then remove all that it has started.

Usage: python -m tests.isolation [--online] COMMAND...

The command has its own /tmp and /etc/hosts, and a network with no route out. With --online it has
the machine's. Its TMPDIR is deleted afterwards. This needs root.
"""

import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.processes import family, kill, wait_for

MOST_SECONDS = 24 * 3600
_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run_isolated(command: list[str], online: bool) -> int:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="isolated-"))
        os.chmod(folder, 0o1777)
        cgroups = [stack.enter_context(_cgroup(at / Path(folder).name)) for at in _own_cgroups()]

        def enter_cgroups() -> None:
            for cgroup in cgroups:
                (cgroup / "cgroup.procs").write_text("0")

        spaces = ["--mount", "--pid", "--cgroup", "--ipc", "--uts", *([] if online else ["--net"])]
        # The kernel ends every process of a PID namespace with its first, and that with unshare.
        unshare = ["setpriv", "--pdeathsig=KILL", "unshare", *spaces, "--kill-child"]
        prepare = [Path(__file__).with_name("prepare.sh"), "online" if online else "offline"]
        process = subprocess.Popen(
            [*unshare, "--mount-proc", "tini", "--", *prepare, *command],
            env=os.environ | {"TMPDIR": folder},
            preexec_fn=enter_cgroups,
        )
        try:
            return process.wait(MOST_SECONDS)
        finally:
            for stop in _STOPS:  # A second Ctrl-C must not cut the removal short.
                signal.signal(stop, signal.SIG_IGN)
            if process.poll() is None:
                started = family(psutil.Process(process.pid))
                kill(started[2:] or started)  # unshare and tini then end, and leave no zombie.
            process.wait(60)


def _own_cgroups() -> Iterator[Path]:
    """Yield the folder of this process's cgroup in each mounted hierarchy."""
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    own = dict(line.split(":", 2)[1:] for line in lines)
    for line in Path("/proc/self/mounts").read_text().splitlines():
        _, mount, kind, options, *_ = line.split()
        for controllers, path in own.items():
            is_named = kind == "cgroup" and {*controllers.split(",")} <= {*options.split(",")}
            if is_named or (kind == "cgroup2" and not controllers):
                yield Path(mount + path)


@contextmanager
def _cgroup(folder: Path) -> Iterator[Path]:
    def remove() -> bool:
        with suppress(OSError):  # A cgroup is busy until its last process has ended.
            for below, _, _ in os.walk(folder, topdown=False):
                os.rmdir(below)
        return not folder.exists()

    folder.mkdir()
    try:
        for name in ("cpuset.cpus", "cpuset.mems"):  # A new cpuset of version 1 is empty.
            if (folder.parent / name).exists():
                (folder / name).write_text((folder.parent / name).read_text())
        yield folder
    finally:
        wait_for(f"the processes of {folder} to end", remove, 60)


if __name__ == "__main__":
    if os.geteuid():
        raise SystemExit("These tests make namespaces and cgroups, which needs root.")
    for stop in _STOPS:
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    online = sys.argv[1] == "--online"
    sys.exit(run_isolated(sys.argv[1 + online :], online))
