"""Recognise a task that was killed for its memory. Its stack trace shows only a closed pipe."""

from collections.abc import Iterable

from eulerstr_spark.runtime.spark.settings import OVERHEAD, has_containers

MORE_OVERHEAD = f"Give spark-submit a larger --conf {OVERHEAD}, or fewer --executor-cores."


def explain_kill(failure: str, master: str, losses: Iterable[str] = ()) -> str | None:
    """Return the cause and its cure, or None if Spark's text shows no such kill."""
    if not has_containers(master):
        return None
    if "FetchFailed" in failure:  # It names the blocks that are missing, and not why.
        failure += "".join(losses)
    if "OOMKilled" in failure:
        return f"an executor's pod ran out of memory and was killed. {MORE_OVERHEAD}"
    if "possible container OOM" in failure:  # The node saw the SIGKILL, and missed its cause.
        return f"an executor was killed, most likely as it ran out of memory. {MORE_OVERHEAD}"
    # The kernel may end the container's largest process alone, and tell nobody why.
    if "Python worker exited unexpectedly" in failure:
        return (
            f"a Python worker died, most likely as its executor ran out of memory. {MORE_OVERHEAD}"
        )
    return None
