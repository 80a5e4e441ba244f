"""The result holds each of the input's k-mers once, and no other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.options import SequenceOptions
from eulerstr_spark.core.progress import counted
from eulerstr_spark.io.sources.sequences import read_piece
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.tools.verification.tigs.windows import (
    in_groups,
    send_by_words,
    spelled,
    windows,
    words_in,
)

_FAULTS = {
    "missing": "lacks {} of the input",
    "foreign": "has {} that it should not have",
    "repeated": "has {} more than once",
}


def require_same_kmers(
    exchange: Exchange,
    sequences: Sequence[Location],
    tigs: Sequence[Location],
    claim: SequenceOptions,
) -> int:
    """Returns how many there are."""
    tasks = len(sequences) + len(tigs)
    listed = exchange.run("verify: input", _send, sequences, claim=claim, tasks=tasks)
    written = exchange.run("verify: result", _send, tigs, claim=claim, tasks=tasks)
    inputs = {"listed": listed["windows"], "written": written["windows"]}
    compared = exchange.run("verify: k-mers", _compare, tasks, claim=claim, **inputs)
    exchange.release(listed, written)
    for fault, sentence in _FAULTS.items():
        if count := compared.total(fault):
            found = sentence.format(counted(count, f"{claim.k}-mer"))
            example = compared.first(f"{fault} example")
            raise VerificationError(f"the result {found}, such as {example}")
    return compared.total("kmers")


@task(sends="windows")
def _send(task: Task, claim: SequenceOptions, tasks: int) -> None:
    found = windows(read_piece(task.file), claim.k, claim.forward_only)
    words = [word[found.is_bases] for word in found.words]
    order, is_first = in_groups(words)
    firsts = np.flatnonzero(is_first)
    times, rows = np.diff(firsts, append=len(order)), order[firsts]
    send_by_words(task, [word[rows] for word in words], tasks, times=times)


@task()
def _compare(
    task: Task, listed: ShuffleInput, written: ShuffleInput, claim: SequenceOptions
) -> dict[str, Any]:
    words = [*map(np.append, words_in(listed, claim.k), words_in(written, claim.k))]
    order, is_first = in_groups(words)
    firsts, times = np.flatnonzero(is_first), np.append(listed["times"], written["times"])[order]
    in_input = np.add.reduceat(times * (order < len(listed)), firsts)
    in_result = np.add.reduceat(times, firsts) - in_input
    is_wanted = in_input >= claim.min_count
    faults = {
        "missing": is_wanted & (in_result == 0),
        "foreign": ~is_wanted & (in_result > 0),
        "repeated": in_result > 1,
    }
    result: dict[str, Any] = {"kmers": int(is_wanted.sum())}
    for fault, is_at_fault in faults.items():
        result[fault] = int(is_at_fault.sum())
        if result[fault]:
            result[f"{fault} example"] = spelled(words, order[firsts[is_at_fault][0]], claim.k)
    return result
