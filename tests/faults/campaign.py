"""Strike a real `eulerstr tour` process at a seeded moment, and see that nothing untrue is left.

Usage: python -m tests.faults.campaign [FIRST_SEED [STOP_SEED]]

It needs javac, and the right to mount a tmpfs. Every run must end; a finished result must at all
times be that of an undisturbed run; and the rerun must finish it.
"""

import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
import pyspark
from pyspark.sql import SparkSession

from eulerstr_spark import InputError, ResourceError, tour
from eulerstr_spark.io.results.stored import open_result
from eulerstr_spark.job import lock
from eulerstr_spark.runtime.storage import LocalLocation
from tests.support import BIN, ENVIRONMENT, survivors, triangle_chain, write_edges

STORAGES = {"local": "", "viewfs": "viewfs://test/disk", "copying": "copyfs://"}
LONGEST_RUN_SECONDS = 400
EDGES = random.Random(0).sample(triangle_chain(8), 24)
ADDED = [(0, 100), (100, 0)]
OLD_START, START = 0, 5
# About how many lines a run logs, up to its last phase.
LINES = {"driver": 6, "executors": 19}


class Trial:
    def __init__(self, seed, folder, settings):
        self.draw = draw = random.Random(seed)
        self.fault, self.storage = FAULTS[seed % len(FAULTS)], [*STORAGES][seed % len(STORAGES)]
        needs_jvm = self.fault is lose_the_jvm and self.storage == "local"
        self.options = {
            "circuit_find": draw.choice([*LINES]),
            "engine": "spark" if needs_jvm or draw.random() < 0.12 else "local",
            "buffer_edges": 13,
        }
        self.folder, self.settings, self.processes = folder, settings, []
        self.source, self.output = folder / "in", folder / draw.choice(["tour", "tour", "tour.csv"])
        self.names = [f"{STORAGES[self.storage]}{path}" for path in (self.source, self.output)]
        self.source.mkdir()
        write_edges(self.source / "a.parquet", EDGES)
        self.allowed = [None, self.undisturbed(START)]
        if draw.random() < 0.5:
            tour(self.source, self.output, **self.options | {"engine": "local"}, start=OLD_START)
            self.allowed.append(self.rows())

    def undisturbed(self, start):
        is_changed = (self.source / "b.parquet").exists()
        return undisturbed(self.options["circuit_find"], self.output.name, start, is_changed)

    def rows(self):
        return stored_rows(self.output)

    def require_true(self):
        assert self.rows() in self.allowed, "a finished result has wrong rows"

    def start(self):
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in self.options.items()]
        flags += [f"--conf={key}={value}" for key, value in self.settings.items()]
        command = [BIN / "eulerstr", "tour", *self.names, f"--start={START}", "--overwrite", *flags]
        log = tempfile.NamedTemporaryFile("a+")  # noqa: SIM115
        process = psutil.Popen(command, env=ENVIRONMENT, stdout=log, stderr=log)
        process.log, process.family = Path(log.name), set()
        self.processes.append((process, log))
        return process

    def wait_until(self, process, condition):
        deadline = time.monotonic() + LONGEST_RUN_SECONDS
        while process.poll() is None and not condition():
            assert time.monotonic() < deadline, "the run did not end"
            time.sleep(0.001)
        with suppress(psutil.Error):
            process.family |= {*process.children(recursive=True)}

    def wait_for_the_moment(self, process):
        """In its start, after some line of its log, or while it swaps the result in."""
        kind, line = self.draw.random(), self.draw.randint(1, LINES[self.options["circuit_find"]])
        swap = self.folder / f".{self.output.name}.eulerstr/swap.json"
        if kind < 0.15:
            moment, delay = "start", self.draw.uniform(0.2, 5)
        elif kind < 0.65:
            self.wait_until(process, lambda: process.log.read_text().count("\n") >= line)
            moment, delay = f"line {line}", self.draw.uniform(0, 0.3)
        else:
            self.wait_until(process, swap.exists)
            moment, delay = "swap", self.draw.uniform(0, 0.4)
        is_quick = (self.storage, self.options["engine"]) == ("local", "local")
        due = time.monotonic() + delay / (8 if kind < 0.15 else 50) ** is_quick
        self.wait_until(process, lambda: time.monotonic() > due)
        return moment

    def rerun(self):
        tour(*self.names, start=START, overwrite=True, **self.options)
        assert self.rows() == self.undisturbed(START), "the rerun has other rows"

    def run(self):
        process = self.start()
        moment = self.wait_for_the_moment(process)
        was_running = process.poll() is None
        with suppress(psutil.NoSuchProcess):
            self.fault(self, process)
        codes = []
        for one, _ in self.processes:
            self.wait_until(one, lambda: False)
            assert survivors(one.family, 60) == [], "a process lives on"
            codes.append(one.returncode)
            assert one.returncode in (0, 1, -signal.SIGKILL, -signal.SIGTERM, 143)
        self.require_true()
        assert 0 not in codes or self.rows() is not None, "exit 0, and no result"
        resize(self.folder, "64m")
        self.rerun()
        return {"moment": moment, "struck": was_running, "exits": codes}


