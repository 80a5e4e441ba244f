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
from eulerstr_spark.genomes.formats import BASES, NEW_RECORD
from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.source import SequenceSource, with_listed, write_codes
from eulerstr_spark.genomes.verification.strings import Strings, read_shard
from eulerstr_spark.genomes.verification.windows import (
    IS_PALINDROME,
    ONCE,
    Matches,
    WindowPass,
    match_windows,
    plan_passes,
    spell_window,
)
from eulerstr_spark.readers.results import read_report, report_beside
from eulerstr_spark.readers.sources import Inputs, watch_input
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Stage, Task, task
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange
from eulerstr_spark.runtime.storage import Location, locate
from eulerstr_spark.verification import require_fewest
from eulerstr_spark.verification.components import Counts, count_from_links, keep_ends, merge_visits
from eulerstr_spark.verification.reader import require_agreement

_CLAIMED = ("k", "forward_only", "min_count", "counts")
_LEAST_TASK_LETTERS, _MOST_TASK_LETTERS, _USUAL_TASKS = 1 << 21, 1 << 23, 128
_MOST_ROWS = 1 << 27  # A task numbers its rows with 32 bits.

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
        usual = min(max(usual, _LEAST_TASK_LETTERS), _MOST_TASK_LETTERS)
        rows = min(claim.buffer_edges or usual, _MOST_ROWS)
        strings = Strings(SequenceSource(written, claim), rows)
        if len(source.parts) > 1 and any(result.holds(part.location) for part in source.parts):
            raise InputError(f"{output} is among the input's files, and would vouch for itself")
        uses_spark = running.engine == "spark" or is_remote
        exchange = stack.enter_context(temporary_exchange(running.work_dir, rows, uses_spark))

        def shards(codes: Iterator[np.ndarray]) -> list[Location]:
            return write_codes(codes, exchange.checkpoints.new_folder("shards"), rows, k - 1)

        tigs, sequences = shards(strings.items()), shards(source.codes())
        compared = _require_same_kmers(exchange, sequences, tigs, strings.before_shard, claim)
        kmers = sum(stage.total("kmers") for stage in compared)
        counts = Counts(0, 0, 0, 0, 0)
        if strings.count:
            ended = _count_all_ends(exchange, tigs, strings.before_shard, claim)
            counts = count_from_links(exchange, [*compared, ended], kmers, strings.count)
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
    strings_before: list[int],
    claim: SequenceOptions,
) -> list[Stage]:
    """Raise unless the result has the input's k-mers. The stages count those, and keep links."""
    compared, shards = [], len(sequences) + len(tigs)
    for window_pass in plan_passes(shards, exchange.rows, claim.k, claim.forward_only):
        given = {"strings_before": strings_before, "claim": claim, "window_pass": window_pass}
        label = window_pass.label
        listed = exchange.run(label("input"), _send_input, sequences, window_pass=window_pass)
        written = exchange.run(label("result"), _send_result, tigs, **given)
        inputs = {"listed": listed["windows"], "written": written["windows"], "claim": claim}
        compared.append(exchange.run(label("k-mers"), _compare, window_pass.tasks, **inputs))
        exchange.release(listed, written)
    results = [result for stage in compared for result in stage.results]
    for fault, sentence in _FAULTS.items():
        if count := sum(result.get(fault, 0) for result in results):
            found = sentence.format(counted(count, f"{claim.k}-mer"))
            example = next(result[f"{fault} example"] for result in results if fault in result)
            raise VerificationError(f"the result {found}, such as {example}")
    return compared


@task(sends="windows")
def _send_input(task: Task, window_pass: WindowPass) -> None:
    window_pass.send(task, read_shard(task.file, False)[0], may_merge=True)


@task(sends="windows")
def _send_result(
    task: Task, strings_before: list[int], claim: SequenceOptions, window_pass: WindowPass
) -> None:
    codes, counts = read_shard(task.file, bool(claim.counts))
    strings, firsts, stops = _strings_in(codes, strings_before[task.number])
    string = np.repeat(strings, stops - firsts + 1)[:-1]
    window_pass.send(task, codes, may_merge=True, string=string, **counts)


