"""What a run's status file may say, given what is known of the run."""

import json
import re

OLDER_RUN = "older"
KEYS = {"format_version", "run_id", "state", "exit_code", "message"}
# The line with the version comes first, before a remote storage can be reached.
_FIRST_WORK = re.compile(r"^[\d:]{8} (?!eulerstr-spark )", re.MULTILINE)


def judge(text: bytes | None, run_id: str, exit_code: int | None, log: str) -> str:
    """Fail if the file misleads. Return this run's state, or what stands in its place.

    The exit code is None while the run lives. The caller checks the result behind a `done`.
    """
    if text == b"":  # HDFS empties a file before it writes it. The manual counts that as running.
        assert exit_code != 0, "exit 0, and an empty status"
        return "empty"
    status = json.loads(text) if text is not None else None
    if status is None or status["run_id"] == OLDER_RUN:
        left = "no status" if status is None else "an older done"
        assert exit_code != 0, f"exit 0, and {left}"
        assert not _FIRST_WORK.search(log), f"a run that had begun left {left}"
        return left
    assert status.keys() >= KEYS
    assert status["run_id"] == run_id
    state, recorded = status["state"], status["exit_code"]
    assert exit_code != 0 or state == "done", f"exit 0, and the status says {state}"
    if state == "done":
        assert recorded == 0
        assert "report" in status
    elif state == "failed":
        assert recorded in (1, 143), f"the status has exit code {recorded}"
        assert status["message"], "a failure has no reason"
    else:
        assert (state, recorded) == ("running", None)
    return state