def kill(trial, process):
    """As a lost machine: the JVM dies too, even inside a rename."""
    for member in (*process.family, process):
        with suppress(psutil.NoSuchProcess):
            member.kill()


def terminate(trial, process):
    process.terminate()


def stall(trial, process):
    process.suspend()
    try:
        time.sleep(1)  # a call that its JVM has begun cannot be taken back
        trial.require_true()
        try:
            trial.rerun()
        except ResourceError:
            assert trial.storage == "local", "only a lock outlasts a stall"
    finally:
        process.resume()


def lose_the_jvm(trial, process):
    def jvms():
        return [child for child in process.children() if child.name() == "java"]

    trial.wait_until(process, jvms)
    for jvm in jvms():
        jvm.kill()


def fill_the_disk(trial, process):
    with suppress(OSError):
        (trial.folder / "filler").write_bytes(bytes(64 << 20))
    trial.wait_until(process, lambda: False)
    (trial.folder / "filler").unlink(missing_ok=True)


def start_a_second_run(trial, process):
    trial.start()


def change_the_input(trial, process):
    write_edges(trial.source / ".b", ADDED).rename(trial.source / "b.parquet")
    trial.allowed.append(trial.undisturbed(START))


FAULTS = [kill, terminate, stall, lose_the_jvm, fill_the_disk, start_a_second_run, change_the_input]


def stored_rows(output):
    """None unless it passes for finished."""
    try:
        result = open_result(LocalLocation(output))
    except InputError:
        assert not (output / "_SUCCESS").exists(), "_SUCCESS stands over no result"
        return None
    return [row for batch in result.batches() for row in batch.to_pylist()]


@cache
def undisturbed(circuit_find, name, start, is_changed):
    with tempfile.TemporaryDirectory() as folder:
        source = write_edges(Path(folder, "in.parquet"), EDGES + ADDED * is_changed)
        options = {"circuit_find": circuit_find, "engine": "local", "buffer_edges": 13}
        tour(source, Path(folder, name), start=start, **options)
        return stored_rows(Path(folder, name))


def resize(folder, size):
    subprocess.run(["mount", "-o", f"remount,size={size}", folder], check=True)


def spark_settings(home):
    jars = Path(pyspark.__file__).with_name("jars") / "*"
    source = Path(__file__).with_name("CopyingFileSystem.java")
    subprocess.run(["javac", "-proc:none", "-cp", jars, "-d", home, source], check=True)
    return {
        "spark.driver.extraClassPath": str(home),
        "spark.hadoop.fs.copyfs.impl": source.stem,
        "spark.hadoop.fs.viewfs.mounttable.test.link./disk": "file:///",
    }


def main(first=0, stop=100):
    os.environ.update(ENVIRONMENT, PYSPARK_PYTHON=sys.executable)
    lock.HEARTBEAT_SECONDS = 0.2  # the reruns, in this process, take a silent lease over at once
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as home:
        settings, disk = spark_settings(home), Path(home, "disk")
        quiet = {"spark.ui.enabled": "false", "spark.ui.showConsoleProgress": "false"}
        spark = SparkSession.builder.master("local[2]").config(map=settings | quiet).getOrCreate()
        spark.sparkContext.setLogLevel("OFF")
        disk.mkdir()
        for seed in range(first, stop):
            subprocess.run(["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", disk], check=True)
            trial = Trial(seed, disk, settings)
            what = {"seed": seed, "fault": trial.fault.__name__, "storage": trial.storage}
            try:
                outcome = trial.run()
                outcomes.update(passed=1, struck=outcome["struck"])
            except Exception as error:
                logs = [process.log.read_text()[-1500:] for process, _ in trial.processes]
                outcome = {"failure": repr(error), "logs": logs}
                outcomes.update(failed=1)
            finally:
                for process, _ in trial.processes:
                    kill(trial, process)
                subprocess.run(["umount", "--lazy", disk], check=True)
            print(json.dumps(what | trial.options | outcome), flush=True)
    print(f"{outcomes['struck']} runs were struck before their end")
    print(f"{outcomes['passed']} passed, {outcomes['failed']} failed")
    return outcomes["failed"] > 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
