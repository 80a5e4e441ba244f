"""The cluster of docker-compose.yml, as a test sees it from outside."""

import os
import shlex
import subprocess
from functools import partial
from pathlib import Path

from tests.processes import wait_for

CHECKOUT = Path(__file__).parents[2]
TIMEOUT_SECONDS = 600  # ends a hang; no healthy step comes near it
_LABEL = "com.docker.compose"


def _output_of(*command: str | Path, **variables: str) -> str:
    return subprocess.run(
        command,
        cwd=CHECKOUT,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        timeout=TIMEOUT_SECONDS,
    ).stdout


def _succeeds(command: list[str]) -> bool:
    return subprocess.run(command, capture_output=True, timeout=TIMEOUT_SECONDS).returncode == 0


class ComposeCluster:
    """A master, two workers and a host for drivers, each a container. The Makefile removes them."""

    master = "spark://master:7077"
    workers = ("worker-1", "worker-2")
    shared_folder = "/data"
    private_folder = "/home/spark/private"  # each container has its own

    def __init__(self, engine: str, compose_command: str) -> None:
        self._engine, self._compose = engine, shlex.split(compose_command)
        self.containers: dict[str, str] = {}

    def up(self, worker_stage: str = "job") -> None:
        _output_of(*self._compose, "up", "--detach", WORKER_STAGE=worker_stage)
        self.find_containers()
        if self._engine == "podman":  # It runs no health check by itself without systemd.
            for service in ("master", *self.workers):
                check = [self._engine, "healthcheck", "run", self.containers[service]]
                wait_for(service, partial(_succeeds, check), pause=1)

    def replace_workers(self, image_stage: str) -> None:
        """Start all containers anew, since podman-compose replaces none. The volume stays."""
        _output_of(*self._compose, "down", "--timeout", "1")
        self.up(image_stage)

    def find_containers(self) -> dict[str, str]:
        """Look up the container of each service, by labels that every compose program gives."""
        project = self._compose[self._compose.index("--project-name") + 1]
        listing = [
            self._engine,
            "ps",
            "--all",
            "--quiet",
            f"--filter=label={_LABEL}.project={project}",
        ]
        service = f'--format={{{{index .Config.Labels "{_LABEL}.service"}}}}'
        self.containers = {
            _output_of(self._engine, "inspect", service, container).strip(): container
            for container in _output_of(*listing).split()
        }
        return self.containers

    def run(self, *command: str, on: str = "submit") -> str:
        return _output_of(self._engine, "exec", self.containers[on], *command)

    def on_submitting_host(self, **variables: str) -> list[str]:
        """Return the words that run a command there, when they are put before it."""
        flags = [f"--env={name}={value}" for name, value in variables.items()]
        return [self._engine, "exec", *flags, self.containers["submit"]]

    def upload(self, file: Path) -> str:
        _output_of(self._engine, "cp", file, f"{self.containers['submit']}:/tmp")
        return f"/tmp/{file.name}"

    def download(self, folder: str, target: Path) -> Path:
        _output_of(self._engine, "cp", f"{self.containers['submit']}:{folder}", target)
        return target

    def kill_and_restart(self, worker: str) -> None:
        """SIGKILL to every process of the worker. It comes back with none of its executors."""
        _output_of(self._engine, "kill", self.containers[worker])
        _output_of(self._engine, "wait", self.containers[worker])
        _output_of(self._engine, "start", self.containers[worker])
