"""Run a program in namespaces of its own: with no route out, and with nothing left once it ends."""

import os
import shlex
import shutil
import signal
import socket
import sys
from pathlib import Path

import psutil

from tests.hadoop.downloads import debian_folder
from tests.processes import LOOPBACK, family, kill

CHECKOUT = Path(__file__).parents[2]
_NETWORK = "EULERSTR_OWN_NETWORK"

# The checkout is the current folder, and may itself lie in the /tmp that this hides.
OWN_TMP = f"""
mount -t tmpfs tmpfs /tmp
mkdir -p {shlex.quote(str(CHECKOUT))}
mount --no-canonicalize --bind . {shlex.quote(str(CHECKOUT))}
cd {shlex.quote(str(CHECKOUT))}
"""
# Java 17 fails on the machine's cgroup mounts inside a cgroup namespace, so /sys is made anew. The
# shell stays as the first process, to collect orphans. Its end is the end of all the others.
_FIRST_PROCESS = f"""
{OWN_TMP}
umount --lazy /sys
mount -t sysfs -o ro sysfs /sys
echo {LOOPBACK} localhost {shlex.quote(socket.gethostname())} >/tmp/hosts
mount --bind /tmp/hosts /etc/hosts
ip link set lo up
export TMPDIR=/tmp {_NETWORK}="$(readlink /proc/self/ns/net)"
"$@"
exit
"""


def enter_namespaces() -> None:
    """Run this program again in new namespaces, and exit with its code. There, just return."""
    if _is_inside():
        return
    if os.geteuid() != 0:
        raise SystemExit("These tests make namespaces and links, which needs root.")
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
    if not (shutil.which("ip", path=path) and shutil.which("tc", path=path)):
        path += f"{os.pathsep}{debian_folder('iproute2') / 'run'}"
    unshare = ["unshare", "--net", "--mount", "--cgroup", "--pid", "--mount-proc", "--kill-child"]
    shell = ["sh", "-ec", _FIRST_PROCESS, "sh", sys.executable, *sys.orig_argv[1:]]
    # If this process is killed, so is `unshare`, and with it the first process.
    command = ["setpriv", "--pdeathsig", "KILL", *unshare, *shell]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    process = psutil.Popen(command, cwd=CHECKOUT, env=os.environ | {"PATH": path})
    try:
        sys.exit(process.wait())
    except KeyboardInterrupt:
        for number in (signal.SIGINT, signal.SIGTERM):  # make passes a signal on a second time
            signal.signal(number, signal.SIG_IGN)
        kill(family(process))
        sys.exit(128 + signal.SIGINT)


def require_namespaces() -> None:
    if not _is_inside():
        raise RuntimeError("this would reach the machine's own network: use the target of make")


def _is_inside() -> bool:
    return os.environ.get(_NETWORK) == os.readlink("/proc/self/ns/net")


def run_tests(name: str) -> int:
    """Run the tests of a folder and its marker in namespaces. Their logs stay in ``out``."""
    enter_namespaces()
    import pytest

    (CHECKOUT / "out").mkdir(exist_ok=True)
    options = ["-m", name, f"--basetemp=out/{name}", "--durations=10"]
    return pytest.main([f"tests/{name}", *options, *sys.argv[1:]])
