"""The fewest strings that could hold the result's k-mers.

A string passes through a (k-1)-mer from one side to the other. So where more k-mers lie on one
side, that many strings must end; at a (k-1)-mer that is its own reverse complement, one must if
their number is odd. Each component needs half as many strings as it has such ends, and at least 1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eulerstr_spark.genomes.options import SequenceOptions
from eulerstr_spark.genomes.sequence_lines import NEW_RECORD
from eulerstr_spark.genomes.verification.pieces import read_piece
from eulerstr_spark.genomes.verification.windows import (
    Share,
    in_groups,
    shares_of,
    windows,
    words_in,
)
from eulerstr_spark.runtime.exchange import Exchange, ShuffleInput, Task, task
from eulerstr_spark.runtime.storage import Location
from eulerstr_spark.verification import components_in_tasks
from eulerstr_spark.verification.components_in_tasks import Counts


def count_fewest(
    exchange: Exchange,
    tigs: Sequence[Location],
    strings_before: list[int],
    strings: int,
    claim: SequenceOptions,
) -> Counts:
    """Count the fewest strings that could hold the k-mers of ``tigs``, where none may repeat."""
    if not strings:
        return Counts(0, 0, 0, 0, 0)
    kmers, met = 0, []
    for share in shares_of(len(tigs), exchange.rows, claim.k - 1):
        arguments = {"strings_before": strings_before, "claim": claim, "share": share}
        sent = exchange.run(share.label("visits"), _send, tigs, **arguments)
        visits = {"visits": sent["windows"], "k": claim.k}
        met.append(exchange.run(share.label("vertices"), _meet, share.tasks, **visits))
        exchange.release(sent)
        kmers = sent.total("kmers")
    return components_in_tasks.tally(exchange, met, kmers, strings)


@task(sends="windows")
def _send(
    task: Task, strings_before: list[int], claim: SequenceOptions, share: Share
) -> dict[str, Any]:
    codes, _ = read_piece(task.file, bool(claim.counts))
    words, way, is_bases = found = windows(codes, claim.k - 1, claim.forward_only)
    string = strings_before[task.number] - 1 + np.cumsum(codes == NEW_RECORD)
    is_kmer = (is_bases[:-1] & is_bases[1:]).view(np.int8)
    leaving_less_arriving = np.diff(is_kmer, prepend=np.int8(0), append=np.int8(0))
    rows = share.rows(found)
    surplus, is_palindrome = leaving_less_arriving[rows] * (way[rows] | 1), way[rows] == 0
    columns = {"string": string[rows], "surplus": surplus, "is_palindrome": is_palindrome}
    share.send(task, [word[rows] for word in words], **columns)
    return {"kmers": int(is_kmer.sum())}


@task(keeps="links ends")
def _meet(task: Task, visits: ShuffleInput, k: int) -> dict[str, Any]:
    name, *more = words = words_in(visits, k - 1)
    if more:
        order, is_first = in_groups(words)
        name = np.empty_like(name)
        name[order] = np.cumsum(is_first)
    vertex, string, surplus, links = components_in_tasks.by_vertex(
        task, name, visits["string"], visits["surplus"]
    )
    is_palindrome = np.isin(vertex, name[visits["is_palindrome"] == 1])
    ends = np.where(is_palindrome, surplus & 1, np.abs(surplus))
    return components_in_tasks.keep_ends(task, string, ends) | {"links": links}
