"""tests/kubernetes has the real kills."""

import pytest

from eulerstr_spark.runtime.spark.kills import explain_kill

CRASH = "Python worker exited unexpectedly (crashed)\nCaused by: java.io.EOFException"
KILL = "The executor with id 4 exited with exit code 137(SIGKILL, possible container OOM)."


@pytest.mark.parametrize("failure", [CRASH, KILL, f"{KILL}\ntermination reason: OOMKilled"])
def test_a_kill_in_a_container_names_the_setting_that_cures_it(failure):
    assert "spark.executor.memoryOverhead" in explain_kill(failure, "k8s://https://api")


def test_other_failures_are_not_put_down_to_the_container():
    assert explain_kill(CRASH, "local[2]") is None
    assert explain_kill("The executor with id 1 was deleted by a user", "k8s://https://api") is None


def test_an_earlier_kill_explains_missing_blocks_and_nothing_else():
    losses = ["None", "termination reason: OOMKilled"]
    missing = "MetadataFetchFailedException: Missing an output location for shuffle 10"
    assert "ran out of memory" in explain_kill(missing, "k8s://https://api", losses)
    assert explain_kill(missing, "k8s://https://api", losses[:1]) is None
    assert explain_kill("No space left on device", "k8s://https://api", losses) is None
