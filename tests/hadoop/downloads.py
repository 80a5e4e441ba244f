"""Fetch the servers with Maven, micromamba and apt. Checkouts share the downloads."""

import fcntl
import hashlib
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyspark

POM = Path(__file__).with_name("pom.xml")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "eulerstr-spark")
SPARK_JARS = Path(pyspark.__file__).with_name("jars")
DOWNLOAD_SECONDS = 1800


def program(name: str, source: str) -> str:
    """Return the path of a program on the PATH, or exit and say where to get it."""
    path = shutil.which(name)
    if path is None:
        raise SystemExit(f"The test servers need `{name}` on the PATH. Install {source}.")
    return path


def jars(profile: str) -> list[Path]:
    """Return the jars of one profile of pom.xml, which stay in Maven's own cache."""
    hadoop = next(SPARK_JARS.glob("hadoop-client-api-*.jar")).stem.rpartition("-")[2]
    options = [
        f"-P{profile}",
        f"-Dhadoop.version={hadoop}",
        f"-Dspark.version={pyspark.__version__}",
    ]
    digest = hashlib.sha256(POM.read_bytes() + " ".join(options).encode()).hexdigest()
    listing = CACHE / f"{profile}-{digest[:12]}.classpath"

    def listed() -> list[Path]:
        return [Path(jar) for jar in listing.read_text().split(os.pathsep)]

    with _cache_lock():
        if not (listing.exists() and all(jar.is_file() for jar in listed())):
            print(f"Fetching the jars for '{profile}' with Maven", flush=True)
            maven = [program("mvn", "Maven"), "--batch-mode", "--quiet", "--file", POM, *options]
            goal = ["dependency:build-classpath", f"-Dmdep.outputFile={listing}"]
            subprocess.run([*maven, *goal], check=True, timeout=DOWNLOAD_SECONDS)
        return listed()


def minio_folder() -> Path:
    """Return the folder that holds MinIO's server, `minio`, and its client, `mc`."""
    on_path = shutil.which("minio")
    if on_path and Path(on_path).with_name("mc").exists():
        return Path(on_path).parent
    folder = CACHE / "minio" / "bin"
    with _cache_lock():
        if not all((folder / name).exists() for name in ("minio", "mc")):
            print("Fetching MinIO with micromamba", flush=True)
            micromamba = program("micromamba", "it, or put MinIO's `minio` and `mc` there")
            create = [micromamba, "create", "--yes", "--quiet", "--prefix", folder.parent]
            packages = ["--override-channels", "-c", "conda-forge", "minio-server", "minio-client"]
            subprocess.run([*create, *packages], check=True, timeout=DOWNLOAD_SECONDS)
    return folder


def fetch_servers() -> None:
    """Fetch all that ``Servers.up`` needs, for a start where no registry is in reach."""
    jars("daemons")
    jars("s3")
    minio_folder()


def debian_folder(*packages: str) -> Path:
    """Unpack Debian's packages, and return their folder, whose ``run`` holds their programs.

    Nothing is installed, so no service starts and the machine's own libraries stay as they are.
    """
    folder = CACHE / "+".join(packages)
    with _cache_lock():
        if not (folder / "run").exists():
            print(f"Fetching {' and '.join(packages)} with apt", flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            _unpack_with_dependencies(packages, folder)
            libraries = ":".join(map(str, folder.glob("**/lib/*-linux-*")))
            (scripts := folder / "unfinished").mkdir()
            for file in folder.glob("**/*bin/*"):
                words = shlex.join(["env", f"LD_LIBRARY_PATH={libraries}", str(file)])
                if not file.is_symlink():  # a link may lead to the machine's own folders
                    (scripts / file.name).write_text(f'#!/bin/sh\nexec {words} "$@"\n')
                    (scripts / file.name).chmod(0o755)
            scripts.rename(folder / "run")
    return folder


def _unpack_with_dependencies(packages: tuple[str, ...], folder: Path) -> None:
    with tempfile.TemporaryDirectory() as state:
        Path(state).chmod(0o755)  # apt downloads as a user of its own
        for name in ("lists", "archives"):
            Path(state, name, "partial").mkdir(parents=True)
        apt = [program("apt-get", "Debian"), "-qq", "-o", "Debug::NoLocking=1"]
        apt += ["-o", f"Dir::State::Lists={state}/lists", "-o", f"Dir::Cache={state}"]
        download = ["install", "--download-only", "--reinstall", "--no-install-recommends"]
        for command in (["update"], [*download, *packages]):
            subprocess.run([*apt, *command], check=True, timeout=DOWNLOAD_SECONDS)
        for archive in Path(state, "archives").glob("*.deb"):
            subprocess.run(["dpkg-deb", "--extract", archive, folder], check=True, timeout=300)


@contextmanager
def _cache_lock() -> Iterator[None]:
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
