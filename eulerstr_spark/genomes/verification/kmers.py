"""The result holds each of the input's k-mers once, and no other."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import VerificationError
from eulerstr_spark.core.progress import counted
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.verification.pieces import read_piece
from eulerstr_spark.genomes.verification.windows import (
    Share,
    in_groups,
    shares_of,
    spelled,
    windows,
    words_in,
)
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location

_FAULTS = {
    "missing": "lacks {} of the input",
    "foreign": "has {} that it should not have",
    "repeated": "has {} more than once",
    "miscounted": "gives the wrong count for {}",
}


def require_same_kmers(
    exchange: Exchange,
    sequences: Sequence[Location],
    tigs: Sequence[Location],
    claim: SequenceOptions,
) -> int:
    """Raise unless the result has the input's k-mers, and return how many there are."""
    results: list[dict[str, Any]] = []
    for share in shares_of(len(sequences) + len(tigs), exchange.rows, claim.k):
        given: dict[str, Any] = {"claim": claim, "share": share}
        listed = exchange.run(share.label("input"), _send, sequences, has_counts=False, **given)
        given["has_counts"] = bool(claim.counts)
        written = exchange.run(share.label("result"), _send, tigs, **given)
        inputs = {"listed": listed["windows"], "written": written["windows"], "claim": claim}
        results += exchange.run(share.label("k-mers"), _compare, share.tasks, **inputs).results
        exchange.release(listed, written)
    for fault, sentence in _FAULTS.items():
        if count := sum(result.get(fault, 0) for result in results):
            found = sentence.format(counted(count, f"{claim.k}-mer"))
            example = next(result[f"{fault} example"] for result in results if fault in result)
            raise VerificationError(f"the result {found}, such as {example}")
    return sum(result["kmers"] for result in results)


@task(sends="windows")
def _send(task: Task, claim: SequenceOptions, share: Share, has_counts: bool) -> None:
    codes, counts = read_piece(task.file, has_counts)
    found = windows(codes, claim.k, claim.forward_only)
    rows = share.rows(found)
    order, is_first = in_groups([word[rows] for word in found.words])
    firsts = np.flatnonzero(is_first)
    times, rows = np.diff(firsts, append=len(order)), rows[order[firsts]]
    claimed = {"claimed": counts[rows + claim.k - 1]} if has_counts else {}
    share.send(task, [word[rows] for word in found.words], times=times, **claimed)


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
    if claim.counts:
        claimed = np.append(np.zeros(len(listed), np.int64), written["claimed"])[order]
        faults["miscounted"] = (in_result == 1) & (np.add.reduceat(claimed, firsts) != in_input)
    result: dict[str, Any] = {"kmers": int(is_wanted.sum())}
    for fault, is_at_fault in faults.items():
        if is_at_fault.any():
            result[fault] = int(is_at_fault.sum())
            result[f"{fault} example"] = spelled(words, order[firsts[is_at_fault][0]], claim.k)
    return result
