"""Why a tour cannot be had, and what to do then: the same words from either circuit-find."""

from eulerstr_spark.core.diagnosis import Diagnosis, VertexId, listing
from eulerstr_spark.core.errors import InputError, NotEulerianError

SMALLER_BUFFER = "lower --buffer-edges"
MORE_MEMORY = (
    "give the driver more memory (--memory-limit, spark.driver.memoryOverhead), "
    "or use --circuit-find executors, which needs none there"
)
CHECK_ON_SPARK = "use --engine spark, or a machine with more memory"
NO_SUCH_LIMIT = "--circuit-find executors has no such limit"


def absent_start(start: VertexId) -> InputError:
    return InputError(f"--start {start!r}: no edge has that vertex")


def no_such_tour(mode: str, diagnosis: Diagnosis) -> NotEulerianError:
    return NotEulerianError(f"the graph has no Euler {mode}.", diagnosis, explain=True)


def wrong_start(
    mode: str, start: VertexId, examples: list[VertexId], valid_starts: int, diagnosis: Diagnosis
) -> NotEulerianError:
    """Refuse a start, and name ``examples`` of the ``valid_starts`` vertices that would do."""
    walk = "Euler path" if mode == "path" else "trail of a smallest cover"
    would_do = listing([repr(name) for name in examples], valid_starts)
    message = f"no {walk} starts at {start!r}. Vertices that would do: {would_do}."
    return NotEulerianError(message, diagnosis)
