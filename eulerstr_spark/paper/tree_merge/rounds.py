"""The sorts that go with the passes: the preparations, and one round of tree-merge."""

from typing import Any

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
)
from eulerstr_spark.paper.stream.scans import BUCKET, Buckets, Step, as_pass
from eulerstr_spark.paper.stream.stream import Stream
from eulerstr_spark.paper.tree_merge import passes
from eulerstr_spark.paper.tree_merge.passes import WEIGHT

_TURN = "turn"


def prepare(records: Stream, buckets: Buckets) -> Stream:
    """Give every record its depth, and begin every circuit at the vertex of its link."""
    copies = _beside_splice_points(records, passes.assign_depths, passes.spread_links(buckets))
    copies = copies.pin("depths")
    runs = _behind_links(copies, records.where(_is_run), buckets, passes.rotate)
    return runs.union(copies.where(lambda link: (link[AT] == link[START]) & (link[DEPTH] > 0)))


def merge_round(records: Stream, buckets: Buckets) -> Stream:
    """Insert every circuit of odd depth into its parent. Depth d becomes d // 2."""
    runs = records.where(_is_run)
    links = _beside_splice_points(records, passes.find_positions).pin("positions")

    # Links to even depths wait for a later round. Two copies measure how their child grows.
    waiting = links.where(_stays)
    weighed = _union(
        runs.where(_stays).assign({AT: lambda run: run[POSITION], WEIGHT: 1}),
        links.where(_moves).assign({AT: lambda link: link[POSITION], WEIGHT: lambda x: x[SIZE]}),
        waiting.assign({KIND: OPEN, AT: lambda link: link[START], WEIGHT: 0}),
        waiting.assign({KIND: CLOSE, AT: lambda link: link[START] + link[SIZE] - 1, WEIGHT: 0}),
    ).assign({BUCKET: buckets.of(AT)})
    numbering = as_pass(
        passes.renumber(weighed.totals(BUCKET, WEIGHT)), passes.spread_links(buckets)
    )
    numbered = weighed.sort_then_stream(numbering, [BUCKET], [AT, KIND, CHILD])
    numbered = numbered.pin("numbers")

    moving = numbered.where(lambda record: record[KIND] == LINK)
    copies = numbered.where(lambda record: (record[KIND] == OPEN) | (record[KIND] == CLOSE))
    return _union(
        numbered.where(_is_run).assign({POSITION: lambda run: run[TARGET]}),
        _behind_links(moving, runs.where(_moves), buckets, passes.relabel),
        _behind_links(moving, copies, buckets, passes.reparent),
    ).assign({DEPTH: lambda record: (record[DEPTH] - record[DEPTH] % 2) / 2})


def _beside_splice_points(records: Stream, *steps: Step) -> Stream:
    """Sort each link behind those runs of its parent that end at the shared vertex."""
    involved = records.where(lambda record: (record[KIND] == LINK) | (record[VERTEX] != NONE))
    return involved.sort_then_stream(as_pass(*steps), [CIRCUIT, VERTEX], [KIND, POSITION])


def _behind_links(spread_links: Stream, followers: Stream, buckets: Buckets, step: Step) -> Stream:
    """Sort records by position, each behind the link whose child's block they are in."""
    both = _union(
        spread_links.assign({_TURN: 0}),
        followers.assign({_TURN: 1, AT: lambda record: record[POSITION]}),
    ).assign({BUCKET: buckets.of(AT)})
    return both.sort_then_stream(as_pass(step), [BUCKET], [AT, _TURN, CHILD, KIND])


def _union(first: Stream, *others: Stream) -> Stream:
    return first.union(*others)


def _is_run(record: Any) -> Any:
    return record[KIND] == RUN


def _stays(record: Any) -> Any:
    return record[DEPTH] % 2 == 0


def _moves(record: Any) -> Any:
    return record[DEPTH] % 2 == 1
