"""Get the programs that a test needs and the machine lacks, while the registries are in reach.

Usage: python -m tests.isolation.programs NAME...
"""

import os
import shutil
import subprocess
import sys

from tests.hadoop import downloads
from tests.kerberos.programs import kdc_folder
from tests.kubernetes.node import kubernetes_folder

_ISOLATION = {"tini": "tini", "ip": "iproute2"}
_CONTAINERS = _ISOLATION | {
    "runc": "runc",
    "iptables": "iptables",
    "/usr/lib/cni/bridge": "containernetworking-plugins",
}
_HADOOP = _ISOLATION | {"javac": "openjdk-17-jdk-headless", "mvn": "maven"}

# For each name, the files that it needs, and Debian's package of each.
NEEDS = {
    "docker": {},
    "docker-compose": {"docker-compose": "docker-compose"},
    "podman": {"podman": "podman", "debootstrap": "debootstrap", **_CONTAINERS},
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
        **_CONTAINERS,
    },
    "hosts": _HADOOP,
    "kerberos": _HADOOP,
}
DOWNLOADS = {
    "kubernetes": [downloads.minio_folder, kubernetes_folder],
    "hosts": [downloads.fetch_servers],
    "kerberos": [downloads.fetch_servers, kdc_folder],
}


def install(needed: dict[str, str]) -> None:
    missing = [package for file, package in needed.items() if not shutil.which(file)]
    if not missing:
        return
    if os.geteuid() or not shutil.which("apt-get"):
        raise SystemExit(f"These tests need root, and Debian's {', '.join(missing)}.")
    # The last two keep a package from starting its service, under systemd and without it.
    quiet = {"DEBIAN_FRONTEND": "noninteractive", "SYSTEMD_OFFLINE": "1", "RUNLEVEL": "1"}
    for words in (["update"], ["install", "--no-install-recommends", "--no-remove", *missing]):
        command, seconds = ["apt-get", "--yes", "--quiet", *words], downloads.DOWNLOAD_SECONDS
        subprocess.run(command, env=os.environ | quiet, check=True, timeout=seconds)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        install(NEEDS[name])
        for fetch in DOWNLOADS.get(name, []):
            fetch()
