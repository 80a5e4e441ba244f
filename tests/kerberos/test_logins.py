"""The job on secure HDFS and YARN, with a ticket or a keytab, also past the end of a login."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack

import pytest

from tests.hadoop.graph import MIDWAY, leftovers
from tests.hadoop.yarn import TIMEOUT_SECONDS
from tests.kerberos.realm import LOGIN_SECONDS, USER
from tests.kerberos.tours import Tour
from tests.support import SHORT_LIVED_JVM, run

pytestmark = [pytest.mark.kerberos, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]

ADVICE = "log in again with kinit"
IDLE_SECONDS = 12  # Hadoop closes an idle connection after 10 s, and must log in for the next.


@pytest.fixture(scope="module", autouse=True)
def held(graph, new_tour) -> Iterator[tuple[dict[str, Tour], ExitStack, float]]:
    """Three runs, held in their middle. They start first, so that other tests fill the wait."""
    tours = {}
    with ExitStack() as pauses:
        for name in ("client", "cluster", "keytab"):
            tours[name] = tour = new_tour(name)
            graph.upload(tour.source)
            if name == "client":
                tour.status = str(tour.folder / "status.json")
            tour.submit_with_keytab() if name == "keytab" else tour.submit_with_ticket(name)
            tour.job.wait_for_line(MIDWAY["driver"])
            pauses.enter_context(tour.job.paused())
        yield tours, pauses, time.monotonic() + LOGIN_SECONDS + 1


@pytest.fixture(scope="module")
def overdue(held) -> dict[str, Tour]:
    """Those runs, let go once all the tickets and tokens that they had are over."""
    tours, pauses, expiry = held
    time.sleep(max(expiry - time.monotonic(), 0))
    pauses.close()
    return tours


def test_a_ticket_that_has_expired_gives_exit_1_and_advice(realm, new_tour):
    tour = new_tour("expired")
    tour.status = str(tour.folder / "status.json")
    realm.log_in(tour.ticket, seconds=2)
    time.sleep(2)
    variables = {"KRB5CCNAME": str(tour.ticket), "SPARK_SUBMIT_OPTS": SHORT_LIVED_JVM}
    command = ["eulerstr", "tour", tour.source, tour.output, f"--status={tour.status}"]
    ended = run(*command, env=os.environ | variables)

    assert ended.returncode == 1, ended.stderr
    assert ADVICE in ended.stderr.splitlines()[-1]
    assert "Traceback" not in ended.stderr
    assert tour.outcome() == ("failed", 1)


@pytest.mark.parametrize("login", ["ticket", "keytab"])
def test_yarn_gets_the_reason_of_a_failure(servers, new_tour, login):
    tour = new_tour(f"path-{login}")
    servers.hdfs.write(f"{tour.source}/path.csv", b"src,dst\n1,2\n2,3\n")
    tour.submit_with_keytab() if login == "keytab" else tour.submit_with_ticket("cluster")
    job = tour.job

    assert "eulerstr exited 3: " in job.failure()
    assert "2 odd vertices" in job.record["diagnostics"]
    assert (job.attempts, job.record["finalStatus"], job.record["user"]) == (1, "FAILED", USER)
    assert tour.outcome() == ("failed", 3)
    assert not any(job.application in name for name in servers.hdfs.files("hdfs:///user"))


def test_yarn_is_told_of_expired_tokens_and_does_not_try_them_again(overdue):
    tour = overdue["cluster"]

    assert "eulerstr exited 1: " in tour.job.failure()
    assert ADVICE in tour.job.record["diagnostics"]
    assert (tour.job.attempts, tour.job.record["finalStatus"]) == (1, "FAILED")
    assert tour.outcome() == ("running", None)  # HDFS takes no more writes


def test_a_run_with_a_keytab_outlasts_its_tickets_and_tokens(servers, graph, overdue):
    tour = overdue["keytab"]

    tour.job.assert_success()
    assert not graph.assert_toured(tour.output)["resumed"]
    assert (tour.job.attempts, tour.outcome()) == (1, ("done", 0))
    kept = (tour.source, tour.output, f"{tour.root}/status")
    assert leftovers(servers, {"hdfs": tour.root}, *kept) == []


def test_expired_tokens_end_a_run_and_the_next_resumes_and_outlasts_its_ticket(
    servers, graph, overdue
):
    tour = overdue["client"]

    printed = tour.job.failure().splitlines()
    assert any(line.startswith("eulerstr: ") and ADVICE in line for line in printed)
    assert tour.outcome() == ("failed", 1)
    assert "_SUCCESS" not in servers.hdfs.files(tour.output)

    tour.submit_with_ticket("client", seconds := LOGIN_SECONDS // 2)
    expiry = time.monotonic() + seconds
    tour.job.wait_for_line(MIDWAY["driver"])
    with tour.job.paused():
        time.sleep(max(expiry - time.monotonic(), IDLE_SECONDS))

    tour.job.assert_success()
    assert graph.assert_toured(tour.output)["resumed"]
    assert tour.outcome() == ("done", 0)
    assert servers.hdfs.ask(f"{tour.output}/_SUCCESS", "GETFILESTATUS")["owner"] == USER
    assert leftovers(servers, {"hdfs": tour.root}, tour.source, tour.output) == []
