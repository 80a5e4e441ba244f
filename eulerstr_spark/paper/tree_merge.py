"""Phase 2: merge the circuits along their tree, and halve its height in every round.

``prepare`` and ``merge_round`` are the paper's sorts. The streaming passes that follow those sorts
stand below them, and each one's docstring gives the order that it relies on.

The paper's round reparents, finds positions, relabels and renumbers. Ours finds positions,
renumbers, relabels and reparents, since in the paper's order a giant child would land in one task.
No round turns a circuit round.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from eulerstr_spark.core.arrays import ramps
from eulerstr_spark.paper.records import (
    AT,
    CHILD,
    CIRCUIT,
    CLOSE,
    DEPTH,
    KIND,
    LINK,
    NONE,
    OPEN,
    POSITION,
    RUN,
    SIZE,
    START,
    TARGET,
    VERTEX,
    Rows,
    select,
)
from eulerstr_spark.paper.stream import Stream
from eulerstr_spark.paper.stream.passes import (
    BUCKET,
    Buckets,
    Transform,
    as_pass,
    following,
    prefix_sum,
)

_TURN, WEIGHT = "turn", "weight"


def prepare(records: Stream, buckets: Buckets) -> Stream:
    """Give every record its depth, and begin every circuit at the vertex of its link."""
    copies = _beside_splice_points(records, assign_depths, spread_links(buckets))
    copies = copies.pin("depths")
    runs = _behind_links(copies, records.where(_is_run), buckets, rotate)
    # One copy of each link is kept. A root's link served only to rotate it.
    return runs.union(copies.where(lambda link: (link[AT] == link[START]) & (link[DEPTH] > 0)))


def merge_round(records: Stream, buckets: Buckets) -> Stream:
    """Insert every circuit of odd depth into its parent. Depth d becomes d // 2."""
    runs = records.where(_is_run)
    links = _beside_splice_points(records, find_positions).pin("positions")

    # Links to even depths wait for a later round. Their copies OPEN and CLOSE bracket the child's
    # block, and so learn its new START and SIZE.
    waiting = links.where(_stays)
    staying = runs.where(_stays).assign({AT: lambda run: run[POSITION], WEIGHT: 1})
    weighed = staying.union(
        links.where(_moves).assign({AT: lambda link: link[POSITION], WEIGHT: lambda x: x[SIZE]}),
        waiting.assign({KIND: OPEN, AT: lambda link: link[START], WEIGHT: 0}),
        waiting.assign({KIND: CLOSE, AT: lambda link: link[START] + link[SIZE] - 1, WEIGHT: 0}),
    ).assign({BUCKET: buckets.of(AT)})
    numbering = as_pass(renumber(weighed.totals(BUCKET, WEIGHT)), spread_links(buckets))
    numbered = weighed.sort_then_stream(numbering, [BUCKET], [AT, KIND, CHILD])
    numbered = numbered.pin("numbers")

    moving = numbered.where(lambda record: record[KIND] == LINK)
    copies = numbered.where(lambda record: (record[KIND] == OPEN) | (record[KIND] == CLOSE))
    stayed = numbered.where(_is_run).assign({POSITION: lambda run: run[TARGET]})
    # A copy has kept its link's POSITION, which lies in the block of the parent that moves.
    return stayed.union(
        _behind_links(moving, runs.where(_moves), buckets, relabel),
        _behind_links(moving, copies, buckets, reparent),
    ).assign({DEPTH: lambda record: (record[DEPTH] - record[DEPTH] % 2) / 2})


def _beside_splice_points(records: Stream, *transforms: Transform) -> Stream:
    """Sort each link behind those runs of its parent that end at the shared vertex."""
    involved = records.where(lambda record: (record[KIND] == LINK) | (record[VERTEX] != NONE))
    return involved.sort_then_stream(as_pass(*transforms), [CIRCUIT, VERTEX], [KIND, POSITION])


def _behind_links(
    links: Stream, followers: Stream, buckets: Buckets, transform: Transform
) -> Stream:
    """Sort records by position, each behind the link whose child's block they are in."""
    followers = followers.assign({_TURN: 1, AT: lambda record: record[POSITION]})
    both = links.assign({_TURN: 0}).union(followers).assign({BUCKET: buckets.of(AT)})
    return both.sort_then_stream(as_pass(transform), [BUCKET], [AT, _TURN, CHILD, KIND])


def _is_run(record: Any) -> Any:
    return record[KIND] == RUN


def _stays(record: Any) -> Any:
    return record[DEPTH] % 2 == 0


def _moves(record: Any) -> Any:
    return record[DEPTH] % 2 == 1


def assign_depths(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Give each link its child's depth. Links follow their parent's run at the shared vertex."""
    for links, run in following(stream, RUN, [DEPTH]):
        yield links | {DEPTH: np.where(links[CIRCUIT] == NONE, 0, run[DEPTH] + 1)}


def rotate(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Begin each circuit at the run that its link names. Runs follow their circuit's link."""
    for runs, link in following(stream, LINK, [START, SIZE, POSITION, DEPTH]):
        start, size = link[START], link[SIZE]
        has_link = runs[POSITION] < start + size
        rotated = start + (runs[POSITION] - link[POSITION]) % size
        yield runs | {
            POSITION: np.where(has_link, rotated, runs[POSITION]),
            DEPTH: np.where(has_link, link[DEPTH], 0),
        }


def find_positions(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Give each link the position of its parent's last run at the shared vertex, which it
    follows."""
    for links, run in following(stream, RUN, [POSITION]):
        yield links | {POSITION: run[POSITION]}


def renumber(bucket_weights: Rows) -> Transform:
    """Give records, sorted by position, their new positions: the sum of the weights before. A run
    that stays weighs 1, and a link as much as the child that it brings in."""
    return prefix_sum(bucket_weights, WEIGHT, into=TARGET)


def relabel(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Move runs of odd depth into their parent. They follow their circuit's link."""
    for runs, link in following(stream, LINK, [CIRCUIT, START, TARGET]):
        moved = link[TARGET] + runs[POSITION] - link[START]
        yield runs | {CIRCUIT: link[CIRCUIT], POSITION: moved}


def reparent(stream: Iterator[Rows]) -> Iterator[Rows]:
    """Hand each waiting link to the grandparent, and merge its OPEN and CLOSE, which follow the
    parent's link, into one link with the child's new block."""
    adopted = (
        copies | {CIRCUIT: link[CIRCUIT]} for copies, link in following(stream, LINK, [CIRCUIT])
    )
    for closes, opened in following(adopted, OPEN, [TARGET]):
        yield closes | {
            KIND: np.full_like(closes[KIND], LINK),
            START: opened[TARGET],
            SIZE: closes[TARGET] - opened[TARGET],
        }


def spread_links(buckets: Buckets) -> Transform:
    """Copy each link, in any order, to every bucket that its child's block touches. Then no task
    needs a whole circuit, at the cost of one record for each bucket."""

    def spread(stream: Iterator[Rows]) -> Iterator[Rows]:
        for rows in stream:
            first = rows[START] // buckets.width
            last = (rows[START] + rows[SIZE] - 1) // buckets.width
            copies = np.where(rows[KIND] == LINK, last - first + 1, 1)
            copied = select(rows, np.repeat(np.arange(len(copies)), copies))
            bucket_start = (np.repeat(first, copies) + ramps(copies)) * buckets.width
            yield copied | {AT: np.maximum(copied[START], bucket_start)}

    return spread
