"""The faults of the campaign. Each strikes a run, and returns a note if it has one to add."""

import time
from collections.abc import Callable
from contextlib import suppress

import psutil

from eulerstr_spark import ResourceError
from tests.faults.trial import Run, Trial
from tests.processes import suspended


def kill(trial: Trial, run: Run) -> None:
    """Kill the JVM too, even inside a rename, as the loss of the machine would."""
    run.kill()


def terminate(trial: Trial, run: Run) -> None:
    run.process.terminate()


def stall(trial: Trial, run: Run) -> None:
    with suspended(run.process):
        time.sleep(2)  # a call that its JVM has begun cannot be taken back
        trial.require_true()
        trial.require_true_status(run)
        try:
            trial.rerun()
        except ResourceError:
            assert trial.storage.kind == "local", "only a lock outlasts a stall"


def lose_the_jvm(trial: Trial, run: Run) -> None:
    def jvms() -> list[psutil.Process]:
        return [child for child in run.process.children() if child.name() == "java"]

    run.wait_until(jvms)
    for jvm in jvms():
        jvm.kill()


def fill_the_storage(trial: Trial, run: Run) -> None:
    with trial.storage.full():
        run.wait_until(pause=0.1)


def start_a_second_run(trial: Trial, run: Run) -> None:
    trial.start()


def change_the_input(trial: Trial, run: Run) -> None:
    trial.change_the_input()


def lose_work_files(trial: Trial, run: Run) -> list[str]:
    return _damage(trial, run, trial.storage.delete)


def truncate_work_files(trial: Trial, run: Run) -> list[str]:
    def truncate(name: str) -> None:
        data = trial.storage.read(name)
        trial.storage.write(name, data[: trial.draw.choice([0, len(data) // 2, len(data) - 1])])

    return _damage(trial, run, truncate)


def lose_a_server(trial: Trial, run: Run) -> str:
    """Kill a DataNode or the S3 server, and start it again some seconds later."""
    server = "datanode-2" if trial.storage.kind == "hdfs" else "s3"
    trial.servers.stop(server)
    try:
        run.let_run(trial.draw.uniform(1, 20))
    finally:
        trial.servers.start(server)
    return server


def cut_the_link(trial: Trial, run: Run) -> str:
    """Cut the run off from its storage for some seconds, or until a rerun has taken over."""
    is_taken_over = trial.draw.random() < 0.5
    with trial.host.cut():
        run.let_run(2 if is_taken_over else trial.draw.uniform(1, 70))
        trial.require_true()
        if is_taken_over:
            trial.rerun()
    return "taken over" if is_taken_over else "waited"


def _damage(trial: Trial, run: Run, harm: Callable[[str], None]) -> list[str]:
    """Harm one data file in each folder of work, as one of them is sure to be read again."""

    def work_files() -> list[str]:
        names = (name for name, size in trial.storage.files().items() if size)
        hidden = (name for name in names if "eulerstr" in name.rpartition("/")[0])
        return sorted(name for name in hidden if not name.endswith((".json", ".crc")))

    run.wait_until(work_files)
    harmed = []
    with suspended(run.process):
        files = work_files()
        trial.draw.shuffle(files)
        for name in {name.rpartition("/")[0]: name for name in files}.values():
            with suppress(OSError):  # a task has moved the file meanwhile, or still writes it
                harm(name)
                harmed.append(name)
    return harmed


ON_ANY_STORAGE = [
    lose_work_files,
    truncate_work_files,
    kill,
    stall,
    terminate,
    lose_the_jvm,
    start_a_second_run,
    change_the_input,
]
# Each pair is a fault and a kind of storage. A bucket has no end, and a local disk has no server.
CASES = [
    *((fault, kind) for fault in ON_ANY_STORAGE for kind in ("hdfs", "s3", "local")),
    *((lose_a_server, kind) for kind in ("hdfs", "s3")),
    *((fill_the_storage, kind) for kind in ("hdfs", "local")),
    *((cut_the_link, kind) for kind in ("hdfs", "s3")),
]
NEED_WORK_FILES = (lose_work_files, truncate_work_files)
