"""One run of the real command, the moment of its fault, and the checks after it."""

import json
import logging
import random
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from logging.handlers import BufferingHandler
from pathlib import Path

import psutil

from eulerstr_spark import InputError, tour
from eulerstr_spark.readers.results import open_result
from eulerstr_spark.runtime.storage import LocalLocation
from tests.faults.status import OLDER_RUN, judge
from tests.faults.storages import Storage
from tests.hadoop.servers import Servers
from tests.hosts.network import Host
from tests.processes import family, kill, wait_for
from tests.support import BIN, assert_valid, closed_walk, survivors, triangle_chain, write_edges

LONGEST_RUN_SECONDS = 900
PARTITIONS, BUFFER_EDGES = 12, 200
OLD_START, START = 0, 5
ADDED = [(0, 10_000), (10_000, 0)]
# Exit 2 and exit 3 would be wrong answers, since the graph is sound and has a tour.
TRUE_EXITS = (0, 1, -signal.SIGKILL, -signal.SIGTERM, 128 + signal.SIGTERM)


def _edges() -> list[tuple[int, int]]:
    """Return a random walk and a chain of triangles, which give long and many circuits."""
    draw, triangles = random.Random(0), triangle_chain(200)
    length = PARTITIONS * BUFFER_EDGES - len(triangles)
    edges = triangles + closed_walk([0, *draw.choices(range(400, 900), k=length - 1)])
    return draw.sample(edges, len(edges))


EDGES = _edges()


class Run:
    """A process of `eulerstr tour`, and every child that it has been seen to have."""

    def __init__(self, run_id: str, command: list, log: Path) -> None:
        with open(log, "w") as file:
            self.process = psutil.Popen(command, stdout=file, stderr=file)
        self.id, self.log, self.family = run_id, log, {self.process}

    @property
    def is_running(self) -> bool:
        return self.process.poll() is None

    def wait_until(self, condition: Callable[[], object] = lambda: False, pause=0.005) -> None:
        """Wait until the condition holds or the process has ended."""
        wait_for("the run", lambda: not self.is_running or condition(), LONGEST_RUN_SECONDS, pause)
        self.family.update(family(self.process))

    def let_run(self, seconds: float, pause: float = 0.1) -> None:
        """Wait so long, or until the process has ended."""
        due = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() > due, pause)

    def kill(self) -> None:
        kill({*self.family, *family(self.process)})


