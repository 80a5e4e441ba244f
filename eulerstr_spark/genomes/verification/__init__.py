"""Check Eulertigs against their sequences, exactly, in tasks that each hold one shard.

``verify_tigs`` proves that the result holds each of the input's k-mers once and no other, and then
that no fewer strings would do. ``strings`` reads the result, and ``windows`` finds the k-mers by a
method that has nothing in common with the job's.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from eulerstr_spark.core.errors import InputError, VerificationError
from eulerstr_spark.core.jit import kernel
from eulerstr_spark.core.options import RunOptions, split_options
from eulerstr_spark.core.progress import counted
from eulerstr_spark.genomes.formats import NEW_RECORD
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.source import SequenceSource, with_listed, write_codes
from eulerstr_spark.genomes.verification.strings import Strings, read_shard
from eulerstr_spark.genomes.verification.windows import (
    LABEL_SHIFT,
    WindowPass,
    match_windows,
    plan_passes,
    spell_window,
)
from eulerstr_spark.readers.results import read_report, report_beside
from eulerstr_spark.readers.sources import Inputs, watch_input
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.verification import require_fewest
from eulerstr_spark.verification.components import Counts, count_from_links, keep_ends, merge_visits
from eulerstr_spark.verification.reader import require_agreement

_CLAIMED = ("k", "forward_only", "min_count", "counts")
_LEAST_TASK_LETTERS, _MOST_TASK_LETTERS, _USUAL_TASKS = 1 << 21, 1 << 23, 128
_STRING_SHIFT = 2

_FAULTS = {
    "missing": "lacks {} of the input",
    "foreign": "has {} that it should not have",
    "repeated": "has {} more than once",
    "miscounted": "gives the wrong count for {}",
}


def verify_tigs(input: Inputs, output: str, options: dict[str, Any]) -> dict[str, Any]:
    """Check Eulertigs. Options that are absent or None come from the report beside ``output``."""
    result = locate(output)
    if not result.exists():
        raise InputError(f"{result}: no such result")
    report = read_report(report_beside(result.real), result)
    names = with_listed(input, options.pop("input_list", None))
    claim, running = _settle_options(options, report, output)
    is_remote = running.work_dir is not None and not locate(running.work_dir).is_mounted
    with watch_input(output) as written, watch_input(names) as listed, ExitStack() as stack:
        source, k = SequenceSource(listed, claim), claim.k
        usual = sum(part.location.data_bytes() for part in source.parts) // _USUAL_TASKS
        rows = claim.buffer_edges or min(max(usual, _LEAST_TASK_LETTERS), _MOST_TASK_LETTERS)
        strings = Strings(SequenceSource(written, claim), rows)
        if len(source.parts) > 1 and any(result.holds(part.location) for part in source.parts):
            raise InputError(f"{output} is among the input's files, and would vouch for itself")
        uses_spark = running.engine == "spark" or is_remote
        exchange = stack.enter_context(temporary_exchange(running.work_dir, rows, uses_spark))

        def shards(codes: Iterator[np.ndarray]) -> list[Location]:
            return write_codes(codes, exchange.checkpoints.new_folder("shards"), rows, k - 1)

        tigs, sequences = shards(strings.items()), shards(source.codes())
        kmers = _require_same_kmers(exchange, sequences, tigs, claim)
        counts = _count_fewest(exchange, tigs, strings, kmers, claim)
    require_fewest("string", strings.count, counts.fewest_trails)
    letters = strings.source.counts["letters"]
    summary = {"kmers": kmers, "strings": strings.count, "letters": letters}
    require_agreement(report, summary | {"components": counts.components})
    return {"mode": "tigs", "k": k, **summary}


def _settle_options(
    given: dict[str, Any], report: dict[str, Any] | None, output: str
) -> tuple[SequenceOptions, RunOptions]:
    stored = (report or {}).get("options", {})
    if not isinstance(stored, dict):
        raise InputError(f"{output}: the options in the report are damaged")
    options = {name: stored.get(name) for name in _CLAIMED}
    options |= {name: value for name, value in given.items() if value is not None}
    if options["k"] is None:
        raise InputError(f"{output} has no report beside it that says what k is: give -k")
    claim, running = split_options(options, SequenceOptions, RunOptions)
    return claim, running


def _require_same_kmers(
    exchange: Exchange,
    sequences: Sequence[Location],
    tigs: Sequence[Location],
    claim: SequenceOptions,
) -> int:
    """Raise unless the result has the input's k-mers, and return how many there are."""
    results: list[dict[str, Any]] = []
    shards = len(sequences) + len(tigs)
    for window_pass in plan_passes(shards, exchange.rows, claim.k, claim.forward_only):
        given: dict[str, Any] = {"window_pass": window_pass, "has_counts": False}
        listed = exchange.run(window_pass.label("input"), _send_kmers, sequences, **given)
        given["has_counts"] = bool(claim.counts)
        written = exchange.run(window_pass.label("result"), _send_kmers, tigs, **given)
        inputs = {"listed": listed["windows"], "written": written["windows"], "claim": claim}
        results += exchange.run(
            window_pass.label("k-mers"), _compare, window_pass.tasks, **inputs
        ).results
        exchange.release(listed, written)
    for fault, sentence in _FAULTS.items():
        if count := sum(result.get(fault, 0) for result in results):
            found = sentence.format(counted(count, f"{claim.k}-mer"))
            example = next(result[f"{fault} example"] for result in results if fault in result)
            raise VerificationError(f"the result {found}, such as {example}")
    return sum(result["kmers"] for result in results)


