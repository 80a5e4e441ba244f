"""MIT's Kerberos, from Debian. Installing it would give the machine a realm, so it is unpacked."""

import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.hadoop.downloads import CACHE, DOWNLOAD_SECONDS, cache_lock, program

_PACKAGES = ("krb5-kdc", "krb5-admin-server", "krb5-user")


def kdc_folder() -> Path:
    """Unpack the packages, and return their folder, whose ``run`` holds their programs."""
    folder = CACHE / "kerberos"
    with cache_lock():
        if not (folder / "run").exists():
            print("Fetching Kerberos with apt", flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            _unpack_with_dependencies(folder)
            libraries = ":".join(map(str, folder.glob("**/lib/*-linux-*")))
            (scripts := folder / "unfinished").mkdir()
            for file in folder.glob("**/*bin/*"):
                words = shlex.join(["env", f"LD_LIBRARY_PATH={libraries}", str(file)])
                if not file.is_symlink():  # a link may lead to the machine's own folders
                    (scripts / file.name).write_text(f'#!/bin/sh\nexec {words} "$@"\n')
                    (scripts / file.name).chmod(0o755)
            scripts.rename(folder / "run")
    return folder


def _unpack_with_dependencies(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as state:
        Path(state).chmod(0o755)  # apt downloads as a user of its own
        for name in ("lists", "archives"):
            Path(state, name, "partial").mkdir(parents=True)
        apt = [program("apt-get", "Debian"), "-qq", "-o", "Debug::NoLocking=1"]
        apt += ["-o", f"Dir::State::Lists={state}/lists", "-o", f"Dir::Cache={state}"]
        download = ["install", "--download-only", "--reinstall", "--no-install-recommends"]
        for command in (["update"], [*download, *_PACKAGES]):
            subprocess.run([*apt, *command], check=True, timeout=DOWNLOAD_SECONDS)
        for archive in Path(state, "archives").glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True, timeout=300)