class Trial:
    def __init__(
        self, draw: random.Random, storage: Storage, servers: Servers | None, logs: Path
    ) -> None:
        self.draw, self.storage, self.servers, self._logs = draw, storage, servers, logs
        self.runs: list[Run] = []
        self.host: Host | None = None
        """Where the runs start, if not beside the servers."""
        self.options = {
            "circuit_find": draw.choice(["driver", "executors"]),
            "mode": draw.choice(["circuit", "trails"]),  # `trails` refuses no graph
            "engine": draw.choice(["spark", "local"]),
            "buffer_edges": BUFFER_EDGES,
        }
        if draw.random() < 0.3:
            self.options["work_dir"] = f"{storage.root}/work"
        self.output = draw.choice(["tour", "tour", "tour.csv"])
        self._names = [f"{storage.root}/{name}" for name in ("in", self.output)]
        self._has_changed = False
        storage.write("in/a.parquet", _parquet(EDGES))
        self._allowed = [None, self._undisturbed()[0]]
        if draw.random() < 0.5:
            older = {"status": f"{storage.root}/{OLDER_RUN}.json", "run_id": OLDER_RUN}
            tour(*self._names, **self.options | {"engine": "local"}, start=OLD_START, **older)
            self._allowed.append(self._rows())

    def start(self) -> Run:
        """Start a run with a status file of its own, which holds any older run's `done`."""
        run_id = f"run-{len(self.runs)}"
        if older := self._status(OLDER_RUN):
            self.storage.write(f"{run_id}.json", older)
        options = self.options | {"run_id": run_id, "status": f"{self.storage.root}/{run_id}.json"}
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        command = [BIN / "eulerstr", "tour", *self._names, f"--start={START}", "--overwrite"]
        command = [*self.host.enter, *command] if self.host else command
        self.runs.append(Run(run_id, [*command, *flags], self._logs / f"{run_id}.log"))
        return self.runs[-1]

    def wait_for_the_moment(self, run: Run, is_midway: bool) -> str:
        """Wait for a moment in the start, after a line of the log, in publishing, or at `done`."""
        kind, line = self.draw.random(), self.draw.randint(1, self._undisturbed()[1])
        is_quick = (self.storage.kind, self.options["engine"]) == ("local", "local")
        if kind < 0.15 and not is_midway:
            moment, delay = "start", self.draw.uniform(0.2, 5) / (8 if is_quick else 1)
        elif kind > 0.92 and not is_midway:  # A `done` that comes too early shows only now.
            moment, delay = "done", 0.0
            run.wait_until(lambda: self._says_done(run), pause=0.001 if is_quick else 0.02)
        else:
            if kind < 0.7 or is_midway:
                moment = f"line {line}"
                run.wait_until(lambda: run.log.read_text().count("\n") >= line)
            else:
                moment = "publishing"
                run.wait_until(lambda: "placement" in run.log.read_text())
                run.wait_until(lambda: any("draft-" in name for name in self.storage.files()))
            delay = self.draw.uniform(0, 0.3) / (50 if is_quick else 1)
        run.let_run(delay, pause=0.001)
        return moment

    def change_the_input(self) -> None:
        self.storage.add("in", "b.parquet", _parquet(ADDED))
        self._has_changed = True
        self._allowed.append(self._undisturbed()[0])

    def require_true(self) -> None:
        assert self._rows() in self._allowed, "a finished result has wrong rows"

    def require_true_status(self, run: Run) -> str:
        """Judge the status of a run that has ended or stands still, and return its state."""
        text = self._status(run.id)
        assert text != b"" or self.storage.kind == "hdfs", "only HDFS may leave an empty status"
        state = judge(text, run.id, run.process.poll(), run.log.read_text())
        if state == "done":
            rows = self._rows()
            assert rows in self._new_results(), "the status says done, and there is no new result"
            assert json.loads(text)["report"]["steps"] == len(rows), "the report is another's"
        return state

    def rerun(self) -> None:
        tour(*self._names, start=START, overwrite=True, **self.options)
        assert self._rows() == self._undisturbed()[0], "the rerun has other rows"

    def check(self) -> dict[str, list]:
        """Wait for every process, judge what they left, and rerun. Return how each one ended."""
        for run in self.runs:
            run.wait_until(pause=0.1)
            assert survivors(run.family, 60) == [], "a process lives on"
            assert run.process.returncode in TRUE_EXITS, f"exit {run.process.returncode}"
        exits = [run.process.returncode for run in self.runs]
        self.require_true()
        if 0 in exits:
            assert self._rows() in self._new_results(), "exit 0, and no new result"
        states = [self.require_true_status(run) for run in self.runs]
        self.rerun()
        return {"exits": exits, "states": states}

    def _status(self, run_id: str) -> bytes | None:
        with suppress(FileNotFoundError):
            return self.storage.read(f"{run_id}.json")
        return None

    def _says_done(self, run: Run) -> bool:
        with suppress(OSError, ValueError):  # the run is replacing the file
            status = json.loads(self._status(run.id) or "{}")
            return (status.get("run_id"), status.get("state")) == (run.id, "done")
        return False

    def _new_results(self) -> list[list[dict]]:
        """A run that ends as the input changes may have toured either version."""
        return [self._allowed[1], self._undisturbed()[0]]

    def _undisturbed(self) -> tuple[list[dict], int]:
        method = (self.options["circuit_find"], self.options["mode"])
        return _undisturbed(*method, self.output, self._has_changed)

    def _rows(self) -> list[dict] | None:
        with tempfile.TemporaryDirectory() as folder:
            for name in self.storage.files():
                if name.startswith(self.output):
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    with suppress(FileNotFoundError):
                        Path(folder, name).write_bytes(self.storage.read(name))
            return _stored_rows(Path(folder, self.output))


def _parquet(edges: list[tuple[int, int]]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        return write_edges(Path(folder, "edges.parquet"), edges).read_bytes()


def _stored_rows(output: Path) -> list[dict] | None:
    """Return the rows of a result that passes for finished, and else None."""
    try:
        result = open_result(LocalLocation(output))
    except InputError:
        assert not (output / "_SUCCESS").exists(), "_SUCCESS stands over no result"
        return None
    return [row for batch in result.batches() for row in batch.to_pylist()]


@cache
def _undisturbed(circuit_find: str, mode: str, name: str, has_changed: bool) -> tuple[list, int]:
    """Return the rows of a run without a fault, and the number of lines that it logs."""
    log, lines = logging.getLogger("eulerstr"), BufferingHandler(10_000)
    log.setLevel(logging.INFO)
    log.addHandler(lines)
    edges = EDGES + ADDED * has_changed
    with tempfile.TemporaryDirectory() as folder:
        source = write_edges(Path(folder, "in.parquet"), edges)
        options = {"circuit_find": circuit_find, "mode": mode, "buffer_edges": BUFFER_EDGES}
        tour(source, Path(folder, name), start=START, engine="local", **options)
        rows = _stored_rows(Path(folder, name))
    log.removeHandler(lines)
    if not name.endswith(".csv"):  # a CSV is read back as text
        assert_valid(rows, edges)
    return rows, len(lines.buffer)
