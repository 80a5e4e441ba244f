"""A spark-submit to the YARN of the test servers, as a test sees it from outside."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.hadoop.servers import NAMES, Servers
from tests.processes import (
    addresses_off_loopback,
    family,
    fetch,
    free_ports,
    kill,
    suspended,
    wait_for,
)
from tests.recipes import recipe
from tests.support import BIN, ROOT, SHORT_LIVED_JVM

TIMEOUT_SECONDS = 900  # ends a hang; no healthy run comes near it


class Submission:
    """One run of a recipe of docs/cluster.md. The words of ``on_host`` go before its command."""

    def __init__(self, servers: Servers, folder: Path, on_host: Sequence[str] = ()) -> None:
        self._servers, self._folder, self._on_host = servers, folder, on_host
        self._process: psutil.Popen | None = None
        [self._ui_port] = free_ports(1)

    def start(
        self,
        heading: str,
        names: dict[str, str],
        *options: str,
        ui: bool = False,
        conf: Sequence[str] = (),
    ) -> None:
        (self._folder / "events").mkdir(parents=True)
        settings = [
            "spark.eventLog.enabled=true",
            "spark.eventLog.compress=false",
            "spark.eventLog.rolling.enabled=false",
            f"spark.eventLog.dir={self._folder.as_uri()}/events",
            f"spark.ui.enabled={ui}",
            f"spark.ui.port={self._ui_port}",
            "spark.locality.wait=0",
            "spark.shuffle.io.retryWait=1s",
            "spark.scheduler.minRegisteredResourcesRatio=1",  # begin when both executors are there
            "spark.scheduler.maxRegisteredResourcesWaitingTime=300s",
            *(f"spark.{jvm}.extraJavaOptions={SHORT_LIVED_JVM}" for jvm in ("driver", "executor")),
            f"spark.yarn.am.extraJavaOptions={SHORT_LIVED_JVM}",
            *conf,
        ]
        environment = os.environ | {
            "PATH": os.pathsep.join([str(self._folder), str(BIN), os.environ["PATH"]]),
            "PYTHONPATH": str(ROOT),
            "SPARK_SUBMIT_OPTS": SHORT_LIVED_JVM,
        }
        del environment["PYSPARK_PYTHON"]
        if "--archives" in recipe(heading, {}):
            # Spark hands this path to the containers, which must find the package in the archive.
            # So a driver on this host is given it by its `python`.
            del environment["PYTHONPATH"]
            python = self._folder / "python"
            python.write_text(
                f'#!/bin/sh\nPYTHONPATH="{ROOT}:$PYTHONPATH" exec "{BIN}/python" "$@"\n'
            )
            python.chmod(0o755)
            # A new archive has no compiled kernels, and unoptimised ones are made sooner.
            settings += ["spark.executorEnv.NUMBA_OPT=0", "spark.yarn.appMasterEnv.NUMBA_OPT=0"]
        command = [*self._on_host, *recipe(heading, names, settings), *options]
        with open(self._folder / "log", "w") as log:
            self._process = psutil.Popen(command, cwd=ROOT, env=environment, stdout=log, stderr=log)

    def end(self) -> None:
        """Kill whatever is left of the run."""
        if self._process is not None and self._process.poll() is None:
            kill(family(self._process))
        if self._process is not None and self.application:
            self._servers.kill_application(self.application)

    @property
    def application(self) -> str | None:
        found = re.search(r"application_\d+_\d+", (self._folder / "log").read_text())
        return found and found[0]

    @property
    def log(self) -> str:
        """What spark-submit printed, and then what the job printed in a container."""
        printed = self._servers.folder.glob(f"logs/containers-*/{self.application}/*/stdout")
        files = [self._folder / "log", *sorted(printed, key=lambda file: file.parent.name)]
        return "".join(file.read_text(errors="replace") for file in files)

    def wait_until(self, what: str, condition):
        def holds():
            has_ended = self._process.poll() is not None
            value = condition()
            assert value or not has_ended, f"the job ended before {what}:\n{self.log}"
            return value

        return wait_for(what, holds, TIMEOUT_SECONDS)

    def wait_for_line(self, pattern: str) -> None:
        """Wait for a line of the job's own, which begins with the time and has no date."""
        line = re.compile(rf"^\d\d:\d\d:\d\d .*{pattern}", re.MULTILINE)
        self.wait_until(f"a line with {pattern!r}", lambda: line.search(self.log))

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the driver's Python, as if it were busy. Its JVM and the executors go on."""

        def is_driver(process: psutil.Process) -> bool:
            with suppress(psutil.NoSuchProcess):
                return any(word.endswith("euler_tour.py") for word in process.cmdline()[1:2])
            return False

        in_containers = (
            process for jvm in self.jvms("ApplicationMaster") for process in family(jvm)
        )
        [driver] = filter(is_driver, [*family(self._process), *in_containers])
        with suspended(driver):
            yield

    def assert_success(self) -> None:
        assert self._process.wait(TIMEOUT_SECONDS) == 0, self.log

    def failure(self) -> str:
        """Wait for spark-submit to fail, and return what it printed itself."""
        assert self._process.wait(TIMEOUT_SECONDS) == 1, self.log
        return (self._folder / "log").read_text()

    @property
    def record(self) -> dict:
        """What the ResourceManager knows of the application."""
        return self._servers.yarn(f"apps/{self.application}")["app"]

    @property
    def attempts(self) -> int:
        listed = self._servers.yarn(f"apps/{self.application}/appattempts")
        return len(listed["appAttempts"]["appAttempt"])

    def assert_on_loopback(self) -> None:
        servers = [process for name in NAMES for process in self._servers.processes(name)]
        assert addresses_off_loopback([*servers, *family(self._process)]) == []

    def jvms(self, main_class: str) -> list[psutil.Process]:
        """Return the JVMs in this job's containers whose main class has this ending."""
        found = []
        for process in self._servers.processes("yarn"):
            with suppress(psutil.NoSuchProcess):
                words = process.cmdline()
                if process.name() == "java" and f"/{self.application}/" in " ".join(words):
                    found += [process for word in words if word.endswith(main_class)]
        return found

    def active_tasks(self, executor_id: str) -> int:
        """Ask the driver's REST interface, through the proxy that YARN puts in front of it."""
        port = self._servers.ports["yarn.resourcemanager.webapp.address"]
        path = f"/proxy/{self.application}/api/v1/applications/{self.application}/executors"
        executors = json.loads(fetch(port, path))
        return sum(one["activeTasks"] for one in executors if one["id"] == executor_id)

    def events(self, *kinds: str) -> list[dict]:
        """Return the events of these kinds from the event log of the last attempt."""
        text = max((self._folder / "events").glob("app*")).read_text()
        lines = text.split("\n")[:-1]  # a running job may have written half a line
        wanted = tuple(f'{{"Event":"SparkListener{kind}"' for kind in kinds)
        return [json.loads(line) for line in lines if line.startswith(wanted)]