@task(sends="windows")
def _send_kmers(task: Task, window_pass: WindowPass, has_counts: bool) -> None:
    window_pass.send(task, *read_shard(task.file, has_counts), may_merge=True)


@task()
def _compare(
    task: Task, listed: ShuffleInput, written: ShuffleInput, claim: SequenceOptions
) -> dict[str, Any]:
    words, first = match_windows(claim.k, listed, written)
    in_input, in_result = np.zeros((2, len(first)), np.int64)
    _add_up(first[: len(listed)], listed["tag"], in_input)
    _add_up(of_written := first[len(listed) :], written["tag"], in_result)
    is_wanted = in_input >= claim.min_count
    faults = {
        "missing": is_wanted & (in_result == 0),
        "foreign": ~is_wanted & (in_result > 0),
        "repeated": in_result > 1,
    }
    if claim.counts:
        faults["miscounted"] = np.zeros(len(first), bool)
        faults["miscounted"][of_written] = written["tag"] >> LABEL_SHIFT != in_input[of_written]
    result: dict[str, Any] = {"kmers": int(np.count_nonzero(is_wanted))}
    for fault, is_at_fault in faults.items():
        if is_at_fault.any():
            result[fault] = int(is_at_fault.sum())
            result[f"{fault} example"] = spell_window(words[:, is_at_fault.argmax()], claim.k)
    return result


@kernel
def _add_up(first: np.ndarray, tags: np.ndarray, times: np.ndarray) -> None:
    for row in range(len(tags)):
        times[np.uint64(first[row])] += max(-tags[row], 1)


def _count_fewest(
    exchange: Exchange,
    tigs: Sequence[Location],
    strings: Strings,
    kmers: int,
    claim: SequenceOptions,
) -> Counts:
    """Count the fewest strings that could hold the k-mers of ``tigs``, where none may repeat.

    A string passes through a (k-1)-mer from one side to the other. So where more k-mers lie on one
    side, that many strings must end. At a (k-1)-mer that is its own reverse complement, one must if
    their number is odd. Each component needs half as many strings as it has ends, and at least one.
    """
    if not strings.count:
        return Counts(0, 0, 0, 0, 0)
    met, given = [], {"strings_before": strings.before_shard, "claim": claim}
    for window_pass in plan_passes(len(tigs), exchange.rows, claim.k - 1, claim.forward_only):
        label = window_pass.label
        sent = exchange.run(label("visits"), _send_visits, tigs, window_pass=window_pass, **given)
        visits = {"visits": sent["windows"], "k": claim.k}
        met.append(exchange.run(label("vertices"), _count_ends, window_pass.tasks, **visits))
        exchange.release(sent)
    return count_from_links(exchange, met, kmers, strings.count)


@task(sends="windows")
def _send_visits(
    task: Task, strings_before: list[int], claim: SequenceOptions, window_pass: WindowPass
) -> None:
    """Label each (k-1)-mer with its string, and with 1 more than the k-mers that leave less those
    that arrive. Where a shard cuts a string, the two parts cancel."""
    codes, _ = read_shard(task.file, bool(claim.counts))
    bounds = np.concatenate([[0], np.flatnonzero(codes == NEW_RECORD) + 1, [len(codes) + 1]])
    strings, lengths = strings_before[task.number] - 1 + np.arange(len(bounds) - 1), np.diff(bounds)
    labels, has_kmer = np.repeat(strings << _STRING_SHIFT | 1, lengths), lengths > claim.k
    labels[bounds[:-1][has_kmer] + claim.k - 2] += 1
    labels[bounds[1:][has_kmer] - 2] -= 1
    window_pass.send(task, codes, labels, may_merge=False)


@task(keeps="links ends")
def _count_ends(task: Task, visits: ShuffleInput, k: int) -> dict[str, Any]:
    """Count the ends, and link the strings. A vertex that one string passes once needs neither."""
    (_, first), tags = match_windows(k - 1, visits), visits["tag"]
    matters = tags & 1 << LABEL_SHIFT == 0
    again = np.flatnonzero(first != np.arange(len(first)))
    matters[again] = matters[first[again]] = True
    labels, way = tags[matters] >> LABEL_SHIFT, (tags[matters] & 3) - 1
    visited = first[matters], labels >> _STRING_SHIFT, ((labels & 3) - 1) * (way | 1)
    vertex, string, surplus, links = merge_visits(task, *visited)
    ends = np.where(tags[vertex] & 3 == 1, surplus & 1, np.abs(surplus))
    return keep_ends(task, string, ends) | {"links": links}
