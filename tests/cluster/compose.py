"""The cluster of docker-compose.yml, as a test sees it from outside."""

import os
import shlex
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]
TIMEOUT_SECONDS = 600  # ends a hang; no healthy step comes near it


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


class ComposeCluster:
    """A master, two workers and a host for drivers, each a container. The Makefile removes them."""

    master = "spark://master:7077"
    workers = ("worker-1", "worker-2")
    shared_folder = "/data"
    private_folder = "/home/spark/private"  # each container has its own

    def __init__(self, compose_command: str) -> None:
        self._compose = shlex.split(compose_command)
        self.containers: dict[str, str] = {}

    def up(self) -> None:
        self._up(WORKER_STAGE="job")

    def replace_workers(self, image_stage: str) -> None:
        self._up("--no-deps", *self.workers, WORKER_STAGE=image_stage)

    def _up(self, *arguments: str, **variables: str) -> None:
        _output_of(*self._compose, "up", "--detach", "--timeout", "1", *arguments, **variables)
        for service in ("submit", *self.workers):
            self.containers[service] = _output_of(*self._compose, "ps", "--quiet", service).strip()

    def run(self, *command: str, on: str = "submit") -> str:
        return _output_of("docker", "exec", self.containers[on], *command)

    def on_submitting_host(self, **variables: str) -> list[str]:
        """Return the words that run a command there, when they are put before it."""
        flags = [f"--env={name}={value}" for name, value in variables.items()]
        return ["docker", "exec", *flags, self.containers["submit"]]

    def upload(self, file: Path) -> str:
        _output_of("docker", "cp", file, f"{self.containers['submit']}:/tmp")
        return f"/tmp/{file.name}"

    def download(self, folder: str, target: Path) -> Path:
        _output_of("docker", "cp", f"{self.containers['submit']}:{folder}", target)
        return target

    def kill_and_restart(self, worker: str) -> None:
        """SIGKILL to every process of the worker. It comes back with none of its executors."""
        _output_of("docker", "kill", self.containers[worker])
        _output_of("docker", "wait", self.containers[worker])
        _output_of("docker", "start", self.containers[worker])
