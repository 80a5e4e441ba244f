"""Hosts on one machine. Each has its own network, name and /tmp, and a link to one bridge."""

import json
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psutil

from tests.hadoop.site_files import Site
from tests.isolation import require_namespaces
from tests.processes import kill, wait_for

_SUBNET = "192.0.2"  # reserved for examples, so no real host has such an address
_BRIDGE = "bridge0"

# A host can write only its /tmp, its /dev/shm and the folder $2, if there is one. The checkout
# is the current folder, and may itself lie in the /tmp that this hides.
_HOST = """
hostname "$1"
mount -t tmpfs tmpfs /tmp
mount --mkdir --no-canonicalize --bind . "$PWD"
cd "$PWD"
mount -t tmpfs tmpfs /dev/shm
[ -z "$2" ] || mount --bind "$2" "$2"
mount -o remount,bind,ro "$PWD"
findmnt --list --noheadings --output TARGET | grep -Ev '^/(dev|proc|sys|tmp)(/|$)' |
    grep -Fvx "$2" | xargs --delimiter='\\n' --max-args=1 mount -o remount,bind,ro
ip link set lo up
exec sleep infinity
"""


def _run(command: str) -> str:
    words = shlex.split(command)
    return subprocess.run(words, stdout=subprocess.PIPE, text=True, check=True, timeout=60).stdout


class Host:
    def __init__(self, name: str, number: int, pid: int) -> None:
        self.name, self.address, self._link = name, f"{_SUBNET}.{number}", f"link{number}"
        variables = ["HOME=/tmp", f"SPARK_LOCAL_IP={self.address}", f"SPARK_LOCAL_HOSTNAME={name}"]
        self.enter = ["nsenter", f"--target={pid}", "--net", "--mount", "--uts", "--wd"]
        """The words that run a command on this host, when they are put before it."""
        self.enter += ["env", *variables]
        _run(f"ip link add {self._link} type veth peer name eth0 netns {pid}")
        _run(f"ip link set {self._link} master {_BRIDGE} up")
        self.run(f"ip address add {self.address}/24 dev eth0")
        self.run("ip link set eth0 up")

    def run(self, command: str) -> str:
        return _run(f"{shlex.join(self.enter)} {command}")

    @contextmanager
    def cut(self) -> Iterator[None]:
        """Lose every packet to and from this host. No open connection is told of it."""
        _run(f"ip link set {self._link} down")
        try:
            yield
        finally:
            _run(f"ip link set {self._link} up")

    def limit(self, kilobits_in: int, kilobits_out: int) -> None:
        """Limit the link to so many kilobits a second."""
        bucket = "root tbf burst 4kb latency 500ms rate"
        _run(f"tc qdisc replace dev {self._link} {bucket} {kilobits_in}kbit")
        self.run(f"tc qdisc replace dev eth0 {bucket} {kilobits_out}kbit")

    def delays(self) -> int:
        """Count how often the limit has held back a packet on its way to this host."""
        [queue] = json.loads(_run(f"tc -json -statistics qdisc show dev {self._link}"))
        return queue["overlimits"]


class Network:
    """The bridge. This process is on it too, and so are the servers that get ``site``."""

    site = Site(host=f"{_SUBNET}.1", settings={"fs.s3a.buffer.dir": "/tmp/s3a"})

    def __init__(self) -> None:
        require_namespaces()
        self._numbers = count()
        # A bridge would otherwise take the address of a link, and change it when that link goes.
        _run(f"ip link add {_BRIDGE} address 02:00:00:00:00:01 type bridge")
        _run(f"ip address add {self.site.host}/24 dev {_BRIDGE}")
        _run(f"ip link set {_BRIDGE} up")
        self._names = Path("/etc/hosts")  # the namespaces' own
        self._list(f"{self.site.host} storage\n")

    @contextmanager
    def host(self, name: str, own_folder: Path | None = None) -> Iterator[Host]:
        """Give a new host. Whoever starts a process there must end it."""
        command = ["unshare", "--net", "--mount", "--uts", "sh", "-ec", _HOST, "sh"]
        holder = psutil.Popen([*command, name, own_folder or ""])
        listed = self._names.read_text()
        try:
            wait_for(name, lambda: holder.poll() is not None or holder.name() == "sleep", 60, 0.02)
            assert holder.poll() is None, f"the kernel refused the host {name}"
            host = Host(name, 2 + next(self._numbers) % 250, holder.pid)
            self._list(f"{host.address} {name}\n")
            yield host
        finally:
            self._names.write_text(listed)
            kill([holder])
            holder.wait(60)

    def _list(self, line: str) -> None:
        with self._names.open("a") as names:
            names.write(line)
