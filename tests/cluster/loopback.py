"""A standalone cluster of plain processes, for machines where no Docker engine answers.

It needs Linux: all of 127.0.0.0/8 is loopback there, and `unshare` hides a folder from the workers.
"""

import json
import os
import shutil
import subprocess
import venv
from contextlib import suppress
from pathlib import Path

import psutil
import pyspark

from tests.processes import (
    LOOPBACK,
    addresses_off_loopback,
    family,
    fetch,
    free_ports,
    kill,
    wait_for,
)
from tests.support import BIN, ROOT, SHORT_LIVED_JVM

SPARK_HOME = Path(pyspark.__file__).parent


class LoopbackCluster:
    """Does what ``ComposeCluster`` does, with a master and two workers on this machine."""

    # Spark never runs a speculative copy on the host of the first, so each worker has an address.
    workers = ("127.0.0.2", "127.0.0.3")

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._port, self._ui_port = free_ports(2)
        self._daemons: dict[str, psutil.Popen] = {}
        self._worker_stage = "job"
        self.master = f"spark://{LOOPBACK}:{self._port}"
        self.shared_folder = str(folder / "data")
        self.private_folder = str(folder / "home" / "private")

    def up(self) -> None:
        for name in ("data", "home", *self.workers):
            (self._folder / name).mkdir()
        venv.create(self._folder / "python", symlinks=True)
        ports = ["--port", str(self._port), "--webui-port", str(self._ui_port)]
        self._start(LOOPBACK, self._spark_class("master.Master", "--host", LOOPBACK, *ports))
        wait_for("the master", self._master_status)
        self.replace_workers("job")

    def close(self) -> None:
        self._kill(*self._daemons)

    def replace_workers(self, stage: str) -> None:
        """Start workers whose Python has our libraries ("job"), or has none ("spark")."""
        self._worker_stage = stage
        self._restart(*self.workers)

    def kill_and_restart(self, worker: str) -> None:
        """Send SIGKILL to every process of the worker. It comes back with none of its executors."""
        self._restart(worker)

    def run(self, *command: str, on: str = LOOPBACK) -> str:
        return subprocess.run(
            command,
            cwd=ROOT if on == LOOPBACK else self._folder / on,
            env=self._environment(on),
            stdout=subprocess.PIPE,
            text=True,
            check=True,
            timeout=600,
        ).stdout

    def on_submitting_host(self, **variables: str) -> list[str]:
        """Return the words that run a command there, when they are put before it."""
        variables |= self._environment(LOOPBACK) | {"MASTER": self.master}
        assignments = [f"{name}={value}" for name, value in variables.items()]
        return ["env", "--ignore-environment", f"--chdir={ROOT}", *assignments]

    def upload(self, file: Path) -> str:
        return str(file)

    def download(self, folder: str, target: Path) -> Path:
        return shutil.copytree(folder, target)

    def _restart(self, *workers: str) -> None:
        known = {worker["id"] for worker in self._master_status()["workers"]}
        self._kill(*workers)
        # Each worker sees an empty folder of its own in place of the submitting host's home.
        own_home = [
            *("unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])),
            *("sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', self._folder / "home"),
        ]
        for host in workers:
            options = ["--host", host, "--webui-port", "0", "--cores", "1", "--memory", "2g"]
            options += ["--work-dir", self._folder / host]
            self._start(host, own_home + self._spark_class("worker.Worker", *options, self.master))

        def have_registered() -> bool:
            new = [one for one in self._master_status()["workers"] if one["id"] not in known]
            return len(new) == len(workers)

        wait_for("the workers", have_registered)
        everyone = [process for daemon in self._daemons.values() for process in family(daemon)]
        assert addresses_off_loopback(everyone) == []

    def _start(self, host: str, command: list) -> None:
        with open(self._folder / f"{host}.log", "ab") as log:
            self._daemons[host] = psutil.Popen(
                command, cwd=self._folder, env=self._environment(host), stdout=log, stderr=log
            )

    def _kill(self, *hosts: str) -> None:
        daemons = [self._daemons.pop(host) for host in hosts if host in self._daemons]
        kill(process for daemon in daemons for process in family(daemon))
        for daemon in daemons:
            daemon.wait(60)

    def _spark_class(self, name: str, *arguments: str | Path) -> list:
        return [SPARK_HOME / "bin/spark-class", f"org.apache.spark.deploy.{name}", *arguments]

    def _environment(self, host: str) -> dict[str, str]:
        is_bare = host in self.workers and self._worker_stage == "spark"
        programs = self._folder / "python/bin" if is_bare else BIN
        return {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": "" if is_bare else str(ROOT),
            "JAVA_HOME": os.environ.get("JAVA_HOME", ""),
            "LANG": "C.UTF-8",
            "SPARK_HOME": str(SPARK_HOME),
            "SPARK_CONF_DIR": str(ROOT / "conf"),
            "SPARK_LOCAL_IP": host,
            "SPARK_LOCAL_HOSTNAME": host,
            "SPARK_LOCAL_DIRS": str(self._folder / "scratch"),
            "SPARK_DAEMON_JAVA_OPTS": f"{SHORT_LIVED_JVM} -Dspark.master.rest.enabled=false",
        }

    def _master_status(self) -> dict | None:
        for host, daemon in self._daemons.items():
            assert daemon.poll() is None, (self._folder / f"{host}.log").read_text()
        with suppress(OSError, ValueError):
            return json.loads(fetch(self._ui_port, "/json/"))
        return None
