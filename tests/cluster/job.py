"""A job on a standalone cluster, as a test sees it from outside."""

import json
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from eulerstr_spark import tour, verify
from tests.cluster.compose import TIMEOUT_SECONDS, ComposeCluster
from tests.cluster.loopback import LoopbackCluster
from tests.recipes import recipe
from tests.support import SHORT_LIVED_JVM

Cluster = ComposeCluster | LoopbackCluster


def _rows_in(folder: Path) -> pa.Table:
    return pa.concat_tables(pq.read_table(part) for part in sorted(folder.glob("*.parquet")))


@dataclass(frozen=True)
class Task:
    """One attempt, from Spark's event log."""

    phase: str
    host: str
    outcome: str
    is_duplicate: bool


class Job:
    """A spark-submit that tours ``graph``, with all its files in a folder of its own."""

    def __init__(self, cluster: Cluster, graph: Path, scratch: Path) -> None:
        self._cluster, self._graph, self._scratch = cluster, graph, scratch
        self._input = cluster.upload(graph)
        self.folder = f"{cluster.shared_folder}/{scratch.name}"
        self.output = f"{self.folder}/tour"
        cluster.run("mkdir", "--parents", f"{self.folder}/events")

    def start(self, *options: str, spark: Sequence[str] = (), stall_in: Sequence[str] = ()) -> None:
        script = ["jobs/euler_tour.py"]
        if stall_in:
            stalling_job = self._cluster.upload(Path(__file__).with_name("stalling_job.py"))
            script = [stalling_job, f"{self.folder}/stalls", ",".join(stall_in)]
        flags = [word for setting in (*self._settings(), *spark) for word in ("--conf", setting)]
        self._submit("spark-submit", *flags, *script, self._input, self.output, *options)

    def start_recipe(self, archive: Path, *options: str) -> None:
        """Run the command that docs/cluster.md gives."""
        names = {
            "spark://MASTER:7077": self._cluster.master,
            "dist/environment.tar.gz#environment": f"{self._cluster.upload(archive)}#environment",
            "/shared/edges": self._input,
            "/shared/tour": self.output,
        }
        self._submit(*recipe("Standalone", names, self._settings()), *options)

    def _settings(self) -> list[str]:
        return [
            "spark.eventLog.enabled=true",
            "spark.eventLog.compress=false",
            "spark.eventLog.rolling.enabled=false",
            f"spark.eventLog.dir={self.folder}/events",
            "spark.cores.max=2",  # with the next two: begin when both executors are there
            "spark.scheduler.minRegisteredResourcesRatio=1",
            "spark.scheduler.maxRegisteredResourcesWaitingTime=300s",
            "spark.locality.wait=0",
            "spark.shuffle.io.retryWait=1s",
            f"spark.driver.extraJavaOptions={SHORT_LIVED_JVM}",
            f"spark.executor.extraJavaOptions={SHORT_LIVED_JVM}",
        ]

    def _submit(self, *words: str) -> None:
        bounded = ["timeout", "--signal=KILL", str(TIMEOUT_SECONDS), *words]
        command = [*self._cluster.on_submitting_host(NUMBA_OPT="0"), *bounded]
        with (self._scratch / "log").open("w") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    @property
    def log(self) -> str:
        return (self._scratch / "log").read_text()

    def wait(self) -> int:
        return self._process.wait()

    def worker_stalled_in(self, phase: str) -> str:
        read_note = f"cat '{self.folder}/stalls/{phase}' 2>/dev/null || true"
        while not (worker := self._cluster.run("sh", "-c", read_note)):
            assert self._process.poll() is None, f"no task stalled in {phase}:\n{self.log}"
            time.sleep(1)
        return worker

    def verified_rows(self) -> pa.Table:
        assert self.wait() == 0, self.log
        copy = self._cluster.download(self.output, self._scratch / "tour")
        verify(self._graph, copy)
        parts = copy.glob("*.parquet")
        assert set(copy.iterdir()) == {*parts, copy / "_report.json", copy / "_SUCCESS"}
        assert self.files() - {"stalls"} == {"events", "tour"}, "work files were left behind"
        return _rows_in(copy)

    def undisturbed_rows(self) -> pa.Table:
        """From the in-process engine, where no task can fail."""
        tour(self._graph, self._scratch / "local", engine="local", **self.report()["options"])
        return _rows_in(self._scratch / "local")

    def files(self) -> set[str]:
        return set(self._cluster.run("ls", "--almost-all", self.folder).split())

    def report(self) -> dict:
        return json.loads(self._cluster.run("cat", f"{self.output}/_report.json"))

    def tasks(self) -> list[Task]:
        lines = self._cluster.run("sh", "-c", f"cat {self.folder}/events/*").splitlines()
        phases, tasks = {}, []
        for event in map(json.loads, lines):
            if event["Event"] == "SparkListenerStageSubmitted":
                label = event["Properties"].get("spark.job.description", "")
                phases[event["Stage Info"]["Stage ID"]] = label.partition(" of ")[0]
            elif event["Event"] == "SparkListenerTaskEnd":
                info, outcome = event["Task Info"], event["Task End Reason"]["Reason"]
                phase = phases[event["Stage ID"]]
                tasks.append(Task(phase, info["Host"], outcome, info["Speculative"]))
        return tasks
