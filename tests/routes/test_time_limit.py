import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from eulerstr_spark.routes.solvers.time_limit import last_answer_within

ROOT = Path(__file__).parents[2]


def answer_twice():
    print("chatter on standard output")
    yield "first"
    yield "second"


def answer_and_hang(marker):
    yield os.getpid()
    Path(marker).touch()
    sum(range(10**15))  # like PyMatching: holds the GIL, and heeds no signal handler


def answer_and_fail():
    yield "first"
    raise MemoryError("no room")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_last_answer_counts_and_the_limit_may_be_infinite():
    assert last_answer_within(float("inf"), answer_twice) == "second"


def test_a_solver_that_hangs_is_ended_and_its_earlier_answer_kept(tmp_path):
    answers = (last_answer_within(limit, answer_and_hang, tmp_path / "x") for limit in (3, 9, 60))
    assert not psutil.pid_exists(next(filter(None, answers)))


def test_a_solver_that_fails_is_reported_and_its_earlier_answer_kept(caplog):
    assert last_answer_within(600, answer_and_fail) == "first"
    assert "MemoryError: no room" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the child lasts until its limit")
def test_the_solver_dies_with_a_parent_that_is_killed(tmp_path):
    marker = tmp_path / "solving"
    program = (
        "from tests.routes.test_time_limit import *\n"
        f"last_answer_within(120, answer_and_hang, {str(marker)!r})"
    )
    with subprocess.Popen([sys.executable, "-c", program], cwd=ROOT) as parent:
        try:
            wait_until(marker.exists)
            (child,) = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    wait_until(lambda: has_ended(child))