def _strings_in(codes: np.ndarray, before: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the numbers of a shard's strings, where their letters begin, and where they stop."""
    stops = np.append(np.flatnonzero(codes == NEW_RECORD), len(codes))
    return before - 1 + np.arange(len(stops)), np.append(0, stops[:-1] + 1), stops


@task(keeps="links")
def _compare(
    task: Task, listed: ShuffleInput, written: ShuffleInput, claim: SequenceOptions
) -> dict[str, Any]:
    words, first, _, _ = matches = match_windows(claim.k, written, listed)
    in_input, in_result = np.zeros(len(first), np.int64), np.zeros(len(first), np.int64)
    _add_up(of_written := first[: len(written)], written["tag"], in_result)
    _add_up(first[len(written) :], listed["tag"], in_input)
    is_wanted = in_input >= claim.min_count
    faults = {
        "missing": is_wanted & (in_result == 0),
        "foreign": ~is_wanted & (in_result > 0),
        "repeated": in_result > 1,
    }
    if claim.counts:
        faults["miscounted"] = np.zeros(len(first), bool)
        faults["miscounted"][of_written] = written["count"] != in_input[of_written]
    result: dict[str, Any] = {"kmers": int(np.count_nonzero(is_wanted))}
    for fault, is_at_fault in faults.items():
        if is_at_fault.any():
            result[fault] = int(is_at_fault.sum())
            result[f"{fault} example"] = spell_window(words[:, is_at_fault.argmax()], claim.k)
    return result | {"links": _link_at_branches(task, written, matches)}


@kernel
def _add_up(first: np.ndarray, tags: np.ndarray, times: np.ndarray) -> None:
    for row in range(len(tags)):
        times[np.uint64(first[row])] += tags[row] // ONCE


def _link_at_branches(task: Task, written: ShuffleInput, matches: Matches) -> int:
    """Link the strings whose k-mers lie on the same side of a (k-1)-mer, and so have one core.

    Two strings that share a (k-1)-mer do so, unless both end there.
    """
    is_written = matches.branching < len(written)
    cores, firsts = matches.cores[is_written], np.unique(matches.cores[is_written])
    rows, cores = np.append(matches.branching[is_written], firsts), np.append(cores, firsts)
    left, right = matches.words[0, rows] >> 2 & 3, matches.words[0, rows] & 3
    # After a core that is its own reverse complement, a letter is as its complement before it.
    right = np.where(written["tag"][rows] & IS_PALINDROME, 3 - right, 4 + right)
    vertex = np.append(8 * cores + left, 8 * cores + right)
    return merge_visits(task, vertex, np.tile(written["string"][rows], 2), 0 * vertex)[-1]


def _count_all_ends(
    exchange: Exchange, tigs: Sequence[Location], strings_before: list[int], claim: SequenceOptions
) -> Stage:
    """Count the ends that any strings of these k-mers must have, where none may repeat.

    A string passes through a (k-1)-mer from one side to the other. So where more k-mers lie on one
    side, that many strings must end. At a (k-1)-mer that is its own reverse complement, one must if
    their number is odd. Each component needs half as many strings as it has ends, and at least one.
    """
    window_pass = WindowPass(claim.k + 1, claim.forward_only, 0, 1, len(tigs))
    given = {"strings_before": strings_before, "claim": claim, "window_pass": window_pass}
    ends = exchange.run("verify: ends", _send_ends, tigs, **given)["windows"]
    return exchange.run("verify: vertices", _count_ends, len(tigs), ends=ends, k=claim.k)


@task(sends="windows")
def _send_ends(
    task: Task, strings_before: list[int], claim: SequenceOptions, window_pass: WindowPass
) -> None:
    """Send each string's first (k-1)-mer as the core between two As, and its last between two Ts.

    On the other strand they swap, as they should. Where a shard cuts a string, the two ends cancel.
    """
    (codes, _), k = read_shard(task.file, bool(claim.counts)), claim.k
    strings, firsts, stops = _strings_in(codes, strings_before[task.number])
    if (has_kmer := stops - firsts >= k).any():
        vertices = np.lib.stride_tricks.sliding_window_view(codes, k - 1)
        ends = np.full((2, np.count_nonzero(has_kmer), k + 2), NEW_RECORD, np.uint8)
        ends[0, :, 1:], ends[1, :, 1:] = BASES.index("A"), BASES.index("T")
        ends[:, :, 2:-1] = vertices[np.stack([firsts, stops - k + 1])[:, has_kmer]]
        string = np.repeat(np.tile(strings[has_kmer], 2), k + 2)
        window_pass.send(task, ends.ravel(), may_merge=False, string=string)


@task(keeps="links ends")
def _count_ends(task: Task, ends: ShuffleInput, k: int) -> dict[str, Any]:
    words, vertex, branching, cores = match_windows(k + 1, ends)
    vertex[branching] = cores
    leaving = np.where(words[0] & 15, -1, 1)
    vertex, string, surplus, links = merge_visits(task, vertex, ends["string"], leaving)
    forced = np.where(ends["tag"][vertex] & IS_PALINDROME, surplus & 1, np.abs(surplus))
    return keep_ends(task, string, forced) | {"links": links}
