"""Fetch the servers with Maven and micromamba. Checkouts share the downloads."""

import fcntl
import hashlib
import os
import shutil
import subprocess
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

    with cache_lock():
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
    return conda_folder("minio", "minio-server", "minio-client")


def conda_folder(name: str, *packages: str) -> Path:
    """Return a folder with the programs of these packages of conda-forge."""
    prefix = CACHE / name
    with cache_lock():
        if not (prefix / "whole").exists():
            print(f"Fetching {name} with micromamba", flush=True)
            shutil.rmtree(prefix, ignore_errors=True)
            create = [program("micromamba", "it"), "create", "--yes", "--quiet", "--prefix", prefix]
            channel = ["--override-channels", "--channel", "conda-forge"]
            subprocess.run([*create, *channel, *packages], check=True, timeout=DOWNLOAD_SECONDS)
            (prefix / "whole").touch()
    return prefix / "bin"


def fetch_servers() -> None:
    """Fetch all that ``Servers.up`` needs, for a start where no registry is in reach."""
    jars("daemons")
    jars("s3")
    minio_folder()


@contextmanager
def cache_lock() -> Iterator[None]:
    CACHE.mkdir(parents=True, exist_ok=True)
    with open(CACHE / "lock", "w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield
