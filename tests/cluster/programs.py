"""Install those of these programs that the machine lacks, from Debian's packages.

Usage: python -m tests.cluster.programs NAME...
"""

import os
import shutil
import subprocess
import sys

INSTALL_SECONDS = 1800
_NETWORK = {"/usr/lib/cni/bridge": "containernetworking-plugins", "ip": "iproute2"}
_ISOLATION = {"tini": "tini", "runc": "runc", "iptables": "iptables", **_NETWORK}

# For each name, the files that it needs, and the package of each.
NEEDS = {
    "docker": {},
    "docker-compose": {"docker-compose": "docker-compose"},
    "podman": {"podman": "podman", "debootstrap": "debootstrap", **_ISOLATION},
    "podman-compose": {
        "podman-compose": "podman-compose",
        "catatonit": "catatonit",
        "/usr/lib/cni/dnsname": "golang-github-containernetworking-plugin-dnsname",
        "/usr/sbin/dnsmasq": "dnsmasq-base",
    },
    "kubernetes": {
        "containerd": "containerd",
        "openssl": "openssl",
        "catatonit": "catatonit",
        **_ISOLATION,
    },
}


def install(names: list[str]) -> None:
    needed = {file: package for name in names for file, package in NEEDS[name].items()}
    missing = [package for file, package in needed.items() if not shutil.which(file)]
    if not missing:
        return
    if os.geteuid() or not shutil.which("apt-get"):
        raise SystemExit(f"These tests need root, and Debian's {', '.join(missing)}.")
    # The last two keep a package from starting its service, under systemd and without it.
    quiet = {"DEBIAN_FRONTEND": "noninteractive", "SYSTEMD_OFFLINE": "1", "RUNLEVEL": "1"}
    for words in (["update"], ["install", "--no-install-recommends", "--no-remove", *missing]):
        command = ["apt-get", "--yes", "--quiet", *words]
        subprocess.run(command, env=os.environ | quiet, check=True, timeout=INSTALL_SECONDS)


if __name__ == "__main__":
    install(sys.argv[1:])
